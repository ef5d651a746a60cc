/* The sending end of a channel, as the application's threads and the loop share it. */
#ifndef AGENTS_C_CHANNEL_CHANNEL_H
#define AGENTS_C_CHANNEL_CHANNEL_H

#include "agents/c/channel/channels.h"
#include "agents/c/channel/outbox.h"
#include "agents/c/connection.h"
#include "agents/c/dial.h"

enum channel_state {
    CHANNEL_NEW, /* The loop has not seen it yet. */
    CHANNEL_DOWN,
    CHANNEL_DIALING,
    CHANNEL_GREETING,
    CHANNEL_UP,
    CHANNEL_STOPPED,
};

struct still_channel {
    /* These never change. */
    still_agent *agent;
    struct channels *channels;
    struct peer *peer;
    struct member *member; /* The receiver, if the channel is a group's. */
    bool local;            /* To this process: there is no socket. */
    bool nonblocking;
    struct address address;

    pthread_mutex_t lock;
    pthread_cond_t room;
    struct outbox outbox;
    uint64_t receiver; /* The incarnation that last answered, or 0. Only the loop changes it. */
    bool flush_due;    /* Someone has undertaken to flush, so further sends need not. */
    bool awaited;      /* A thread sleeps on `room`. */
    bool refused_send; /* It has said STILL_EAGAIN. */
    bool closed;
    size_t debts; /* Steps and multicasts that will wait for room. They keep the channel alive. */
    char *debt_where;

    /* Held across socket calls, so that `lock` need not be. Only the loop changes the state. */
    pthread_mutex_t writing;
    enum channel_state state;
    struct connection connection;
    struct stream *stream; /* If local, until it stops. */

    /* Under the lock of `channels`. */
    bool scheduled;
    TAILQ_ENTRY(still_channel) schedule_entry;

    /* For the loop alone. Times are in milliseconds. */
    LIST_ENTRY(still_channel) entry;
    LIST_ENTRY(still_channel) peer_entry;
    struct dial *dial;
    struct event timer;
    uint64_t due; /* When to dial, or to give up on this attempt. */
    uint64_t backoff;
    uint64_t linger_until;
    uint64_t departed; /* The incarnation that said goodbye on this channel. */
    bool failing;      /* An attempt has failed since it was last up, and that has been logged. */
    bool refused;
};

/* A channel that the loop has yet to be given. `options` may be NULL. */
int channel_new(struct channels *channels, const char *to, const char *address,
                const still_channel_options *options, still_channel **channel);
/* With `writing` held: moves queued messages on. Returns false if it must be called again. */
bool channel_flush(still_channel *channel);
/* Releases `lock`, and has blocked senders look again. */
void channel_unlock_and_wake(still_channel *channel);
/* Lets go of the peer and the link, then frees. */
void channel_discard(still_channel *channel);
void channel_free(still_channel *channel);

#endif
