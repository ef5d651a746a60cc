/* What the files of the PostgreSQL store share. */
#ifndef SERVER_STORE_POSTGRES_H
#define SERVER_STORE_POSTGRES_H

#include <libpq-fe.h>

#include "server/store/sql.h"

struct postgres_store {
    struct sql sql;
    char *url;
    enum store_access access;
    int patience_ms; /* With a database that says nothing. */

    /* NULL after any failure, which thus ends the transaction too. It is in pipeline mode. */
    PGconn *connection;
    int backend; /* The process at the far end of the latest connection. */
    struct postgres_statement *statements;
    bool in_transaction;
    bool hung_up; /* The latest failure was that the database ended the connection. */

    /* Until then, calls fail at once as the last attempt to connect did. */
    uint64_t retry_ms;
    struct store_error refusal;
};

/* ---- postgres_driver.c ---- */

/* NULL if out of memory. It has yet to connect. */
struct postgres_store *postgres_new(const char *url, enum store_access access, int64_t id);

/* ---- postgres_connection.c ---- */

/* These return false, or NULL, with the error set and the connection closed. */

bool postgres_connect(struct postgres_store *self);
/* Takes the error from `result`, or if that is NULL, from the connection. */
bool postgres_failed(struct postgres_store *self, const PGresult *result);
/* Sends what is queued, and waits for all its answers. Returns the last, for PQclear(). */
PGresult *postgres_exchange(struct postgres_store *self);

void postgres_disconnect(struct postgres_store *self);

#endif
