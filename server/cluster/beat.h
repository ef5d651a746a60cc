/* One turn at the database, for a thread to run: it renews this server's leases, does the chores
 * that the turn before called for, and reads the directory. */
#ifndef SERVER_CLUSTER_BEAT_H
#define SERVER_CLUSTER_BEAT_H

#include "server/cluster/directory.h"

enum chore_kind { CHORE_EVICT, CHORE_RELEASE, CHORE_ANNOUNCE, CHORE_TAKE };

struct chore {
    enum chore_kind kind;
    int64_t server;  /* To evict. */
    uint64_t number; /* Its beat, or the lease's fence. */
    uint64_t taken;  /* Afterwards: the fence of a lease that was taken; or 0. */
    struct chore *prev, *next;
    char application[];
};

struct beat {
    struct leases *leases;
    struct lease_server self;
    struct chore *chores;

    /* Afterwards. */
    bool ok;
    struct directory directory;
    uint64_t last_incident_id;
    struct store_error error;
};

/* Adds a chore to a list. Without memory it does not; the next directory calls for it again. */
void chore_add(struct chore **chores, enum chore_kind kind, const char *application, int64_t server,
               uint64_t number);
void chore_free_list(struct chore *chores);

/* It blocks. Chores that would hold up the next renewal are left undone. */
void beat_run(struct beat *beat);

#endif
