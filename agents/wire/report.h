/*
 * A process's state at its cut: the body of REPORT and LEAVE. It is a short head and then sections,
 * each a span of entries back to back, so that the agent can write each as it goes and the server
 * can read each when it needs it. Sections may be added at the end.
 *
 * What a read function returns borrows from the report. The caller frees any ledgers, even after a
 * failure. An absent text is empty.
 */
#ifndef AGENTS_WIRE_REPORT_H
#define AGENTS_WIRE_REPORT_H

#include "agents/wire/ledger.h"

enum wire_section {
    WIRE_LABELS,   /* wire_label: every kind and total that the process has named */
    WIRE_BOOKS,    /* wire_books: every total that it has recorded, sent or received */
    WIRE_OUTBOUND, /* wire_outbound */
    WIRE_INBOUND,  /* wire_inbound */
    WIRE_TASKS,    /* wire_task, each followed by its holds and then its conditions */
    WIRE_ROOTS,    /* an id, as text */
    WIRE_OBJECTS,  /* an id, a count, and that many ids */
    WIRE_STATE,    /* the application's own text, which should be JSON but has not been checked */
    WIRE_CLOCK,    /* wire_tick (trail.h). Left out if it is empty. */
    WIRE_SECTION_COUNT,
};

enum wire_unrecorded {
    WIRE_UNRECORDED_TOTALS = 1,
    WIRE_UNRECORDED_OBJECTS = 2,
    WIRE_UNRECORDED_STATE = 4,
};

struct wire_report {
    uint64_t epoch;
    /* Not empty: there is no report, for this reason, and the process counts as missing. */
    struct wire_span failure;
    /* Not empty: the process's ledgers cannot be trusted, for this reason. */
    struct wire_span doubt;
    uint64_t unrecorded;
    struct wire_span unrecorded_reason;
    uint64_t pause_us;
    /* How many stream ids the process has used, closed ones too. */
    uint64_t streams_opened;
    struct wire_span sections[WIRE_SECTION_COUNT];
};

struct wire_label {
    wire_tag tag;
    struct wire_span name;
};

/* `sent` and `received` cover the whole life of the process, retired streams too. */
struct wire_books {
    wire_tag total;
    wire_amount held; /* Meaningless if totals are unrecorded. */
    wire_amount opening;
    wire_amount minted;
    wire_amount burned;
    wire_amount sent;
    wire_amount received;
};

enum wire_outbound_flag {
    WIRE_OUTBOUND_FIFO = 1,
    WIRE_OUTBOUND_MARKED = 2, /* A managed channel, with markers in band. */
    WIRE_OUTBOUND_CLOSED = 4, /* Nothing more will be sent. */
    /* With these three, `to` is a queue or a topic. The last is no stream, and carries nothing. */
    WIRE_OUTBOUND_QUEUE = 8,
    WIRE_OUTBOUND_FANOUT = 16,
    WIRE_OUTBOUND_SUBSCRIPTION = 32,
    WIRE_OUTBOUND_ABANDONED = 64, /* Closed, and what has not arrived never will. */
};

enum {
    WIRE_OUTBOUND_BROKERED = WIRE_OUTBOUND_QUEUE | WIRE_OUTBOUND_FANOUT | WIRE_OUTBOUND_SUBSCRIPTION
};

static inline enum wire_sharing wire_outbound_sharing(uint64_t flags)
{
    if (flags & WIRE_OUTBOUND_QUEUE)
        return WIRE_QUEUE;
    return flags & WIRE_OUTBOUND_FANOUT ? WIRE_FANOUT : WIRE_UNSHARED;
}

struct wire_outbound {
    uint32_t stream;
    uint64_t flags;
    struct wire_span to;
    uint64_t first_epoch; /* Of its first message. */
    struct ledger sent;
    /* The part of `sent` that a receiver that is no longer on the books took or had written off,
     * and the sender's epoch when a RETIRE said so (0 if none did). */
    struct ledger settled;
    uint64_t settled_epoch;
};

struct wire_inbound {
    uint32_t stream;
    struct ledger received;
    struct ledger lost;
    struct ledger written_off;
    uint64_t settled_epoch; /* The round that last settled it, or 0. */

    /* The rest is sent only for a shared stream. One receiver cannot know what that has lost, so it
     * is settled by being abandoned, and `written_off` only subtracts what came after all. */
    enum wire_sharing sharing;
    uint64_t digest;  /* Of the numbers that came in time; see wire_digest_through(). */
    uint64_t highest; /* Of those numbers, and of any that a fan-out gave up. */
    bool declares;    /* The process declares its subscriptions, so receiving implies none. */
};

enum wire_task_state { WIRE_ACTIVE, WIRE_WAITING, WIRE_IDLE, WIRE_DONE };

struct wire_task {
    uint64_t id; /* Never reused within an incarnation; rises from one task to the next. */
    uint64_t changes;
    enum wire_task_state state;
    struct wire_span name; /* Never empty, but the application may have used it twice. */
    struct wire_span group;
    struct wire_span txn;
    struct wire_span note;
    struct wire_span where;
    uint64_t waiting_ms;
    uint64_t age_ms; /* Since it began, or joined its transaction; 0 if not given. */
    uint64_t need;   /* 0 for all. */
    bool timeout;
    size_t hold_count;
    size_t condition_count;
};

enum wire_resource_type { WIRE_LOCK = 1, WIRE_POOL, WIRE_TASK, WIRE_MESSAGE, WIRE_SPACE };

enum wire_resource_flag {
    WIRE_SHARED = 1,
    WIRE_BRIEF = 2,
    /* A managed channel's wait, which also ends, with an error, once the named process has left or
     * is no longer the incarnation `peer` (0 if the waiter never met one). */
    WIRE_ENDS_WITH_PEER = 4,
    WIRE_COUNTED = 8, /* A wait for a message that has `counted`. */
};

/* A hold, or one condition of a wait. */
struct wire_resource {
    enum wire_resource_type type;
    uint64_t flags;
    struct wire_span name; /* "*" for a message from any process. */
    /* A lock at this address in the process, if not 0. `name` is then only what the source calls
     * it, which may differ from one task to the next. */
    uint64_t address;
    uint64_t count;
    uint64_t size; /* Of the pool, or the window. */
    struct wire_span kind;
    struct wire_span group;
    uint32_t stream; /* Not 0: the window counts this stream's messages alone. */
    uint64_t peer;
    struct wire_span where;   /* Of a hold. */
    struct wire_span counted; /* See counted.h. */
};

/* Writes a whole frame of the given type. */
void wire_write_report(struct wire_writer *writer, unsigned type, const struct wire_report *report);
void wire_write_label(struct wire_writer *writer, const struct wire_label *label);
void wire_write_books(struct wire_writer *writer, const struct wire_books *books);
void wire_write_outbound(struct wire_writer *writer, const struct wire_outbound *outbound);
void wire_write_inbound(struct wire_writer *writer, const struct wire_inbound *inbound);
void wire_write_task(struct wire_writer *writer, const struct wire_task *task);
void wire_write_resource(struct wire_writer *writer, const struct wire_resource *resource);

/* Starts after the frame's type. It does not look inside the sections. */
bool wire_read_report(struct wire_reader *reader, struct wire_report *report);
bool wire_read_label(struct wire_reader *reader, struct wire_label *label);
bool wire_read_books(struct wire_reader *reader, struct wire_books *books);
bool wire_read_outbound(struct wire_reader *reader, struct wire_outbound *outbound);
bool wire_read_inbound(struct wire_reader *reader, struct wire_inbound *inbound);
bool wire_read_task(struct wire_reader *reader, struct wire_task *task);
bool wire_read_resource(struct wire_reader *reader, struct wire_resource *resource);
/* An id of WIRE_ROOTS or WIRE_OBJECTS. */
struct wire_span wire_read_name(struct wire_reader *reader);

void wire_outbound_free(struct wire_outbound *outbound);
void wire_inbound_free(struct wire_inbound *inbound);

#endif
