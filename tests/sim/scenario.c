#include "tests/sim/scenario.h"

enum shape { RING, STAR, COMPLETE, SCATTERED, SHAPES };

static int one_of(uint64_t *random, int first, int second, int third)
{
    return (int[]){first, second, third}[random_below(random, 3)];
}

static bool connects(uint64_t *random, enum shape shape, int count, int from, int to)
{
    if (from == to)
        return count == 1 || random_below(random, 4) == 0;
    if (shape == RING)
        return to == (from + 1) % count;
    if (shape == STAR)
        return from == 0 || to == 0;
    return shape == COMPLETE || random_below(random, 2);
}

static void draw_topology(uint64_t *random, struct scenario *scenario)
{
    int count = scenario->name_count = 1 + random_below(random, NAMES);
    scenario->founders = random_below(random, 2) ? count : 1 + random_below(random, count);
    enum shape shape = (enum shape)random_below(random, SHAPES);
    int only = random_below(random, 4);
    for (int from = 0; from < count; from++)
        for (int to = 0; to < count; to++)
            if (connects(random, shape, count, from, to))
                scenario->topology[from][to] =
                    (enum transport)(only ? only : 1 + random_below(random, 3));
}

static void draw_application(uint64_t *random, struct scenario *scenario)
{
    static const int usual[DEEDS] = {
        [DEED_SEND] = 12,   [DEED_POLL] = 8,    [DEED_LOCK] = 8,    [DEED_POOL] = 3,
        [DEED_JOIN] = 1,    [DEED_RECEIVE] = 2, [DEED_SEVERAL] = 2, [DEED_RELEASE] = 12,
        [DEED_OBJECTS] = 8, [DEED_MINT] = 1,    [DEED_CLOSE] = 1};
    for (int deed = 0; deed < DEEDS; deed++)
        scenario->deed_weights[deed] = usual[deed] * one_of(random, 0, 1, 3);
    scenario->most_actors = 1 + random_below(random, ACTORS);
    scenario->fuel = one_of(random, 8, 30, 90);
    scenario->think_us = one_of(random, 1500, 6000, 15000);
    scenario->timeout_percent = one_of(random, 0, 50, 97);
    scenario->txn_percent = one_of(random, 0, 0, 50);
    scenario->step_percent = one_of(random, 0, 0, 15);
    scenario->cautious = random_below(random, 16) == 0;
    if (!scenario->cautious)
        return;
    int *weights = scenario->deed_weights;
    weights[DEED_POOL] = weights[DEED_JOIN] = weights[DEED_RECEIVE] = weights[DEED_SEVERAL] = 0;
    weights[DEED_LOCK] = 24;
    weights[DEED_RELEASE] = 8;
    scenario->timeout_percent = scenario->txn_percent = 0;
    scenario->think_us = 500;
    scenario->fuel = 400;
    scenario->uplink_latency_us = 9000;
}

static void draw_faults(uint64_t *random, struct scenario *scenario)
{
    scenario->storm_us = one_of(random, 60000, 150000, 400000);
    scenario->latency_us = one_of(random, 200, 2000, 9000);
    scenario->uplink_latency_us = one_of(random, 200, 2000, 9000);
    scenario->store_us = one_of(random, 200, 5000, 60000);
    scenario->delay_percent = one_of(random, 0, 1, 5);
    scenario->loss_percent = one_of(random, 0, 0, 5);
    scenario->duplicate_percent = one_of(random, 0, 0, 10);
    scenario->mishap_gap_us = one_of(random, 15000, 50000, 150000);
    for (int mishap = 0; mishap < MISHAPS; mishap++)
        scenario->mishap_weights[mishap] = one_of(random, 0, 2, 5);
    scenario->mishap_weights[MISHAP_ENDLESS_STEP] /= 4;
    scenario->mishap_weights[MISHAP_START] *= 2;
}

struct scenario scenario_draw(uint64_t *random)
{
    struct scenario scenario = {0};
    draw_topology(random, &scenario);
    draw_faults(random, &scenario);
    draw_application(random, &scenario);
    scenario.expects_founders = random_below(random, 2);
    scenario.expects_total = scenario.expects_founders && random_below(random, 2);
    scenario.suspects = random_below(random, 2);
    scenario.broker = random_below(random, 2);
    if (random_below(random, 3) == 0) {
        scenario.consumers = (uint64_t)random_below(random, 1 << scenario.name_count);
        scenario.loss_percent *= 4;
        if (random_below(random, 2))
            scenario.subscribers = (uint64_t)random_below(random, 1 << scenario.name_count);
    }
    if (random_below(random, 5) == 0) {
        scenario.ordering = random_below(random, 2) ? CAUSAL : TOTAL;
        scenario.multicast_percent = one_of(random, 20, 60, 100);
        scenario.deed_weights[DEED_SEND] += 12;
        scenario.mishap_weights[MISHAP_CRASH] += 3;
    }
    return scenario;
}

int scenario_pick(uint64_t *random, const int *weights, int count)
{
    int sum = 0, index = 0;
    for (int i = 0; i < count; i++)
        sum += weights[i];
    for (int left = random_below(random, sum); index < count && left >= weights[index]; index++)
        left -= weights[index];
    return index;
}
