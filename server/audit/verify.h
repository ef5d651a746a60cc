/* Checks the chains of a store, which a server may be writing to meanwhile. */
#ifndef SERVER_AUDIT_VERIFY_H
#define SERVER_AUDIT_VERIFY_H

#include "server/store/store.h"

struct audit_verification {
    const char *application;
    /* Heads that were kept elsewhere. The chain must pass through each. */
    const struct audit_head *kept;
    size_t kept_count;
    /* Optional. Gets each record that is sound, in order, and returns false to fail the walk. */
    bool (*visit)(void *context, const struct audit_record *record, struct json_document *body);
    /* Optional. Called now and then with no transaction open, so it may block. */
    void (*rest)(void *context);
    void *context;

    /* The outcome. */
    struct audit_head head; /* The last record that is sound. */
    struct audit_fault fault;
};

/* False, with the reason in the store's error, if it could not be done. A fault is no failure. */
bool audit_verify(struct store *store, struct audit_verification *verification);

#endif
