/* One connection to a PostgreSQL server. Its calls block, though not for ever. */
#ifndef AGENTS_POSTGRES_DATABASE_H
#define AGENTS_POSTGRES_DATABASE_H

#include <libpq-fe.h>
#include <stdbool.h>
#include <stddef.h>

#include "agents/postgres/wording.h"

struct database {
    const char *conninfo;
    PGconn *connection; /* NULL while there is none. */
    struct words error; /* Why the latest call failed. */
};

/* Checks `conninfo`, and names the server after its host and port. */
bool database_name(struct database *database, struct words *name);

bool database_connect(struct database *database);
void database_disconnect(struct database *database);

/* Runs statements as one transaction that changes no setting for good, so that a pooler may stand
 * in between. Exactly `count` of them return rows, which the caller clears even after a failure. A
 * connection that has broken or stays silent is closed. */
bool database_query(struct database *database, const char *statements, PGresult **results,
                    size_t count);
__attribute__((format(printf, 2, 3))) bool database_fail(struct database *database,
                                                         const char *format, ...);

#endif
