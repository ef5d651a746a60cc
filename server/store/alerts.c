/* The queue of alerts, and the silences. */
#include "server/store/sql.h"

static bool write_alert(struct sql *self, int64_t application, const struct alert *alert)
{
    if (alert->settled)
        return sql_run(self,
                       "DELETE FROM alerts WHERE receiver = ? AND incident = ?"
                       " AND (resolved_ms = 0 OR ? != 0)",
                       SQL_VALUES(SQL_TEXT(alert->receiver), SQL_INTEGER(alert->incident),
                                  SQL_INTEGER(alert->resolved_ms != 0)));
    return sql_run(self,
                   "INSERT INTO alerts (receiver, incident, application, kind,"
                   " opened_ms, resolved_ms, first_bad_epoch, detector, summary)"
                   " VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
                   SQL_VALUES(SQL_TEXT(alert->receiver), SQL_INTEGER(alert->incident),
                              SQL_INTEGER(application), SQL_INTEGER(alert->kind),
                              SQL_INTEGER(alert->opened_ms), SQL_INTEGER(alert->resolved_ms),
                              SQL_INTEGER(alert->first_bad_epoch), SQL_TEXT(alert->detector),
                              SQL_TEXT(alert->summary)));
}

static bool write_silence(struct sql *self, int64_t application, const struct silence *silence)
{
    return sql_run(self,
                   "INSERT INTO silences VALUES (?, ?, ?, ?, ?)"
                   " ON CONFLICT (application, detector, incident) DO UPDATE"
                   " SET since_ms = excluded.since_ms, until_ms = excluded.until_ms",
                   SQL_VALUES(SQL_INTEGER(application), SQL_TEXT(silence->detector),
                              SQL_INTEGER(silence->incident), SQL_INTEGER(silence->since_ms),
                              SQL_INTEGER(silence->until_ms))) &&
           sql_run(self, "DELETE FROM silences WHERE application = ? AND until_ms <= ?",
                   SQL_VALUES(SQL_INTEGER(application), SQL_INTEGER(silence->since_ms)));
}

bool sql_write_alerts(struct sql *self, int64_t application, const struct store_entry *entry)
{
    for (const struct alert *it = entry->alerts; it; it = it->next)
        if (!write_alert(self, application, it))
            return false;
    return !entry->silence || write_silence(self, application, entry->silence);
}

bool sql_alerts(struct store *store, const char *application, store_alert_visitor *visit,
                void *context)
{
    struct sql_rows row = sql_query(
        sql_of(store),
        "SELECT receiver, incident, kind, name, detector, summary, opened_ms, resolved_ms,"
        " first_bad_epoch FROM alerts JOIN applications ON applications.id = application"
        " WHERE ?1 IS NULL OR name = ?1 ORDER BY alerts.id",
        SQL_VALUES(SQL_TEXT(application)));
    for (bool more = true; more && sql_row(&row);)
        more = visit(context, &(struct alert){
                                  .receiver = sql_text(&row, 0),
                                  .incident = sql_count(&row, 1),
                                  .kind = (enum incident_kind)(sql_count(&row, 2) % INCIDENT_KINDS),
                                  .application = sql_text(&row, 3),
                                  .detector = sql_text(&row, 4),
                                  .summary = sql_text(&row, 5),
                                  .opened_ms = sql_integer(&row, 6),
                                  .resolved_ms = sql_integer(&row, 7),
                                  .first_bad_epoch = sql_count(&row, 8),
                              });
    return sql_end(&row);
}

bool sql_silences(struct store *store, const char *application, store_silence_visitor *visit,
                  void *context)
{
    struct sql_rows row =
        sql_query(sql_of(store),
                  "SELECT name, detector, incident, since_ms, until_ms"
                  " FROM silences JOIN applications ON id = application"
                  " WHERE ?1 IS NULL OR name = ?1 ORDER BY name, detector, incident",
                  SQL_VALUES(SQL_TEXT(application)));
    for (bool more = true; more && sql_row(&row);)
        more = visit(context,
                     &(struct silence){sql_text(&row, 0), sql_text(&row, 1), sql_count(&row, 2),
                                       sql_integer(&row, 3), sql_integer(&row, 4), NULL});
    return sql_end(&row);
}
