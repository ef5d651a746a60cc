/*
 * Messages that have arrived and not been accepted, as the frames they came in, one queue for each
 * stream; and the credit that each stream's sender is owed. A function takes the lock itself unless
 * it says otherwise.
 */
#ifndef AGENTS_C_CHANNEL_INBOX_H
#define AGENTS_C_CHANNEL_INBOX_H

#include "agents/c/channel/sleepers.h"
#include "agents/c/queue.h"
#include "agents/wire/channel_frame.h"

/* What fills a stream: a connection, or else this process's own channel. */
struct feeder {
    struct inbound *inbound;
    still_channel *channel;
};

TAILQ_HEAD(stream_list, stream);

struct stream {
    uint32_t id;
    uint64_t incarnation;
    struct peer *peer;
    struct member *member; /* The sender, if the stream is a group's. */
    struct wire_window window;
    struct feeder feeder;
    bool ended;

    struct queue frames;
    uint64_t unread;
    uint64_t arrived;
    struct wire_window owed; /* Accepted since the last credit. */

    /* In `ready` while it has messages. In `dormant` while it has neither those nor a feeder. A
     * group's is never in either. */
    TAILQ_ENTRY(stream) entry;
    struct stream_list *credit_list; /* `urgent`, `leisurely` or NULL. */
    TAILQ_ENTRY(stream) credit_entry;
};

struct inbox {
    pthread_mutex_t lock;
    still_agent *agent;
    bool closed;
    struct peers peers;
    struct sleepers sleepers;
    void *streams;
    size_t stream_count;
    struct stream_list ready;
    size_t groups_with_news;
    struct stream_list dormant;
    size_t dormant_count;
    struct stream_list urgent;
    struct stream_list leisurely;
};

void inbox_init(struct inbox *inbox, still_agent *agent);
void inbox_close(struct inbox *inbox);
void inbox_free(struct inbox *inbox);
/* Makes the application's descriptor readable. */
void inbox_signal(struct inbox *inbox);

int inbox_hold_peer(struct inbox *inbox, struct wire_span name, struct peer **peer);
void inbox_release_peer(struct inbox *inbox, struct peer *peer);
/* These return whether it was news. */
bool inbox_peer_met(struct inbox *inbox, struct peer *peer, uint64_t incarnation);
bool inbox_peer_left(struct inbox *inbox, struct peer *peer, uint64_t incarnation);

/* The connection that now feeds this stream, or NULL. */
struct inbound *inbox_inbound(struct inbox *inbox, const struct wire_channel_hello *hello);
/* Finds or adds a stream, which must have no feeder. It lasts at least until it is detached.
 * `member` is NULL outside a group. Returns 0, STILL_ELIMIT, STILL_ENOMEM, or STILL_EINVAL if the
 * stream and the member do not belong together. */
int inbox_attach(struct inbox *inbox, const struct wire_channel_hello *hello, struct feeder feeder,
                 struct member *member, struct stream **stream);
/* Unless it has `ended`, the stream's place is remembered so that it can resume. */
void inbox_detach(struct inbox *inbox, struct stream *stream, bool ended);

/* Adds `count` checked message frames. Returns 0, STILL_ENOMEM, or STILL_ELIMIT past the window. */
int inbox_deliver(struct inbox *inbox, struct stream *stream, struct wire_span frames,
                  size_t count);
/* With the lock held: takes out the frame at `offset`. The stream may be gone afterwards. */
void inbox_remove(struct inbox *inbox, struct stream *stream, size_t offset, size_t size);

/* Finds a stream whose credit is urgent, or with `all`, any whose sender has news to hear.
 * Otherwise it returns false, and `later` says whether there is any of the second sort. */
bool inbox_next_creditor(struct inbox *inbox, bool all, struct feeder *feeder, bool *later);
/* The caller must pass the credit on. */
struct wire_credit inbox_take_credit(struct inbox *inbox, struct stream *stream);

/* With the lock held. */
void inbox_visit(struct inbox *inbox, uint32_t id,
                 void (*visit)(struct wire_span stamp, void *context), void *context);

#endif
