/* Only PostgreSQL runs these. Each is one statement, and so one transaction. */
#include "server/store/leases.h"

#include "server/store/limits.h"
#include "server/store/sql.h"

#define FREE_LEASES "UPDATE applications SET server = 0, fence = fence + 1 WHERE "

struct leases {
    struct sql sql;
};

bool store_is_shared(struct store *store)
{
    return sql_of(store)->driver->twin != NULL;
}

struct leases *leases_open(struct store *store)
{
    return (struct leases *)sql_of(store)->driver->twin(sql_of(store));
}

void leases_close(struct leases *leases)
{
    if (leases)
        leases->sql.driver->close(&leases->sql);
}

int64_t leases_id(const struct leases *leases)
{
    return leases->sql.id;
}

const char *leases_error(const struct leases *leases)
{
    return leases->sql.store.error.message;
}

bool leases_renew(struct leases *leases, const struct lease_server *self)
{
    struct sql *sql = &leases->sql;
    int64_t number;
    if (!sql_number(sql,
                    "UPDATE servers SET beat = beat + 1, certificate = ? WHERE id = ?"
                    " RETURNING number",
                    SQL_VALUES(SQL_TEXT(self->certificate), SQL_INTEGER(sql->id)), &number))
        return false;
    /* Each conflict is with a server that has just taken a number. */
    for (int attempt = 0; !number && attempt < LIMIT_SERVERS; attempt++)
        if (!sql_number(sql,
                        "INSERT INTO servers SELECT ?, free, 1, ?, ?, ?, ?, ?"
                        " FROM generate_series(1, ?) AS free"
                        " WHERE free NOT IN (SELECT number FROM servers) ORDER BY free LIMIT 1"
                        " ON CONFLICT DO NOTHING RETURNING number",
                        SQL_VALUES(SQL_INTEGER(sql->id), SQL_INTEGER(self->lease_ms),
                                   SQL_TEXT(self->listen), SQL_TEXT(self->http),
                                   SQL_TEXT(self->token), SQL_TEXT(self->certificate),
                                   SQL_INTEGER(LIMIT_SERVERS)),
                        &number))
            return false;
    return number || sql_fail(sql, "it has its limit of %d servers", LIMIT_SERVERS);
}

bool leases_list(struct leases *leases, lease_server_visitor *visit_server,
                 lease_visitor *visit_lease, void *context)
{
    /* One statement, so that both lists are of one moment. */
    struct sql_rows row =
        sql_query(&leases->sql,
                  "SELECT 0, '' AS name, number, id, beat, lease_ms, listen, http, token,"
                  " certificate FROM servers"
                  " UNION ALL SELECT 1, name, fence, server, 0, 0, '', '', '', '' FROM applications"
                  " ORDER BY 1, 2, 3",
                  NULL);
    for (bool more = true; more && sql_row(&row);) {
        if (sql_integer(&row, 0))
            more = visit_lease(context, &(struct lease){sql_text(&row, 1), sql_integer(&row, 3),
                                                        sql_count(&row, 2)});
        else
            more = visit_server(context, &(struct lease_server){.number = sql_count(&row, 2),
                                                                .id = sql_integer(&row, 3),
                                                                .beat = sql_count(&row, 4),
                                                                .lease_ms = sql_count(&row, 5),
                                                                .listen = sql_text(&row, 6),
                                                                .http = sql_text(&row, 7),
                                                                .token = sql_text(&row, 8),
                                                                .certificate = sql_text(&row, 9)});
    }
    return sql_end(&row);
}

bool leases_last_incident_id(struct leases *leases, uint64_t *id)
{
    return sql_last_incident_id(&leases->sql.store, id);
}

bool leases_announce(struct leases *leases, const char *application)
{
    return sql_run(&leases->sql,
                   "INSERT INTO applications (name) VALUES (?) ON CONFLICT DO NOTHING",
                   SQL_VALUES(SQL_TEXT(application)));
}

/* A row that is locked is passed over, since a wait would hold up the next renewal. */
#define IF_UNCHANGED                                                                               \
    "id = (SELECT id FROM applications WHERE name = ?1 AND fence = ?2 FOR UPDATE SKIP LOCKED)"

bool leases_take(struct leases *leases, const char *application, uint64_t fence, uint64_t *taken)
{
    int64_t number;
    bool ok = sql_number(
        &leases->sql,
        "UPDATE applications SET server = ?3, fence = fence + 1, written = 0"
        " WHERE " IF_UNCHANGED " RETURNING fence",
        SQL_VALUES(SQL_TEXT(application), SQL_INTEGER(fence), SQL_INTEGER(leases->sql.id)),
        &number);
    *taken = (uint64_t)number;
    return ok;
}

bool leases_release(struct leases *leases, const char *application, uint64_t fence)
{
    return sql_run(&leases->sql, FREE_LEASES IF_UNCHANGED,
                   SQL_VALUES(SQL_TEXT(application), SQL_INTEGER(fence)));
}

/* A server that froze in the middle of a write holds locks until its session ends. */
bool leases_evict(struct leases *leases, int64_t server, uint64_t beat)
{
    return sql_run(
        &leases->sql,
        "WITH gone AS (DELETE FROM servers WHERE id = ?1 AND beat = ?2 RETURNING id),"
        " ended AS (SELECT (SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity"
        "  WHERE application_name = 'stillpoint ' || id AND usename = current_user)"
        "  AS sessions FROM gone) " FREE_LEASES "(SELECT sessions FROM ended) >= 0 AND server = ?1",
        SQL_VALUES(SQL_INTEGER(server), SQL_INTEGER(beat)));
}

bool leases_leave(struct leases *leases)
{
    return sql_run(&leases->sql,
                   "WITH gone AS (DELETE FROM servers WHERE id = ?1) " FREE_LEASES "server = ?1",
                   SQL_VALUES(SQL_INTEGER(leases->sql.id)));
}
