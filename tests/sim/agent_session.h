/* The part of the agent's shell that cuts and talks to the server. */
#ifndef TESTS_SIM_AGENT_SESSION_H
#define TESTS_SIM_AGENT_SESSION_H

#include "agents/core/session.h"
#include "tests/sim/uplink.h"

struct agent {
    struct process process;
    struct session session;
    struct task *tasks[ACTORS];
    uint64_t clock;
    struct image image;
    struct recording recording;
    struct wire_writer report;
    uint64_t wanted_epoch; /* A cut that waits for open steps. */
    struct uplink *uplink;
};

static inline uint64_t agent_now_ms(const struct world *world)
{
    return 1 + world_now(world) / 1000;
}

void agent_start_session(struct world *world, struct life *life);

/* The `record` callback. */
void agent_record(const struct world *world, struct life *life);

/* Cuts at once, unless that is done. */
void agent_cut(struct world *world, struct life *life, uint64_t epoch);
/* The same, but it waits a bounded time for open steps. */
void agent_want_cut(struct world *world, struct life *life, uint64_t epoch, enum counter cause);
/* Answers a COLLECT if it can. */
void agent_collect(struct world *world, struct life *life);
void agent_request_round(struct world *world, struct life *life);

void agent_take_frame(struct world *world, struct life *life, struct wire_span frame);
void agent_disconnect(struct world *world, struct life *life);

#endif
