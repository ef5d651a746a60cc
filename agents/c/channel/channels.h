/*
 * All the managed channels of one agent, and the hand-over of work from its threads to its loop.
 *
 * Lock order: a channel's `writing`, its `lock`, the inbox's lock, the `lock` here.
 */
#ifndef AGENTS_C_CHANNEL_CHANNELS_H
#define AGENTS_C_CHANNEL_CHANNELS_H

#include <event2/event.h>
#include <event2/event_struct.h>

#include <stillpoint/multicast.h>

#include "agents/c/channel/inbox.h"
#include "agents/c/transport.h"

struct channels {
    still_agent *agent;
    /* A receive has just had to wait, so the next send looks like a reply or a new request. */
    atomic_bool answer_due;
    atomic_bool closed;                    /* Set under `lock`. */
    _Atomic(still_multicast *) multicasts; /* Likewise. Newest first. */

    /* For the loop alone. */
    LIST_HEAD(, still_channel) outbound;
    LIST_HEAD(, inbound) inbound;
    size_t inbound_count;
    SLIST_HEAD(, listener) listeners;
    uint64_t marked_epoch;
    struct event credit_timer;

    pthread_mutex_t lock;
    TAILQ_HEAD(, still_channel) scheduled;
    size_t scheduled_count;
    SLIST_HEAD(, listener) new_listeners;

    struct inbox inbox;
};

/* NULL if the agent is NULL, closed or forked. */
static inline struct channels *channels_of(still_agent *agent)
{
    return agent && agent_is_open(agent) ? agent_channels(agent) : NULL;
}

/* Has the loop adopt new channels, with their group if they have one. False if it is too late. */
bool channels_add(struct channels *channels, still_channel *const *added, size_t count,
                  still_multicast *multicast);
/* Has the loop tend a channel. */
void channels_schedule(struct channels *channels, still_channel *channel);
void channels_unschedule(struct channels *channels, still_channel *channel);

/* On the loop: a peer has shaken hands, or said goodbye. */
void channels_peer_met(struct channels *channels, struct peer *peer, uint64_t incarnation);
void channels_peer_left(struct channels *channels, struct peer *peer, uint64_t incarnation);

/* On the loop. False without memory. */
bool timer_start(struct event *timer, int64_t milliseconds);

#endif
