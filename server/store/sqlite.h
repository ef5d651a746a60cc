/* What the files of the SQLite store share. */
#ifndef SERVER_STORE_SQLITE_H
#define SERVER_STORE_SQLITE_H

#include <sqlite3.h>

#include "server/store/sql.h"

struct sqlite_store {
    struct sql sql;
    sqlite3 *database;
    int folder; /* Holds the writer's lock. */
    struct sqlite_statement *statements;
};

/* ---- sqlite_driver.c ---- */

/* The `result` of its rows is a sqlite3_stmt. */
extern const struct sql_driver sqlite_driver;

/* Sets the store's error from SQLite's, and returns false. */
bool sqlite_failed(struct sqlite_store *self);

/* ---- sqlite_schema.c ---- */

/* Reads only, and refuses what this version cannot use. */
bool sqlite_check_schema(struct sqlite_store *self, enum store_access access);
bool sqlite_upgrade_schema(struct sqlite_store *self);

#endif
