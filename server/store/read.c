#include <string.h>

#include "server/store/sql.h"

#define OF_APPLICATION "application = (SELECT id FROM applications WHERE name = ?1)"
#define RANGE_VALUES(query, page)                                                                  \
    SQL_TEXT((query).application), SQL_INTEGER((query).first), SQL_INTEGER((query).last),          \
        SQL_INTEGER((page).size)

/* Takes a row that has been visited, and all before it, out of the query's range. */
static void pass(struct store_query *query, uint64_t key, bool newest_first)
{
    if (key == (newest_first ? query->first : query->last))
        *query = (struct store_query){query->application, .first = 1, .last = 0};
    else if (newest_first)
        query->last = key - 1;
    else
        query->first = key + 1;
}

#define SELECT_APPLICATIONS(condition)                                                             \
    "SELECT name, memories.memory, audit_memories.memory FROM applications"                        \
    " LEFT JOIN memories ON memories.application = id"                                             \
    " LEFT JOIN audit_memories ON audit_memories.application = name" condition " ORDER BY name"

bool sql_applications(struct store *store, const char *only, store_application_visitor *visit,
                      void *context)
{
    struct sql_rows row = only ? sql_query(sql_of(store), SELECT_APPLICATIONS(" WHERE name = ?"),
                                           SQL_VALUES(SQL_TEXT(only)))
                               : sql_query(sql_of(store), SELECT_APPLICATIONS(""), NULL);
    for (bool more = true; more && sql_row(&row);)
        more = visit(context, &(struct store_application){sql_text(&row, 0), sql_bytes(&row, 1),
                                                          sql_text(&row, 2)});
    return sql_end(&row);
}

bool sql_baselines(struct store *store, const char *application, store_baseline_visitor *visit,
                   void *context)
{
    struct sql_rows row = sql_query(
        sql_of(store),
        "SELECT detector, last_good_epoch, unknown_epoch FROM baselines WHERE " OF_APPLICATION,
        SQL_VALUES(SQL_TEXT(application)));
    for (bool more = true; more && sql_row(&row);)
        more = visit(context, &(struct incident_baseline){sql_text(&row, 0), sql_count(&row, 1),
                                                          sql_count(&row, 2)});
    return sql_end(&row);
}

#define SELECT_ROUNDS(order)                                                                       \
    "SELECT epoch, time_ms, document_bytes, CASE WHEN ?5 != 0 THEN result END,"                    \
    " CASE WHEN ?6 != 0 THEN document END FROM rounds"                                             \
    " WHERE " OF_APPLICATION " AND epoch BETWEEN ?2 AND ?3 ORDER BY epoch" order " LIMIT ?4"

bool sql_rounds(struct store *store, const struct store_query *query, store_round_visitor *visit,
                void *context)
{
    struct store_query rest = *query;
    struct sql_page page = SQL_FIRST_PAGE;
    struct sql_rows row;
    do {
        row = sql_query(
            sql_of(store), query->newest_first ? SELECT_ROUNDS(" DESC") : SELECT_ROUNDS(""),
            SQL_VALUES(RANGE_VALUES(rest, page), SQL_INTEGER(query->parts & STORE_RESULT),
                       SQL_INTEGER(query->parts & STORE_DOCUMENT)));
        while (page.wanted && sql_row(&row)) {
            struct store_round round = {.epoch = sql_count(&row, 0),
                                        .time_ms = sql_integer(&row, 1),
                                        .document_bytes = sql_count(&row, 2),
                                        .result = sql_text(&row, 3),
                                        .document = sql_bytes(&row, 4)};
            pass(&rest, round.epoch, query->newest_first);
            page.bytes += strlen(round.result) + round.document.size;
            page.wanted = visit(context, &round);
        }
    } while (sql_turn_page(&page, &row));
    return !page.failed;
}

#define SELECT_INCIDENTS(condition)                                                                \
    "SELECT id, kind, (SELECT name FROM applications WHERE applications.id = application),"        \
    " detector, summary, evidence, opened_ms, resolved_ms, last_good_epoch, first_bad_epoch,"      \
    " resolved_epoch, acknowledged_ms, acknowledged_by, acknowledged_reason FROM incidents"        \
    " WHERE id BETWEEN ?2 AND ?3 AND (?5 = 0 OR resolved_ms = 0)" condition                        \
    " ORDER BY id DESC LIMIT ?4"

static struct incident incident_at(const struct sql_rows *row)
{
    return (struct incident){
        .id = sql_count(row, 0),
        .kind = (enum incident_kind)(sql_count(row, 1) % INCIDENT_KINDS),
        .application = sql_text(row, 2),
        .detector = sql_text(row, 3),
        .summary = sql_text(row, 4),
        .evidence = sql_text(row, 5),
        .opened_ms = sql_integer(row, 6),
        .resolved_ms = sql_integer(row, 7),
        .last_good_epoch = sql_count(row, 8),
        .first_bad_epoch = sql_count(row, 9),
        .resolved_epoch = sql_count(row, 10),
        .acknowledged_ms = sql_integer(row, 11),
        .acknowledged_by = sql_text(row, 12),
        .acknowledged_reason = sql_text(row, 13),
    };
}

bool sql_incidents(struct store *store, const struct store_query *query,
                   store_incident_visitor *visit, void *context)
{
    struct store_query rest = *query;
    struct sql_page page = SQL_FIRST_PAGE;
    struct sql_rows row;
    do {
        row = sql_query(sql_of(store),
                        query->application ? SELECT_INCIDENTS(" AND " OF_APPLICATION)
                                           : SELECT_INCIDENTS(""),
                        SQL_VALUES(RANGE_VALUES(rest, page), SQL_INTEGER(query->open_only)));
        while (page.wanted && sql_row(&row)) {
            struct incident incident = incident_at(&row);
            pass(&rest, incident.id, true);
            page.bytes += strlen(incident.evidence);
            page.wanted = visit(context, &incident);
        }
    } while (sql_turn_page(&page, &row));
    return !page.failed;
}

bool sql_events(struct store *store, const struct store_query *query, store_event_visitor *visit,
                void *context)
{
    struct store_query rest = *query;
    struct sql_page page = SQL_FIRST_PAGE;
    struct sql_rows row;
    do {
        row = sql_query(sql_of(store),
                        "SELECT id, time_ms, epoch, kind, process, detail FROM events"
                        " WHERE " OF_APPLICATION " AND id BETWEEN ?2 AND ?3 ORDER BY id LIMIT ?4",
                        SQL_VALUES(RANGE_VALUES(rest, page)));
        while (page.wanted && sql_row(&row)) {
            pass(&rest, sql_count(&row, 0), false);
            page.wanted = visit(context, &(struct store_event){.id = sql_count(&row, 0),
                                                               .time_ms = sql_integer(&row, 1),
                                                               .epoch = sql_count(&row, 2),
                                                               .kind = sql_text(&row, 3),
                                                               .process = sql_text(&row, 4),
                                                               .detail = sql_text(&row, 5)});
        }
    } while (sql_turn_page(&page, &row));
    return !page.failed;
}

/* Retention never takes an application's newest incident. */
bool sql_last_incident_id(struct store *store, uint64_t *id)
{
    int64_t number;
    bool ok = sql_number(sql_of(store), "SELECT max(id) FROM incidents", NULL, &number);
    *id = (uint64_t)number;
    return ok;
}
