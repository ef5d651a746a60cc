/*
 * What one server shows of its sessions and their waits. A parallel query is one session, its
 * leader's. Times are the server's, in microseconds; 0 is none. Texts are raw, and never NULL.
 */
#ifndef AGENTS_POSTGRES_CENSUS_H
#define AGENTS_POSTGRES_CENSUS_H

#include <stdint.h>

#include "agents/postgres/database.h"

enum session_state {
    SESSION_RUNNING, /* Or waiting for a lock, or not known. */
    SESSION_CALLING, /* It waits in an extension, such as postgres_fdw. */
    SESSION_IDLE,
    SESSION_IDLE_IN_TRANSACTION,
    SESSION_PREPARED
};

/* A prepared transaction's id is this plus its xid. Any other session's is its pid. */
#define CENSUS_PREPARED (UINT64_C(1) << 32)

struct lock_wait {
    uint64_t pid; /* The session's, or one of its parallel workers'. */
    uint64_t start_us;
    const char *mode;
    const char *object; /* In words. */
    const char *tag;    /* Equal for the waits in one queue. */
    struct session **blockers;
    size_t blocker_count;
};

struct session {
    uint64_t id;
    uint64_t leader; /* Of a parallel worker, or 0. */
    enum session_state state;
    bool client;  /* Not one of the server's own processes. */
    bool stalled; /* It waits for a lock, or for its parallel workers. */
    uint64_t start_us, transaction_start_us, state_change_us;
    const char *name; /* Its application_name, or a prepared transaction's identifier. */
    const char *role, *role_oid, *database, *database_oid, *query;
    struct lock_wait *wait; /* Its oldest, or NULL. */
    uint64_t wait_starts;   /* The sum over its processes' waits. */
    uint64_t digest;        /* For picture.c: the `changes` of its task. */
};

enum {
    CENSUS_TIMERS,
    CENSUS_SERVER,
    CENSUS_SESSIONS,
    CENSUS_PREPARED_LIST,
    CENSUS_WAITS,
    CENSUS_RESULTS
};

struct census {
    uint64_t now_us;
    const char *cluster;
    const char *role; /* Ours, quoted for SQL. */
    bool may_cancel;
    struct session *sessions; /* By id. Idle ones are left out unless they may be blockers. */
    size_t session_count;
    struct lock_wait *waits;
    size_t wait_count;
    bool partial; /* Some waits are left out. */
    PGresult *results[CENSUS_RESULTS];
};

/* Replaces the census, which may be zeroed. On failure it is empty, and the database says why. */
bool census_take(struct census *census, struct database *database);
void census_free(struct census *census);

/* NULL if there is no such session. */
struct session *census_find(const struct census *census, uint64_t id);

static inline uint64_t census_age_ms(const struct census *census, uint64_t since_us)
{
    return since_us != 0 && since_us < census->now_us ? (census->now_us - since_us) / 1000 : 0;
}

/* Cancels the session's statement if it is still in the wait that its census showed. */
bool census_cancel(const struct session *session, struct database *database, bool *cancelled);

#endif
