#include <string.h>

#include "server/store/sqlite.h"

/* Lowering a limit removes the excess over several transactions, so that none of them stalls. */
enum { REMOVALS_AT_ONCE = 1000 };

/* One entry on its way into the open transaction. */
struct writing {
    struct sqlite_store *self;
    const struct store_entry *entry;
    const struct store_retention *retention;
    int64_t application;
};

static bool find_application(struct writing *writing)
{
    const struct sqlite_value *name = SQL_VALUES(SQL_TEXT(writing->entry->application));
    return sqlite_run(writing->self, "INSERT OR IGNORE INTO applications (name) VALUES (?)",
                      name) &&
           sqlite_number(writing->self, "SELECT id FROM applications WHERE name = ?", name,
                         &writing->application);
}

static bool write_round(const struct writing *writing)
{
    const struct store_round *round = &writing->entry->round;
    return !round->epoch ||
           sqlite_run(writing->self,
                      "INSERT OR IGNORE INTO rounds (application, epoch, time_ms, bytes,"
                      " document_bytes, result, document) VALUES (?, ?, ?, ?, ?, ?, ?)",
                      SQL_VALUES(SQL_INTEGER(writing->application), SQL_INTEGER(round->epoch),
                                 SQL_INTEGER(round->time_ms),
                                 SQL_INTEGER(strlen(round->result) + round->document.size),
                                 SQL_INTEGER(round->document_bytes), SQL_TEXT(round->result),
                                 SQL_BLOB(round->document)));
}

static bool write_baselines(const struct writing *writing)
{
    if (!writing->entry->round.epoch)
        return true;
    bool ok = sqlite_run(writing->self, "DELETE FROM baselines WHERE application = ?",
                         SQL_VALUES(SQL_INTEGER(writing->application)));
    for (size_t i = 0; ok && i < writing->entry->baseline_count; i++) {
        const struct incident_baseline *baseline = &writing->entry->baselines[i];
        ok = sqlite_run(writing->self, "INSERT INTO baselines VALUES (?, ?, ?, ?)",
                        SQL_VALUES(SQL_INTEGER(writing->application), SQL_TEXT(baseline->detector),
                                   SQL_INTEGER(baseline->last_good_epoch),
                                   SQL_INTEGER(baseline->unknown_epoch)));
    }
    return ok;
}

static bool write_incidents(const struct writing *writing)
{
    if (!writing->entry->incidents)
        return true;
    for (const struct incident *it = writing->entry->incidents; it; it = it->next)
        if (!sqlite_run(writing->self,
                        "INSERT INTO incidents (id, application, kind, opened_ms, resolved_ms,"
                        " last_good_epoch, first_bad_epoch, resolved_epoch, detector, summary,"
                        " evidence, acknowledged_ms, acknowledged_by, acknowledged_reason)"
                        " VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
                        " ON CONFLICT (id) DO UPDATE SET resolved_ms = excluded.resolved_ms,"
                        " resolved_epoch = excluded.resolved_epoch,"
                        " acknowledged_ms = excluded.acknowledged_ms,"
                        " acknowledged_by = excluded.acknowledged_by,"
                        " acknowledged_reason = excluded.acknowledged_reason",
                        SQL_VALUES(SQL_INTEGER(it->id), SQL_INTEGER(writing->application),
                                   SQL_INTEGER(it->kind), SQL_INTEGER(it->opened_ms),
                                   SQL_INTEGER(it->resolved_ms), SQL_INTEGER(it->last_good_epoch),
                                   SQL_INTEGER(it->first_bad_epoch),
                                   SQL_INTEGER(it->resolved_epoch), SQL_TEXT(it->detector),
                                   SQL_TEXT(it->summary), SQL_TEXT(it->evidence),
                                   SQL_INTEGER(it->acknowledged_ms), SQL_TEXT(it->acknowledged_by),
                                   SQL_TEXT(it->acknowledged_reason))))
            return false;
    return sqlite_run(
        writing->self,
        "DELETE FROM incidents WHERE id IN (SELECT id FROM incidents"
        " WHERE application = ? AND resolved_ms != 0"
        " ORDER BY id DESC LIMIT -1 OFFSET ?)",
        SQL_VALUES(SQL_INTEGER(writing->application), SQL_INTEGER(writing->retention->incidents)));
}

static bool write_events(const struct writing *writing)
{
    if (!writing->entry->events)
        return true;
    for (const struct store_event *event = writing->entry->events; event; event = event->next)
        if (!sqlite_run(writing->self,
                        "INSERT INTO events (application, time_ms, epoch, kind, process, detail)"
                        " VALUES (?, ?, ?, ?, ?, ?)",
                        SQL_VALUES(SQL_INTEGER(writing->application), SQL_INTEGER(event->time_ms),
                                   SQL_INTEGER(event->epoch), SQL_TEXT(event->kind),
                                   SQL_TEXT(event->process), SQL_TEXT(event->detail))))
            return false;
    return sqlite_run(
        writing->self,
        "DELETE FROM events WHERE id IN (SELECT id FROM events WHERE application = ?1"
        " ORDER BY id LIMIT (SELECT max(0, events - ?2) FROM applications"
        " WHERE id = ?1))",
        SQL_VALUES(SQL_INTEGER(writing->application), SQL_INTEGER(writing->retention->events)));
}

static bool write_memory(const struct writing *writing)
{
    return !writing->entry->memory.data ||
           sqlite_run(
               writing->self, "INSERT OR REPLACE INTO memories VALUES (?, ?)",
               SQL_VALUES(SQL_INTEGER(writing->application), SQL_BLOB(writing->entry->memory)));
}

static bool write_alerts(const struct writing *writing)
{
    return sqlite_write_alerts(writing->self, writing->application, writing->entry);
}

static bool write_audit(const struct writing *writing)
{
    return sqlite_write_audit(writing->self, writing->entry);
}

/* The oldest round that may go, of the application `owner`. */
#define OLDEST_ROUND                                                                               \
    "(SELECT rowid FROM rounds INDEXED BY loose_rounds WHERE application = owner.id AND pins = 0"  \
    " AND epoch < (SELECT max(epoch) FROM rounds WHERE application = owner.id)"                    \
    " AND NOT EXISTS (SELECT 1 FROM baselines WHERE application = owner.id"                        \
    "                 AND epoch IN (last_good_epoch, unknown_epoch))"                              \
    " ORDER BY epoch LIMIT 1)"

static bool remove_repeatedly(struct sqlite_store *self, const char *sql,
                              const struct sqlite_value *values)
{
    for (int i = 0; i < REMOVALS_AT_ONCE; i++) {
        if (!sqlite_run(self, sql, values))
            return false;
        if (sqlite3_changes(self->database) == 0)
            break;
    }
    return true;
}

static bool remove_old_rounds(const struct writing *writing)
{
    return remove_repeatedly(
        writing->self,
        "DELETE FROM rounds"
        " WHERE rowid = (SELECT " OLDEST_ROUND " FROM applications AS owner WHERE id = ?1)"
        " AND (time_ms < ?2 OR (SELECT rounds FROM applications WHERE id = ?1) > ?3)",
        SQL_VALUES(SQL_INTEGER(writing->application), SQL_INTEGER(writing->retention->oldest_ms),
                   SQL_INTEGER(writing->retention->rounds)));
}

static bool remove_excess_bytes(struct sqlite_store *self, uint64_t limit)
{
    return remove_repeatedly(self,
                             "DELETE FROM rounds WHERE rowid ="
                             " CASE WHEN (SELECT sum(bytes) FROM applications) > ? THEN"
                             " (SELECT " OLDEST_ROUND " AS oldest FROM applications AS owner"
                             "  WHERE oldest IS NOT NULL ORDER BY bytes DESC LIMIT 1) END",
                             SQL_VALUES(SQL_INTEGER(limit)));
}

/* In order: an incident pins a round that is there, before retention looks at it. */
static bool (*const parts[])(const struct writing *) = {
    write_round,  write_baselines, write_incidents, write_events,
    write_memory, write_audit,     write_alerts,    remove_old_rounds,
};

bool sqlite_write(struct store *store, const struct store_entry *const *entries, size_t count,
                  const struct store_retention *retention)
{
    struct sqlite_store *self = sqlite_of(store);
    bool ok = sqlite_run(self, "BEGIN IMMEDIATE", NULL);
    for (size_t i = 0; ok && i < count; i++) {
        struct writing writing = {.self = self, .entry = entries[i], .retention = retention};
        ok = find_application(&writing);
        for (size_t part = 0; ok && part < sizeof parts / sizeof *parts; part++)
            ok = parts[part](&writing);
    }
    if (ok && remove_excess_bytes(self, retention->bytes) && sqlite_run(self, "COMMIT", NULL))
        return true;
    if (!sqlite3_get_autocommit(self->database))
        sqlite3_exec(self->database, "ROLLBACK", NULL, NULL, NULL);
    return false;
}
