/* The queue of alerts, and the silences. */
#include "server/store/sqlite.h"

static bool write_alert(struct sqlite_store *self, int64_t application, const struct alert *alert)
{
    if (alert->settled)
        return sqlite_run(self,
                          "DELETE FROM alerts WHERE receiver = ? AND incident = ?"
                          " AND (resolved_ms = 0 OR ?)",
                          SQL_VALUES(SQL_TEXT(alert->receiver), SQL_INTEGER(alert->incident),
                                     SQL_INTEGER(alert->resolved_ms != 0)));
    return sqlite_run(self,
                      "INSERT OR IGNORE INTO alerts (receiver, incident, application, kind,"
                      " opened_ms, resolved_ms, first_bad_epoch, detector, summary)"
                      " VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
                      SQL_VALUES(SQL_TEXT(alert->receiver), SQL_INTEGER(alert->incident),
                                 SQL_INTEGER(application), SQL_INTEGER(alert->kind),
                                 SQL_INTEGER(alert->opened_ms), SQL_INTEGER(alert->resolved_ms),
                                 SQL_INTEGER(alert->first_bad_epoch), SQL_TEXT(alert->detector),
                                 SQL_TEXT(alert->summary)));
}

static bool write_silence(struct sqlite_store *self, int64_t application,
                          const struct silence *silence)
{
    return sqlite_run(self, "INSERT OR REPLACE INTO silences VALUES (?, ?, ?, ?, ?)",
                      SQL_VALUES(SQL_INTEGER(application), SQL_TEXT(silence->detector),
                                 SQL_INTEGER(silence->incident), SQL_INTEGER(silence->since_ms),
                                 SQL_INTEGER(silence->until_ms))) &&
           sqlite_run(self, "DELETE FROM silences WHERE until_ms <= ?",
                      SQL_VALUES(SQL_INTEGER(silence->since_ms)));
}

bool sqlite_write_alerts(struct sqlite_store *self, int64_t application,
                         const struct store_entry *entry)
{
    for (const struct alert *it = entry->alerts; it; it = it->next)
        if (!write_alert(self, application, it))
            return false;
    return !entry->silence || write_silence(self, application, entry->silence);
}

bool sqlite_alerts(struct store *store, store_alert_visitor *visit, void *context)
{
    sqlite3_stmt *row = sqlite_begin(
        sqlite_of(store),
        "SELECT receiver, incident, kind, name, detector, summary, opened_ms, resolved_ms,"
        " first_bad_epoch FROM alerts JOIN applications ON applications.id = application"
        " ORDER BY alerts.id",
        NULL);
    for (bool more = true; more && sqlite_row(row);)
        more = visit(context, &(struct alert){
                                  .receiver = sqlite_text_at(row, 0),
                                  .incident = (uint64_t)sqlite3_column_int64(row, 1),
                                  .kind = (enum incident_kind)(
                                      (uint64_t)sqlite3_column_int64(row, 2) % INCIDENT_KINDS),
                                  .application = sqlite_text_at(row, 3),
                                  .detector = sqlite_text_at(row, 4),
                                  .summary = sqlite_text_at(row, 5),
                                  .opened_ms = sqlite3_column_int64(row, 6),
                                  .resolved_ms = sqlite3_column_int64(row, 7),
                                  .first_bad_epoch = (uint64_t)sqlite3_column_int64(row, 8),
                              });
    return sqlite_end(sqlite_of(store), row);
}

bool sqlite_silences(struct store *store, store_silence_visitor *visit, void *context)
{
    sqlite3_stmt *row = sqlite_begin(sqlite_of(store),
                                     "SELECT name, detector, incident, since_ms, until_ms"
                                     " FROM silences JOIN applications ON id = application",
                                     NULL);
    for (bool more = true; more && sqlite_row(row);)
        more = visit(context, &(struct silence){sqlite_text_at(row, 0), sqlite_text_at(row, 1),
                                                (uint64_t)sqlite3_column_int64(row, 2),
                                                sqlite3_column_int64(row, 3),
                                                sqlite3_column_int64(row, 4), NULL});
    return sqlite_end(sqlite_of(store), row);
}
