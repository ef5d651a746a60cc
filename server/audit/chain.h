/* How an application's records hang together. A record's hash is the SHA-256 of the text
 * "PREVIOUS SEQUENCE BODY", so it depends on nothing that is peculiar to one store. */
#ifndef SERVER_AUDIT_CHAIN_H
#define SERVER_AUDIT_CHAIN_H

#include "server/audit/record.h"

/* The newest record of a chain. Zeroed, the chain is empty. */
struct audit_head {
    int64_t sequence;
    struct audit_hash hash;
};

struct audit_hash_text {
    char digits[2 * AUDIT_HASH_BYTES + 1];
};

struct audit_hash_text audit_hash_format(const struct audit_hash *hash);
bool audit_hash_parse(const char *digits, struct audit_hash *hash);
bool audit_hash_equal(const struct audit_hash *a, const struct audit_hash *b);

/* Moves the head on by one record. False if out of memory. */
bool audit_chain_extend(struct audit_head *head, const char *body);

struct audit_fault {
    int64_t sequence;
    const char *what; /* Static words that follow "record N". NULL if there is no fault. */
};

/* Checks that a stored record comes next, and if so moves the head on and gives its parsed body for
 * json_free(). Otherwise NULL, with a fault unless memory ran out. */
struct json_document *audit_chain_follow(struct audit_head *head, const struct audit_record *record,
                                         struct audit_fault *fault);

#endif
