/* One record of the audit. Its body, a line of JSON, is the record: it is hashed and stored as it
 * was first written, and never encoded again. docs/audit.md lists its fields. */
#ifndef SERVER_AUDIT_RECORD_H
#define SERVER_AUDIT_RECORD_H

#include "server/json/writer.h"

enum { AUDIT_HASH_BYTES = 32 };

struct audit_hash {
    uint8_t bytes[AUDIT_HASH_BYTES];
};

enum audit_kind { AUDIT_ROUNDS, AUDIT_GAP, AUDIT_REBASED, AUDIT_ACKNOWLEDGED };

/* By audit_kind, and ending with NULL. */
extern const char *const audit_kind_names[];

struct audit_record {
    const char *body; /* Empty if the store could not decode it. */
    /* Copies of what the body says, for a store to select by. */
    const char *application;
    const char *total;
    int64_t first_ms;
    int64_t last_ms;
    /* The store gives these as it appends the record to the application's chain. */
    int64_t sequence;
    struct audit_hash previous;
    struct audit_hash hash;

    struct audit_record *next;
};

/* Opens a body with the members that every record has. */
void audit_record_begin(struct json_writer *body, const struct audit_record *draft,
                        enum audit_kind kind);
/* Closes and frees the body. The record is one allocation, or NULL if out of memory. */
struct audit_record *audit_record_finish(struct json_writer *body,
                                         const struct audit_record *draft);
void audit_record_free_list(struct audit_record *first);
/* A stored record as the API and the command show it: its sequence, hash and body. */
void audit_record_write(struct json_writer *writer, const struct audit_record *record);

#endif
