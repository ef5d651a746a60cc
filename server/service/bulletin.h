/* What may be shown of one application without asking the store: its recent results, its open
 * incidents, and the resolved ones that the store does not have yet. Zeroed, it is empty. */
#ifndef SERVER_SERVICE_BULLETIN_H
#define SERVER_SERVICE_BULLETIN_H

#include "server/store/store.h"

struct bulletin_result {
    uint64_t epoch;
    size_t length;
    struct bulletin_result *prev, *next;
    char json[];
};

struct bulletin {
    /* Oldest first: every result with an epoch above `older_epoch`. */
    struct bulletin_result *results;
    uint64_t older_epoch;
    size_t result_count;
    size_t result_bytes;
    struct incident *incidents; /* Newest first. */
};

void bulletin_free(struct bulletin *bulletin);
/* NULL before the first. */
const struct bulletin_result *bulletin_latest(const struct bulletin *bulletin);

/* These copy. They return false if out of memory. */
bool bulletin_post_result(struct bulletin *bulletin, const struct store_round *round);
bool bulletin_post_incident(struct bulletin *bulletin, const struct incident *incident);
/* Takes down a resolved incident once the store has it. */
void bulletin_remove_incident(struct bulletin *bulletin, uint64_t id);

#endif
