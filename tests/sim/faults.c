#include "tests/sim/faults.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/sim/agent_session.h"
#include "tests/sim/application.h"
#include "tests/sim/server_shell.h"

enum { LONGEST_DEAFNESS_US = 100000, AFTERMATH_US = 10000 };

static const char stranger_prefix[] = "(sender ";

static void start(struct world *world, int name)
{
    world_disturb(world, world->latest[name] ? FAULT_RESTART : FAULT_JOIN, 0);
    application_start(world, name);
}

static void stir(struct world *world, const struct event *event)
{
    (void)event;
    application_stir(world);
}

static void deafen(struct world *world, struct life *life)
{
    uint64_t duration_us = (uint64_t)roll(world, LONGEST_DEAFNESS_US);
    life->deaf_until_us = world_now(world) + duration_us;
    world_disturb(world, FAULT_DEAF, duration_us);
    world_after(world, duration_us, stir, NULL, 0);
}

static void embezzle(struct world *world, struct life *life)
{
    if (world->embezzler && world->embezzler != life)
        return;
    int64_t amount = roll(world, 2) ? 1 + roll(world, 3) : -1 - roll(world, 3);
    world->embezzler = life;
    life->balance += amount;
    life->embezzled += amount;
    world_disturb(world, FAULT_EMBEZZLEMENT, 0);
}

static void initiate(struct world *world)
{
    tally(world, FAULT_INITIATORS);
    EACH_LIFE (life, world)
        if (life->fate == RUNNING)
            agent_request_round(world, life);
    server_request_round(world);
}

static void strike_life(struct world *world, enum mishap mishap, struct life *life)
{
    switch (mishap) {
    case MISHAP_DEAFNESS:
        deafen(world, life);
        break;
    case MISHAP_ENDLESS_STEP:
        if (application_hang(world, &life->actors[roll(world, life->actor_count)]))
            world_disturb(world, FAULT_ENDLESS_STEP, 0);
        break;
    case MISHAP_EMBEZZLEMENT:
        embezzle(world, life);
        break;
    case MISHAP_PARTITION:
        if (life->agent->uplink)
            uplink_sever(world, life->agent->uplink);
        break;
    case MISHAP_LEAVE:
    case MISHAP_CRASH:
        world_disturb(world, mishap == MISHAP_LEAVE ? FAULT_LEAVE : FAULT_CRASH, 0);
        application_end(world, life, mishap == MISHAP_LEAVE ? LEFT : CRASHED);
        break;
    default:
        break;
    }
}

static void strike(struct world *world, const struct event *event)
{
    (void)event;
    const struct scenario *scenario = &world->scenario;
    if (world->calm)
        return;
    enum mishap mishap =
        (enum mishap)scenario_pick(&world->random, scenario->mishap_weights, MISHAPS);
    int name = roll(world, scenario->name_count);
    struct life *life = world_running(world, name);
    if (mishap == MISHAP_SERVER_RESTART)
        server_crash(world);
    else if (mishap == MISHAP_INITIATORS)
        initiate(world);
    else if (mishap == MISHAP_FORGET)
        server_forget(world, process_names[name]);
    else if (life)
        strike_life(world, mishap, life);
    /* Room is kept for the operator to restart every name. */
    else if (mishap == MISHAP_START && world->life_count < LIVES - NAMES)
        start(world, name);
    world_after(world, (uint64_t)roll(world, scenario->mishap_gap_us), strike, NULL, 0);
}

static void subside(struct world *world, const struct event *event)
{
    (void)event;
    TRACE(world, "the storm is over");
    world->calm = true;
    /* What was sent or stored in the storm may take as long as it did then. */
    uint64_t aftermath_us = world_now(world) + AFTERMATH_US + (uint64_t)world->scenario.store_us;
    if (aftermath_us > world->disturbed_until_us)
        world->disturbed_until_us = aftermath_us;
    application_wind_down(world);
}

void faults_begin(struct world *world)
{
    world_after(world, (uint64_t)roll(world, world->scenario.mishap_gap_us), strike, NULL, 0);
    world_after(world, (uint64_t)world->scenario.storm_us, subside, NULL, 0);
}

static void attend_name(struct world *world, const struct event *event)
{
    int name = (int)event->number;
    if (world_running(world, name))
        return;
    bool expected = world->scenario.expects_founders && name < world->scenario.founders;
    if (expected || chance(world, 50))
        start(world, name);
    else
        server_forget(world, process_names[name]);
}

static void attend_stranger(struct world *world, const struct event *event)
{
    char name[32];
    snprintf(name, sizeof name, "%s%08x)", stranger_prefix, (unsigned)event->number);
    server_forget(world, name);
}

static void call_operator(struct world *world, event_handler *handler, uint64_t subject)
{
    world_disturb(world, FAULT_MISSING, 0);
    world_after(world, 0, handler, NULL, subject);
}

void faults_attend(struct world *world, const still_snapshot *snapshot)
{
    for (size_t i = 0; world->calm && i < snapshot->missing_count; i++) {
        const char *text = still_text(snapshot, snapshot->missing[i]);
        if (text[0] == 'p') {
            if (!world_running(world, text[1] - '0'))
                call_operator(world, attend_name, (uint64_t)(text[1] - '0'));
        } else if (strncmp(text, stranger_prefix, sizeof stranger_prefix - 1) == 0) {
            uint32_t stream = (uint32_t)strtoul(text + sizeof stranger_prefix - 1, NULL, 16);
            if (world_route(world, stream)->from->fate != RUNNING)
                call_operator(world, attend_stranger, stream);
        } else if (!world_running(world, 0)) {
            /* No process has ever reported. */
            call_operator(world, attend_name, 0);
        }
    }
}
