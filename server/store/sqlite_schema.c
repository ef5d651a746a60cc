#include <inttypes.h>

#include "server/store/schema.h"
#include "server/store/sqlite.h"

enum { APPLICATION_ID = 0x5374696c }; /* "Stil" */

#define INT "INTEGER"
#define TEXT "TEXT"
#define BLOB "BLOB"
#define SERIAL "INTEGER PRIMARY KEY AUTOINCREMENT"
#define CLUSTERED " WITHOUT ROWID"
#define TRIGGER(name, event, condition, statement)                                                 \
    "CREATE TRIGGER " name " AFTER " event " WHEN " condition " BEGIN " statement "; END;"

#pragma GCC diagnostic ignored "-Woverlength-strings"
static const char *const steps[] = SCHEMA_STEPS;

enum { VERSION = sizeof steps / sizeof *steps };

bool sqlite_check_schema(struct sqlite_store *self, enum store_access access)
{
    int64_t version;
    int64_t owner;
    int64_t tables;
    if (!sql_number(&self->sql, "PRAGMA user_version", NULL, &version) ||
        !sql_number(&self->sql, "PRAGMA application_id", NULL, &owner) ||
        !sql_number(&self->sql, "SELECT count(*) FROM sqlite_master", NULL, &tables))
        return false;
    if (version > VERSION)
        return sql_fail(&self->sql,
                        "a newer Stillpoint wrote it (schema %" PRId64 ", and this one knows "
                        "%d); upgrade, or use another folder",
                        version, VERSION);
    if (version < 0 || (owner != APPLICATION_ID && (version || tables)))
        return sql_fail(&self->sql, "its database is not Stillpoint's");
    if (version < VERSION && access == STORE_READ)
        return sql_fail(&self->sql, "it has an older schema; `stillpoint serve` upgrades it");
    return true;
}

static bool run_script(struct sqlite_store *self, const char *sql)
{
    return sqlite3_exec(self->database, sql, NULL, NULL, NULL) == SQLITE_OK || sqlite_failed(self);
}

bool sqlite_upgrade_schema(struct sqlite_store *self)
{
    int64_t version;
    if (!run_script(self, "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
                          "PRAGMA journal_size_limit = 16777216; PRAGMA secure_delete = OFF;"
                          "PRAGMA temp_store = MEMORY") ||
        !sql_number(&self->sql, "PRAGMA user_version", NULL, &version))
        return false;
    for (; version < VERSION; version++) {
        char finish[96];
        snprintf(finish, sizeof finish,
                 "PRAGMA application_id = %d; PRAGMA user_version = %d; COMMIT", APPLICATION_ID,
                 (int)version + 1);
        if (!run_script(self, "BEGIN IMMEDIATE") || !run_script(self, steps[version]) ||
            !run_script(self, finish))
            return false;
    }
    return true;
}
