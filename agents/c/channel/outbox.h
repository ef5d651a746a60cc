/*
 * A channel's messages from the send until the receiver has them, and the books of its window.
 * It does no I/O and no locking.
 */
#ifndef AGENTS_C_CHANNEL_OUTBOX_H
#define AGENTS_C_CHANNEL_OUTBOX_H

#include "agents/c/queue.h"
#include "agents/c/transport.h"
#include "agents/wire/channel_frame.h"

struct outbox {
    still_link *link;
    struct wire_window window;
    /* The messages after `credit.arrived`, up to `sent`. */
    struct queue frames;
    struct wire_credit credit;
    uint64_t sent;
    /* The last message given to this connection, where it ends in `frames`, and the last given to
     * any connection. */
    uint64_t copied;
    size_t copied_bytes;
    uint64_t handed;
    uint64_t marked_epoch; /* On this connection. */
    /* A group's latest promise, and the latest on this connection. */
    uint64_t promise;
    uint64_t copied_promise;
    _Atomic uint64_t lost; /* May be read at any time. */
};

static inline uint64_t outbox_uncredited(const struct outbox *outbox)
{
    return outbox->sent - outbox->credit.arrived + outbox->credit.unread.messages;
}

static inline bool outbox_has_room(const struct outbox *outbox, unsigned windows)
{
    return outbox_uncredited(outbox) < windows * outbox->window.messages &&
           queue_size(&outbox->frames) + outbox->credit.unread.bytes <
               windows * outbox->window.bytes;
}

/* Stamps and queues a message, or does neither. */
int outbox_add(struct outbox *outbox, struct wire_span header, struct wire_span payload,
               const still_cargo *cargo);

/* Writes the messages that this connection has not had, with the latest marker in its place if that
 * is new too, and then any new promise. Those two are made here and never stored, so they cannot
 * pile up. */
void outbox_copy(struct outbox *outbox, struct wire_writer *output);
/* The messages that this connection has not had, and how to note that it now has. */
struct wire_span outbox_uncopied(const struct outbox *outbox);
void outbox_mark_copied(struct outbox *outbox);

/* These return false, changing nothing, for a credit that cannot be true. The second is for the
 * first credit of a connection. */
bool outbox_credit(struct outbox *outbox, const struct wire_credit *credit);
bool outbox_resume(struct outbox *outbox, const struct wire_credit *credit);

/* Gives up on what was handed to a receiver that is gone. Returns how many messages that loses. */
uint64_t outbox_write_off(struct outbox *outbox);

#endif
