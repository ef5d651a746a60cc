#include "tests/sim/run.h"

#include <string.h>

#include "tests/sim/agent_shell.h"
#include "tests/sim/application.h"
#include "tests/sim/faults.h"
#include "tests/sim/group.h"
#include "tests/sim/network.h"
#include "tests/sim/oracle.h"
#include "tests/sim/server_shell.h"

enum { LONGEST_RUN_US = 5000000, WATCH_US = 5000 };

static void watch(struct world *world, const struct event *event)
{
    bool *over = event->subject;
    bool anyone = false;
    EACH_LIFE (life, world)
        anyone |= life->fate == RUNNING;
    /* A server schedules no rounds for an application that has gone. */
    if (!anyone)
        server_request_round(world);
    if (!application_is_at_rest(world) || !network_is_quiet(world))
        oracle_see_unrest(world);
    *over = oracle_is_satisfied(world);
    if (world_now(world) > LONGEST_RUN_US)
        world_fail(world, "progress: the rounds never settled down");
    world_after(world, WATCH_US, watch, over, 0);
}

bool run_seed(struct world *world, uint64_t seed, bool tracing, struct coverage *coverage)
{
    memset(world, 0, offsetof(struct world, lives));
    world->random = random_next(&seed);
    world->scenario = scenario_draw(&world->random);
    world->coverage = coverage;
    world->tracing = tracing;
    tally(world, SEEDS);

    bool over = false;
    oracle_open(world);
    server_open(world);
    for (int name = 0; name < world->scenario.founders; name++)
        application_start(world, name);
    group_open(world);
    faults_begin(world);
    world_after(world, (uint64_t)world->scenario.storm_us, watch, &over, 0);
    while (!over && !world->failure[0] && timeline_advance(&world->timeline, world))
        continue;

    group_close(world);
    world->tracing = false;
    timeline_free(&world->timeline);
    EACH_LIFE (life, world)
        agent_free(life);
    network_free(world);
    uplink_free_all(world);
    server_free(world);
    oracle_free(world);
    return !world->failure[0];
}
