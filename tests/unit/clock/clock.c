/* The clocks against happens-before, which is found here by searching the graph of events. */
#include <stillpoint/clock.h>

#include <string.h>

#include "tests/sim/random.h"
#include "tests/unit/test.h"

enum { PROCESSES = 5, EVENTS = 60, SEEDS = 200, NONE = -1 };

static const char *const names[PROCESSES] = {"paris", "rome", "bern", "oslo", "lima"};

struct event {
    int process, previous, send;
    uint64_t lamport, vector[PROCESSES];
};

struct run {
    struct event events[EVENTS];
    bool causes[EVENTS][EVENTS]; /* [effect][cause] */
};

static void mark_past(struct run *run, int effect, int event)
{
    if (event == NONE || run->causes[effect][event])
        return;
    run->causes[effect][event] = true;
    mark_past(run, effect, run->events[event].previous);
    mark_past(run, effect, run->events[event].send);
}

/* Any earlier event may be a send, so messages overtake, repeat and go to their own sender. */
static void play(struct run *run, uint64_t *random)
{
    uint64_t lamports[PROCESSES] = {0}, vectors[PROCESSES][PROCESSES] = {{0}};
    int last[PROCESSES] = {NONE, NONE, NONE, NONE, NONE};
    memset(run, 0, sizeof *run);
    for (int index = 0; index < EVENTS; index++) {
        int process = random_below(random, PROCESSES);
        int send = index && random_below(random, 2) ? random_below(random, index) : NONE;
        const struct event *sent = send == NONE ? NULL : &run->events[send];
        assert_int_equal(still_lamport_tick(&lamports[process], sent ? sent->lamport : 0), 0);
        assert_int_equal(still_vector_tick(vectors[process], PROCESSES, (size_t)process,
                                           sent ? sent->vector : NULL),
                         0);
        run->events[index] = (struct event){process, last[process], send, lamports[process], {0}};
        memcpy(run->events[index].vector, vectors[process], sizeof vectors[process]);
        mark_past(run, index, last[process]);
        mark_past(run, index, send);
        last[process] = index;
    }
}

static void vector_order_equals_happens_before(void **state)
{
    (void)state;
    struct run run;
    int seen[4] = {0};
    for (uint64_t seed = 0, random = 1; seed < SEEDS; seed++) {
        play(&run, &random);
        for (int a = 0; a < EVENTS; a++) {
            for (int b = 0; b < EVENTS; b++) {
                still_order expected = a == b             ? STILL_SAME
                                       : run.causes[b][a] ? STILL_BEFORE
                                       : run.causes[a][b] ? STILL_AFTER
                                                          : STILL_CONCURRENT;
                assert_int_equal(
                    still_vector_compare(run.events[a].vector, run.events[b].vector, PROCESSES),
                    expected);
                seen[expected]++;
            }
        }
    }
    assert_true(seen[STILL_BEFORE] > 1000 && seen[STILL_CONCURRENT] > 1000);
}

static int lamport_order(const struct event *a, const struct event *b)
{
    return still_lamport_compare(a->lamport, names[a->process], b->lamport, names[b->process]);
}

static void lamport_order_is_total_and_puts_causes_first(void **state)
{
    (void)state;
    struct run run;
    for (uint64_t seed = 0, random = 2; seed < SEEDS; seed++) {
        play(&run, &random);
        /* An order is total and transitive exactly if no two events have as many before them. */
        bool taken[EVENTS] = {false};
        for (int a = 0; a < EVENTS; a++) {
            int rank = 0;
            for (int b = 0; b < EVENTS; b++) {
                int order = lamport_order(&run.events[b], &run.events[a]);
                assert_int_equal(order == 0, a == b);
                assert_int_equal(order > 0, lamport_order(&run.events[a], &run.events[b]) < 0);
                assert_true(order < 0 || !run.causes[a][b]);
                rank += order < 0;
            }
            assert_false(taken[rank]);
            taken[rank] = true;
        }
    }
}

static bool check_a_cut(const struct run *run, uint64_t *random)
{
    int ends[PROCESSES], middle = random_below(random, EVENTS);
    for (int process = 0; process < PROCESSES; process++)
        ends[process] = middle + random_below(random, 30);
    const uint64_t *clocks[PROCESSES] = {0};
    bool closed = true, knows_too_much[PROCESSES][PROCESSES] = {{false}};
    for (int index = 0; index < EVENTS; index++) {
        int process = run->events[index].process;
        if (index >= ends[process])
            continue;
        clocks[process] = run->events[index].vector;
        for (int cause = 0; cause < index; cause++) {
            int source = run->events[cause].process;
            if (run->causes[index][cause] && cause >= ends[source]) {
                knows_too_much[process][source] = true;
                closed = false;
            }
        }
    }
    size_t knower = 0, known = 0;
    assert_int_equal(still_vector_consistent(clocks, PROCESSES, &knower, &known), closed);
    assert_int_equal(still_vector_consistent(clocks, PROCESSES, NULL, NULL), closed);
    assert_true(closed || knows_too_much[knower][known]);
    return closed;
}

static void a_cut_is_consistent_exactly_if_it_holds_every_cause(void **state)
{
    (void)state;
    struct run run;
    int seen[2] = {0};
    for (uint64_t seed = 0, random = 3; seed < SEEDS; seed++) {
        play(&run, &random);
        for (int cut = 0; cut < 20; cut++)
            seen[check_a_cut(&run, &random)]++;
    }
    assert_true(seen[false] > 100 && seen[true] > 100);
}

/* Replays a run on clocks that are skewed and that stall. Returns the messages from the future. */
static int follow(const struct run *run, still_future future, uint64_t *random)
{
    still_physical clocks[PROCESSES];
    uint64_t local[PROCESSES], times[EVENTS], fastest = 0;
    int early = 0;
    for (int process = 0; process < PROCESSES; process++) {
        clocks[process] = (still_physical){.future = future};
        local[process] = 1000 + (uint64_t)random_below(random, 5000);
    }
    for (int index = 0; index < EVENTS; index++) {
        const struct event *event = &run->events[index];
        still_physical *clock = &clocks[event->process];
        uint64_t *now = &local[event->process], sent = event->send == NONE ? 0 : times[event->send];
        *now += (uint64_t)random_below(random, 3) * 200;
        early += sent >= *now;
        if (future == STILL_HOLD && sent >= *now) {
            uint64_t before = clock->time;
            assert_int_equal(still_physical_tick(clock, *now, sent), STILL_EAGAIN);
            assert_int_equal(still_physical_tick(clock, sent, sent), STILL_EAGAIN);
            assert_int_equal(clock->time, before);
            *now = sent + 1;
        }
        assert_int_equal(still_physical_tick(clock, *now, sent), 0);
        times[index] = clock->time;
        fastest = *now > fastest ? *now : fastest;
        assert_in_range(clock->time, *now, (future == STILL_HOLD ? *now : fastest) + EVENTS);
        for (int cause = 0; cause < index; cause++)
            assert_true(!run->causes[index][cause] || times[cause] < times[index]);
    }
    return early;
}

static void physical_clocks_put_causes_first_and_stay_near_the_time(void **state)
{
    (void)state;
    struct run run;
    int jumped = 0, held = 0;
    for (uint64_t seed = 0, random = 4; seed < SEEDS; seed++) {
        play(&run, &random);
        jumped += follow(&run, STILL_JUMP, &random);
        held += follow(&run, STILL_HOLD, &random);
    }
    assert_true(jumped > 100 && held > 100);
}

static void a_physical_clock_survives_a_step_back_and_a_wild_sender(void **state)
{
    (void)state;
    still_physical clock = {.max_ahead = 100};
    assert_int_equal(still_physical_tick(&clock, 500, 0), 0);
    assert_int_equal(still_physical_tick(&clock, 300, 0), 0);
    assert_int_equal(clock.time, 501);
    assert_int_equal(still_physical_tick(&clock, 600, 701), STILL_ELIMIT);
    assert_int_equal(clock.time, 501);
    assert_int_equal(still_physical_tick(&clock, 600, 700), 0);
    assert_int_equal(clock.time, 701);
    clock.version = 1;
    assert_int_equal(still_physical_tick(&clock, 800, 0), STILL_EVERSION);
}

static void a_refused_tick_changes_nothing(void **state)
{
    (void)state;
    uint64_t lamport = 7, vector[2] = {1, UINT64_MAX};
    assert_int_equal(still_lamport_tick(&lamport, UINT64_MAX), STILL_ELIMIT);
    assert_int_equal(lamport, 7);
    assert_int_equal(still_vector_tick(vector, 2, 1, NULL), STILL_ELIMIT);
    assert_int_equal(still_vector_tick(vector, 2, 2, NULL), STILL_EINVAL);
    assert_int_equal(still_vector_tick(vector, 2, 0, (uint64_t[]){2, 0}), STILL_EINVAL);
    assert_true(vector[0] == 1 && vector[1] == UINT64_MAX);
    assert_int_equal(still_lamport_tick(NULL, 0), STILL_EINVAL);
    assert_int_equal(still_vector_merge(vector, NULL, 2), STILL_EINVAL);
    assert_int_equal(still_physical_tick(NULL, 1, 0), STILL_EINVAL);
    assert_int_equal(still_vector_compare(NULL, vector, 2), STILL_BEFORE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(vector_order_equals_happens_before),
        cmocka_unit_test(lamport_order_is_total_and_puts_causes_first),
        cmocka_unit_test(a_cut_is_consistent_exactly_if_it_holds_every_cause),
        cmocka_unit_test(physical_clocks_put_causes_first_and_stay_near_the_time),
        cmocka_unit_test(a_physical_clock_survives_a_step_back_and_a_wild_sender),
        cmocka_unit_test(a_refused_tick_changes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
