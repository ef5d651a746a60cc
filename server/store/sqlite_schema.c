#include <inttypes.h>

#include "server/store/sqlite.h"

enum { APPLICATION_ID = 0x5374696c }; /* "Stil" */

/* Step N takes a store from version N to N + 1. A released step never changes. An epoch or a time
 * of 0 does not apply. */
static const char *const steps[] = {
    /* `rounds` and `bytes` sum up the rounds that are not evidence, so retention needs no scan. */
    "CREATE TABLE applications ("
    "  id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE,"
    "  rounds INTEGER NOT NULL DEFAULT 0, bytes INTEGER NOT NULL DEFAULT 0,"
    "  events INTEGER NOT NULL DEFAULT 0,"
    "  audit_sequence INTEGER NOT NULL DEFAULT 0, audit_hash BLOB);"
    "CREATE TABLE memories (application INTEGER PRIMARY KEY, memory BLOB NOT NULL);"
    /* `pins` counts the incidents that have the round as evidence. */
    "CREATE TABLE rounds ("
    "  application INTEGER NOT NULL, epoch INTEGER NOT NULL, time_ms INTEGER NOT NULL,"
    "  pins INTEGER NOT NULL DEFAULT 0, bytes INTEGER NOT NULL, document_bytes INTEGER NOT NULL,"
    "  result TEXT NOT NULL, document BLOB NOT NULL, UNIQUE (application, epoch));"
    "CREATE INDEX loose_rounds ON rounds (application, epoch, time_ms, bytes) WHERE pins = 0;"
    "CREATE TABLE baselines ("
    "  application INTEGER NOT NULL, detector TEXT NOT NULL, last_good_epoch INTEGER NOT NULL,"
    "  unknown_epoch INTEGER NOT NULL, PRIMARY KEY (application, detector)) WITHOUT ROWID;"
    "CREATE TABLE incidents ("
    "  id INTEGER PRIMARY KEY AUTOINCREMENT, application INTEGER NOT NULL, kind INTEGER NOT NULL,"
    "  opened_ms INTEGER NOT NULL, resolved_ms INTEGER NOT NULL, last_good_epoch INTEGER NOT NULL,"
    "  first_bad_epoch INTEGER NOT NULL, resolved_epoch INTEGER NOT NULL, detector TEXT NOT NULL,"
    "  summary TEXT NOT NULL, evidence TEXT NOT NULL, acknowledged_ms INTEGER NOT NULL,"
    "  acknowledged_by TEXT, acknowledged_reason TEXT);"
    "CREATE INDEX incidents_by_application ON incidents (application, id);"
    "CREATE TABLE events ("
    "  id INTEGER PRIMARY KEY AUTOINCREMENT, application INTEGER NOT NULL,"
    "  time_ms INTEGER NOT NULL, epoch INTEGER NOT NULL, kind TEXT NOT NULL,"
    "  process TEXT NOT NULL, detail TEXT NOT NULL);"
    "CREATE INDEX events_by_application ON events (application, id);"
    "CREATE TABLE alerts ("
    "  id INTEGER PRIMARY KEY, receiver TEXT NOT NULL, incident INTEGER NOT NULL,"
    "  application INTEGER NOT NULL, kind INTEGER NOT NULL, opened_ms INTEGER NOT NULL,"
    "  resolved_ms INTEGER NOT NULL, first_bad_epoch INTEGER NOT NULL, detector TEXT NOT NULL,"
    "  summary TEXT NOT NULL, UNIQUE (receiver, incident, resolved_ms));"
    "CREATE TABLE silences ("
    "  application INTEGER NOT NULL, detector TEXT NOT NULL, incident INTEGER NOT NULL,"
    "  since_ms INTEGER NOT NULL, until_ms INTEGER NOT NULL,"
    "  PRIMARY KEY (application, detector, incident)) WITHOUT ROWID;"
    /* By name, so that a chain stays in sight whatever becomes of its application's row. */
    "CREATE TABLE audit ("
    "  application TEXT NOT NULL, sequence INTEGER NOT NULL, total TEXT NOT NULL,"
    "  first_ms INTEGER NOT NULL, last_ms INTEGER NOT NULL, previous BLOB NOT NULL,"
    "  hash BLOB NOT NULL, body_bytes INTEGER NOT NULL, body BLOB NOT NULL,"
    "  UNIQUE (application, sequence));"
    "CREATE TABLE audit_memories (application TEXT PRIMARY KEY, memory TEXT NOT NULL);"

    "CREATE TRIGGER round_added AFTER INSERT ON rounds WHEN new.pins = 0 BEGIN"
    "  UPDATE applications SET rounds = rounds + 1, bytes = bytes + new.bytes"
    "  WHERE id = new.application; END;"
    "CREATE TRIGGER round_removed AFTER DELETE ON rounds WHEN old.pins = 0 BEGIN"
    "  UPDATE applications SET rounds = rounds - 1, bytes = bytes - old.bytes"
    "  WHERE id = old.application; END;"
    "CREATE TRIGGER round_pinned AFTER UPDATE OF pins ON rounds BEGIN"
    "  UPDATE applications SET rounds = rounds + (new.pins = 0) - (old.pins = 0),"
    "    bytes = bytes + new.bytes * ((new.pins = 0) - (old.pins = 0))"
    "  WHERE id = new.application; END;"
    "CREATE TRIGGER incident_added AFTER INSERT ON incidents BEGIN"
    "  UPDATE rounds SET pins = pins + 1 WHERE application = new.application"
    "  AND epoch IN (new.last_good_epoch, new.first_bad_epoch); END;"
    "CREATE TRIGGER incident_removed AFTER DELETE ON incidents BEGIN"
    "  UPDATE rounds SET pins = pins - 1 WHERE application = old.application"
    "  AND epoch IN (old.last_good_epoch, old.first_bad_epoch); END;"
    "CREATE TRIGGER event_added AFTER INSERT ON events BEGIN"
    "  UPDATE applications SET events = events + 1 WHERE id = new.application; END;"
    "CREATE TRIGGER event_removed AFTER DELETE ON events BEGIN"
    "  UPDATE applications SET events = events - 1 WHERE id = old.application; END;",
};

enum { VERSION = sizeof steps / sizeof *steps };

bool sqlite_check_schema(struct sqlite_store *self, enum store_access access)
{
    int64_t version;
    int64_t owner;
    int64_t tables;
    if (!sqlite_number(self, "PRAGMA user_version", NULL, &version) ||
        !sqlite_number(self, "PRAGMA application_id", NULL, &owner) ||
        !sqlite_number(self, "SELECT count(*) FROM sqlite_master", NULL, &tables))
        return false;
    if (version > VERSION)
        return sqlite_fail(self,
                           "a newer Stillpoint wrote it (schema %" PRId64 ", and this one knows "
                           "%d); upgrade, or use another folder",
                           version, VERSION);
    if (version < 0 || (owner != APPLICATION_ID && (version || tables)))
        return sqlite_fail(self, "its database is not Stillpoint's");
    if (version < VERSION && access == STORE_READ)
        return sqlite_fail(self, "it has an older schema; `stillpoint serve` upgrades it");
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
        !sqlite_number(self, "PRAGMA user_version", NULL, &version))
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
