/*
 * Hands verdicts to the application's callbacks, on a thread that exists only if there is one. The
 * loop only queues them, up to a limit, so a callback that blocks costs nothing but later notices.
 */
#ifndef AGENTS_C_NOTIFIER_H
#define AGENTS_C_NOTIFIER_H

#include <stillpoint/agent.h>

#include "agents/c/queue.h"
#include "agents/c/sync.h"

struct notifier {
    pthread_t handle;
    bool running;
    struct beacon arrivals;
    struct beacon calling;      /* 1 from before the check that the agent is open. */
    _Atomic bool aborted_waits; /* The loop has yet to wake them. */
    _Atomic uint64_t terminated_epoch;

    pthread_mutex_t lock; /* Covers the queues, whose entries are spans: frames after their type. */
    struct queue victims;
    struct queue garbage;

    /* The thread's own. */
    uint64_t told_terminated_epoch;
    uint64_t garbage_epoch; /* Of the last garbage that the callback was given. */
    uint64_t freed_epoch;   /* The latest cut when it returned. */
};

/* The wire_wanted flags that the options call for. */
uint64_t notifier_wanted(const still_agent *agent);
bool notifier_start(still_agent *agent);
/* On the loop. `frame` begins with its type. */
void notifier_post(still_agent *agent, struct wire_span frame);
/* Once the agent is closing: waits until the deadline for a callback that has begun. */
void notifier_quiesce(still_agent *agent, uint64_t deadline_ms);
/* False if a callback still runs, so that the agent cannot be freed. */
bool notifier_stop(still_agent *agent);
void notifier_free(struct notifier *notifier);

#endif
