/*
 * Turns one application's verdicts into frames for the agents that asked for them, and remembers
 * what it has told. It has no socket, thread or clock, and belongs to one thread at a time.
 */
#ifndef SERVER_HERALD_HERALD_H
#define SERVER_HERALD_HERALD_H

#include "agents/wire/notice.h"
#include "server/judge/judge.h"

struct herald_listener {
    uint64_t incarnation;
    uint64_t connection;
    uint64_t wanted;           /* wire_wanted */
    struct wire_writer frames; /* For the caller to send, unless it has failed. */
};

/* Zeroed, it is ready. */
struct herald {
    /* Set by the caller for each round. */
    bool sends_victims;
    uint64_t victim_patience_ms;
    uint64_t now_ms;

    struct herald_listener *listeners;
    size_t listener_count;
    size_t listener_capacity;

    uint64_t terminated_epoch; /* The first to find the present termination, or 0. */
    struct resting_process *resting;
    size_t resting_count;
    struct told_victim *told;
    size_t told_count;
};

/* A round is: add each listener, compose, send the frames, and dismiss the listeners. The first two
 * return false if memory ran out, and what was not told then is told in a later round. */
bool herald_add_listener(struct herald *herald, uint64_t incarnation, uint64_t connection,
                         uint64_t wanted);
bool herald_compose(struct herald *herald, const still_snapshot *snapshot,
                    const struct judgement *judgement);
void herald_dismiss_listeners(struct herald *herald);
void herald_free(struct herald *herald);

#endif
