#include <string.h>

#include "server/store/sql.h"

/* One entry on its way into the open transaction. */
struct writing {
    struct sql *self;
    const struct store_entry *entry;
    const struct store_retention *retention;
    /* From its application's row. */
    int64_t application;
    int64_t server;
    uint64_t fence;
    uint64_t written;
};

/* Its row stays locked, so the lease cannot pass to another server before the commit. */
static bool look_up(struct writing *writing)
{
    struct sql_rows row =
        sql_query(writing->self,
                  "SELECT id, server, fence, written FROM applications WHERE name = ? FOR UPDATE",
                  SQL_VALUES(SQL_TEXT(writing->entry->application)));
    if (sql_row(&row)) {
        writing->application = sql_integer(&row, 0);
        writing->server = sql_integer(&row, 1);
        writing->fence = sql_count(&row, 2);
        writing->written = sql_count(&row, 3);
    }
    return sql_end(&row);
}

static bool find_application(struct writing *writing)
{
    return look_up(writing) &&
           (writing->application ||
            (sql_run(writing->self, "INSERT INTO applications (name) VALUES (?)",
                     SQL_VALUES(SQL_TEXT(writing->entry->application))) &&
             look_up(writing)));
}

static bool check_lease(const struct writing *writing)
{
    struct sql *self = writing->self;
    uint64_t fence = writing->entry->fence;
    if (writing->fence == fence && writing->server == (fence ? self->id : 0))
        return true;
    sql_fail(self, "this server's lease on \"%.200s\" has ended", writing->entry->application);
    self->store.error.fenced = writing->entry;
    return false;
}

static bool write_round(const struct writing *writing)
{
    const struct store_round *round = &writing->entry->round;
    return !round->epoch ||
           sql_run(writing->self,
                   "INSERT INTO rounds (application, epoch, time_ms, bytes,"
                   " document_bytes, result, document) VALUES (?, ?, ?, ?, ?, ?, ?)"
                   " ON CONFLICT DO NOTHING",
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
    bool ok = sql_run(writing->self, "DELETE FROM baselines WHERE application = ?",
                      SQL_VALUES(SQL_INTEGER(writing->application)));
    for (size_t i = 0; ok && i < writing->entry->baseline_count; i++) {
        const struct incident_baseline *baseline = &writing->entry->baselines[i];
        ok = sql_run(writing->self, "INSERT INTO baselines VALUES (?, ?, ?, ?)",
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
        if (!sql_run(writing->self,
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
                                SQL_INTEGER(it->first_bad_epoch), SQL_INTEGER(it->resolved_epoch),
                                SQL_TEXT(it->detector), SQL_TEXT(it->summary),
                                SQL_TEXT(it->evidence), SQL_INTEGER(it->acknowledged_ms),
                                SQL_TEXT(it->acknowledged_by), SQL_TEXT(it->acknowledged_reason))))
            return false;
    return sql_run(
        writing->self,
        "DELETE FROM incidents WHERE id IN (SELECT id FROM incidents"
        " WHERE application = ? AND resolved_ms != 0"
        " ORDER BY id DESC LIMIT 9223372036854775807 OFFSET ?)",
        SQL_VALUES(SQL_INTEGER(writing->application), SQL_INTEGER(writing->retention->incidents)));
}

static bool write_events(const struct writing *writing)
{
    if (!writing->entry->events)
        return true;
    for (const struct store_event *event = writing->entry->events; event; event = event->next)
        if (!sql_run(writing->self,
                     "INSERT INTO events (application, time_ms, epoch, kind, process, detail)"
                     " VALUES (?, ?, ?, ?, ?, ?)",
                     SQL_VALUES(SQL_INTEGER(writing->application), SQL_INTEGER(event->time_ms),
                                SQL_INTEGER(event->epoch), SQL_TEXT(event->kind),
                                SQL_TEXT(event->process), SQL_TEXT(event->detail))))
            return false;
    return sql_run(
        writing->self,
        "DELETE FROM events WHERE id IN (SELECT id FROM events WHERE application = ?1"
        " ORDER BY id LIMIT (SELECT CASE WHEN events > ?2 THEN events - ?2 ELSE 0 END"
        " FROM applications WHERE id = ?1))",
        SQL_VALUES(SQL_INTEGER(writing->application), SQL_INTEGER(writing->retention->events)));
}

static bool write_memory(const struct writing *writing)
{
    return !writing->entry->memory.data ||
           sql_run(writing->self,
                   "INSERT INTO memories VALUES (?, ?)"
                   " ON CONFLICT (application) DO UPDATE SET memory = excluded.memory",
                   SQL_VALUES(SQL_INTEGER(writing->application), SQL_BLOB(writing->entry->memory)));
}

static bool write_alerts(const struct writing *writing)
{
    return sql_write_alerts(writing->self, writing->application, writing->entry);
}

static bool write_traces(const struct writing *writing)
{
    return sql_write_traces(writing->self, writing->application, writing->entry);
}

static bool write_audit(const struct writing *writing)
{
    return sql_write_audit(writing->self, writing->entry);
}

static bool write_serial(const struct writing *writing)
{
    return !writing->entry->fence ||
           sql_run(
               writing->self, "UPDATE applications SET written = ? WHERE id = ?",
               SQL_VALUES(SQL_INTEGER(writing->entry->serial), SQL_INTEGER(writing->application)));
}

static bool trim_rounds(const struct writing *writing)
{
    return sql_trim_rounds(writing->self, writing->application, writing->retention);
}

/* In order: an incident pins a round that is there, before retention looks at it. */
static bool (*const parts[])(const struct writing *) = {
    write_round,  write_baselines, write_incidents, write_traces, write_events,
    write_memory, write_audit,     write_alerts,    write_serial, trim_rounds,
};

static bool write_entry(struct writing *writing)
{
    bool ok = find_application(writing) && check_lease(writing);
    if (ok && writing->entry->fence && writing->entry->serial <= writing->written)
        return true;
    for (size_t part = 0; ok && part < sizeof parts / sizeof *parts; part++)
        ok = parts[part](writing);
    return ok;
}

bool sql_write(struct store *store, const struct store_entry *const *entries, size_t count,
               const struct store_retention *retention)
{
    struct sql *self = sql_of(store);
    bool ok = self->driver->begin(self);
    for (size_t i = 0; ok && i < count; i++)
        ok = write_entry(
            &(struct writing){.self = self, .entry = entries[i], .retention = retention});
    return sql_conclude(self, ok && sql_trim_bytes(self, retention->bytes));
}
