/*
 * A REPORT or LEAVE that has been checked from end to end, so that the rest of the core can read
 * its sections without looking for errors.
 */
#ifndef SERVER_CORE_STATEMENT_H
#define SERVER_CORE_STATEMENT_H

#include "agents/wire/report.h"

struct task_version {
    uint64_t id;
    uint64_t changes;
};

struct local_lock {
    uint64_t address;
    struct wire_span label;
};

struct arrival {
    struct wire_inbound wire;
    bool matched; /* The latest survey found its sender. */
};

/* Each array is sorted by its first field. */
struct statement {
    uint8_t *bytes;
    struct wire_report head;
    struct wire_books *books;
    size_t books_count;
    struct wire_outbound *outbound;
    size_t outbound_count;
    struct arrival *inbound;
    size_t inbound_count;
    struct task_version *tasks;
    size_t task_count;
    struct local_lock *locks;
    size_t lock_count;

    /* It has no task, or one that is active or waits for anything but a message. */
    bool busy;

    uint64_t report_us;
    /* Of a final statement: the first memory that has it as it is now, and whether the latest
     * survey found a reason not to fold it. */
    uint64_t serial;
    bool pinned;
};

/* `body` follows the frame's type, and is copied. On failure returns NULL, and sets `*fault` to the
 * part that is malformed, or to NULL if memory ran out. */
struct statement *statement_parse(struct wire_span body, const char **fault);
/* The same for what statement_write() wrote. */
struct statement *statement_restore(struct wire_span body, const char **fault);
/* Writes the statement, with any changes to its streams, as one span. */
void statement_write(struct wire_writer *writer, const struct statement *statement);
void statement_free(struct statement *statement);

struct wire_outbound *statement_outbound(const struct statement *statement, uint32_t stream);
struct arrival *statement_inbound(const struct statement *statement, uint32_t stream);
/* Finds or adds, which moves the other entries. NULL without memory. */
struct arrival *statement_add_inbound(struct statement *statement, uint32_t stream);
/* Empty if the process did not name the tag. */
struct wire_span statement_label(const struct statement *statement, wire_tag tag);
/* The one label that stands for an address that the tasks use. */
struct wire_span statement_lock_label(const struct statement *statement, uint64_t address);

/* Whether every tag is one of a kind or a total, and no sum is so large that a few could not be
 * added up and sent back. */
bool statement_ledger_is_valid(const struct ledger *ledger);

#endif
