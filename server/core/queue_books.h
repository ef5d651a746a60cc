/*
 * What the server remembers of a stream into a work queue, since no one agent can: what consumers
 * that are gone took from it, and what was given up when it was settled.
 */
#ifndef SERVER_CORE_QUEUE_BOOKS_H
#define SERVER_CORE_QUEUE_BOOKS_H

#include "server/core/state.h"

struct queue_books {
    uint32_t stream;

    /* Summed over the consumers that left, and the epoch of the last to do so. */
    struct ledger received;
    struct ledger late;
    uint64_t digest;
    uint64_t highest;
    uint64_t left_epoch;

    /* What was absent when it was last settled. Duplicates make these negative. */
    uint64_t settled_epoch;
    struct ledger written_off;
    struct ledger lost;
    uint64_t absent_digest;

    /* The rest is not stored. Some message was accepted twice. */
    bool disputed;
    /* The last round in which a sender listed it, and its counts then. */
    uint64_t listed_epoch;
    int64_t listed_sent;
    int64_t listed_pending;
};

/* Finds or adds. NULL without memory. */
struct queue_books *queue_books_of(struct coordinator *coordinator, uint32_t stream);
/* Takes over the shares of a consumer whose final statement will stand no longer. */
void queue_books_inherit(struct coordinator *coordinator, const struct statement *final);
/* A process that may have taken from any queue is gone, or back, without an account of it. Streams
 * that are older must be settled in `epoch` or later. */
void queue_books_upset(struct coordinator *coordinator, uint64_t epoch);
/* Drops the oldest that no sender listed in the round just ended. Unless that round was `whole`,
 * their senders may only be missing, and many more are kept. */
void queue_books_trim(struct coordinator *coordinator, bool whole);

void queue_books_write(struct wire_writer *writer, const struct coordinator *coordinator);
void queue_books_read(struct coordinator *coordinator, struct wire_reader *reader);
void queue_books_free(struct coordinator *coordinator);

#endif
