#include "server/store/sqlite.h"

#define OF_APPLICATION "application = (SELECT id FROM applications WHERE name = ?1)"
#define QUERY_VALUES(query)                                                                        \
    SQL_TEXT((query)->application), SQL_INTEGER((query)->first), SQL_INTEGER((query)->last)

static uint64_t count_at(sqlite3_stmt *row, int column)
{
    return (uint64_t)sqlite3_column_int64(row, column);
}

bool sqlite_applications(struct store *store, store_application_visitor *visit, void *context)
{
    sqlite3_stmt *row =
        sqlite_begin(sqlite_of(store),
                     "SELECT name, memories.memory, audit_memories.memory FROM applications"
                     " LEFT JOIN memories ON memories.application = id"
                     " LEFT JOIN audit_memories ON audit_memories.application = name"
                     " ORDER BY name",
                     NULL);
    for (bool more = true; more && sqlite_row(row);)
        more = visit(context,
                     &(struct store_application){sqlite_text_at(row, 0), sqlite_bytes_at(row, 1),
                                                 sqlite_text_at(row, 2)});
    return sqlite_end(sqlite_of(store), row);
}

bool sqlite_baselines(struct store *store, const char *application, store_baseline_visitor *visit,
                      void *context)
{
    sqlite3_stmt *row = sqlite_begin(
        sqlite_of(store),
        "SELECT detector, last_good_epoch, unknown_epoch FROM baselines WHERE " OF_APPLICATION,
        SQL_VALUES(SQL_TEXT(application)));
    for (bool more = true; more && sqlite_row(row);)
        more = visit(context, &(struct incident_baseline){sqlite_text_at(row, 0), count_at(row, 1),
                                                          count_at(row, 2)});
    return sqlite_end(sqlite_of(store), row);
}

#define SELECT_ROUNDS                                                                              \
    "SELECT epoch, time_ms, document_bytes, CASE WHEN ?4 THEN result END,"                         \
    " CASE WHEN ?5 THEN document END FROM rounds"                                                  \
    " WHERE " OF_APPLICATION " AND epoch BETWEEN ?2 AND ?3 ORDER BY epoch"

bool sqlite_rounds(struct store *store, const struct store_query *query, store_round_visitor *visit,
                   void *context)
{
    sqlite3_stmt *row =
        sqlite_begin(sqlite_of(store), query->newest_first ? SELECT_ROUNDS " DESC" : SELECT_ROUNDS,
                     SQL_VALUES(QUERY_VALUES(query), SQL_INTEGER(query->parts & STORE_RESULT),
                                SQL_INTEGER(query->parts & STORE_DOCUMENT)));
    for (bool more = true; more && sqlite_row(row);)
        more = visit(context, &(struct store_round){.epoch = count_at(row, 0),
                                                    .time_ms = sqlite3_column_int64(row, 1),
                                                    .document_bytes = count_at(row, 2),
                                                    .result = sqlite_text_at(row, 3),
                                                    .document = sqlite_bytes_at(row, 4)});
    return sqlite_end(sqlite_of(store), row);
}

#define SELECT_INCIDENTS(condition)                                                                \
    "SELECT incidents.id, kind, name, detector, summary, evidence, opened_ms, resolved_ms,"        \
    " last_good_epoch, first_bad_epoch, resolved_epoch, acknowledged_ms, acknowledged_by,"         \
    " acknowledged_reason"                                                                         \
    " FROM incidents JOIN applications ON applications.id = application"                           \
    " WHERE incidents.id BETWEEN ?2 AND ?3 AND NOT (?4 AND resolved_ms)" condition                 \
    " ORDER BY incidents.id DESC"

bool sqlite_incidents(struct store *store, const struct store_query *query,
                      store_incident_visitor *visit, void *context)
{
    sqlite3_stmt *row =
        sqlite_begin(sqlite_of(store),
                     query->application ? SELECT_INCIDENTS(" AND name = ?1") : SELECT_INCIDENTS(""),
                     SQL_VALUES(QUERY_VALUES(query), SQL_INTEGER(query->open_only)));
    for (bool more = true; more && sqlite_row(row);)
        more = visit(context, &(struct incident){
                                  .id = count_at(row, 0),
                                  .kind = (enum incident_kind)(count_at(row, 1) % INCIDENT_KINDS),
                                  .application = sqlite_text_at(row, 2),
                                  .detector = sqlite_text_at(row, 3),
                                  .summary = sqlite_text_at(row, 4),
                                  .evidence = sqlite_text_at(row, 5),
                                  .opened_ms = sqlite3_column_int64(row, 6),
                                  .resolved_ms = sqlite3_column_int64(row, 7),
                                  .last_good_epoch = count_at(row, 8),
                                  .first_bad_epoch = count_at(row, 9),
                                  .resolved_epoch = count_at(row, 10),
                                  .acknowledged_ms = sqlite3_column_int64(row, 11),
                                  .acknowledged_by = sqlite_text_at(row, 12),
                                  .acknowledged_reason = sqlite_text_at(row, 13),
                              });
    return sqlite_end(sqlite_of(store), row);
}

bool sqlite_events(struct store *store, const struct store_query *query, store_event_visitor *visit,
                   void *context)
{
    sqlite3_stmt *row =
        sqlite_begin(sqlite_of(store),
                     "SELECT id, time_ms, epoch, kind, process, detail FROM events"
                     " WHERE " OF_APPLICATION " AND id BETWEEN ?2 AND ?3 ORDER BY id",
                     SQL_VALUES(QUERY_VALUES(query)));
    for (bool more = true; more && sqlite_row(row);)
        more = visit(context, &(struct store_event){.id = count_at(row, 0),
                                                    .time_ms = sqlite3_column_int64(row, 1),
                                                    .epoch = count_at(row, 2),
                                                    .kind = sqlite_text_at(row, 3),
                                                    .process = sqlite_text_at(row, 4),
                                                    .detail = sqlite_text_at(row, 5)});
    return sqlite_end(sqlite_of(store), row);
}

bool sqlite_last_incident_id(struct store *store, uint64_t *id)
{
    int64_t number;
    bool ok =
        sqlite_number(sqlite_of(store), "SELECT seq FROM sqlite_sequence WHERE name = 'incidents'",
                      NULL, &number);
    *id = (uint64_t)number;
    return ok;
}
