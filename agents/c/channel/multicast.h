/*
 * A group with ordered delivery: a channel to each member and a stream from each. Messages that are
 * held back stay in their streams, so the ledgers, the windows and the rounds treat them as they do
 * any unread message.
 *
 * Lock order: `sending` comes before every lock of channels.h.
 */
#ifndef AGENTS_C_CHANNEL_MULTICAST_H
#define AGENTS_C_CHANNEL_MULTICAST_H

#include "agents/c/channel/channels.h"
#include "agents/core/order.h"

struct member {
    still_multicast *multicast;
    struct peer *peer;
    /* Under `sending`, and only the loop changes it. NULL once the member has gone. */
    still_channel *channel;
    struct stream *stream; /* Under the inbox's lock. It is never retired. */

    /* For the loop alone. */
    uint64_t incarnation; /* The first to be met, or 0. No other is ever a member. */
    bool has_admitted;    /* It knows this process's incarnation, or has gone. */
};

struct still_multicast {
    /* These never change. */
    still_agent *agent;
    struct channels *channels;
    still_multicast *next;
    char *name;
    uint64_t roster; /* A hash of what the members must agree on. */
    size_t count;

    /* Every member has admitted this process. No message leaves before, so that two incarnations of
     * one name can never both be heard. */
    atomic_bool formed;
    atomic_bool failed; /* For good: this process may send and promise nothing more. */
    atomic_bool promise_due;
    /* Held while a message or a promise goes onto every channel. */
    pthread_mutex_t sending;

    /* Under the inbox's lock. */
    struct order order;
    bool has_news; /* A receive has something to say, and none has said it. */

    struct member members[]; /* In the order of their names. */
};

static inline size_t member_index(const struct member *member)
{
    return (size_t)(member - member->multicast->members);
}

/* NULL if there is none. Groups are only ever added, so this needs no lock. */
still_multicast *multicast_named(struct channels *channels, struct wire_span name);
/* Frees none of its channels, streams and peers. */
void multicast_free(still_multicast *multicast);

/* On the loop: puts the promise that is owed, if any, on every channel. */
void multicast_promise(still_multicast *multicast);
/* On the loop, once the agent is closing: the final promise. */
void multicast_leave(still_multicast *multicast);

#endif
