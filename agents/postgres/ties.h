/* Which sessions belong together, going by their names. All servers' watchers share one of these.
 */
#ifndef AGENTS_POSTGRES_TIES_H
#define AGENTS_POSTGRES_TIES_H

#include <pthread.h>
#include <regex.h>

#include "agents/postgres/census.h"
#include "agents/postgres/limits.h"

#define TIES_FDW_SETTING "fdw:%C:%c:%p"

/* A session as postgres_fdw names it to another server: all of its application_name. */
enum { TIES_NAME_SIZE = 64 };

struct caller {
    char name[TIES_NAME_SIZE];
    uint64_t start_us; /* To the second, and only from ties_caller_of(). */
};

struct ties {
    regex_t pattern;
    pthread_mutex_t lock;
    struct roll {
        struct caller *callers; /* Sorted. */
        size_t count;
    } rolls[LIMIT_POSTGRES_SERVERS];
};

/* The pattern's first group is a transaction's id. After a failure there is nothing to free. */
bool ties_init(struct ties *ties, const char *pattern, struct words *error);
void ties_free(struct ties *ties);

enum tie {
    TIE_NONE,
    TIE_DAMAGED, /* PostgreSQL may have cut the name short or replaced characters in it. */
    TIE_MADE
};

enum tie ties_transaction(const struct ties *ties, const struct session *session, struct words *id);

/* The session that this one works for through postgres_fdw. */
enum tie ties_caller_of(const struct session *session, struct caller *caller);

/* Notes the sessions of the server with this index, for ties_as_caller(). False without memory. */
bool ties_enrol(struct ties *ties, size_t server, const struct census *census);
/* The name of those who work for this session. It is damaged if it would be cut short, or if a
 * session of another server has the same. */
enum tie ties_as_caller(struct ties *ties, size_t server, const struct census *census,
                        const struct session *session, struct caller *caller);

#endif
