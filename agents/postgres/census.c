#include "agents/postgres/census.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "agents/postgres/limits.h"
#include "agents/postgres/statements.h"

enum { STATEMENTS_SIZE = 8192 };

#define OWN_PATH "SET LOCAL search_path = pg_catalog, pg_temp;"
#define OWN_LIMITS "SET LOCAL jit = off; SET LOCAL statement_timeout = '%ds';"

static uint64_t number(const PGresult *rows, int row, int column)
{
    return strtoull(PQgetvalue(rows, row, column), NULL, 10);
}

static uint64_t microseconds(const PGresult *rows, int row, int column)
{
    char *point;
    uint64_t seconds = strtoull(PQgetvalue(rows, row, column), &point, 10);
    return seconds * 1000000 + (*point == '.' ? strtoull(point + 1, NULL, 10) : 0);
}

static bool is(const PGresult *rows, int row, int column, const char *text)
{
    return strcmp(PQgetvalue(rows, row, column), text) == 0;
}

static enum session_state state_of(const PGresult *rows, int row)
{
    if (is(rows, row, COLUMN_STATE, "prepared"))
        return SESSION_PREPARED;
    if (is(rows, row, COLUMN_STATE, "idle"))
        return SESSION_IDLE;
    if (is(rows, row, COLUMN_STATE, "idle in transaction") ||
        is(rows, row, COLUMN_STATE, "idle in transaction (aborted)"))
        return SESSION_IDLE_IN_TRANSACTION;
    bool calling = is(rows, row, COLUMN_STATE, "active") && is(rows, row, COLUMN_IS_CALLING, "t");
    return calling ? SESSION_CALLING : SESSION_RUNNING;
}

static void add_sessions(struct census *census, const PGresult *rows)
{
    for (int row = 0; row < PQntuples(rows); row++)
        census->sessions[census->session_count++] = (struct session){
            .id = number(rows, row, COLUMN_ID),
            .leader = is(rows, row, COLUMN_TYPE, "parallel worker")
                          ? number(rows, row, COLUMN_LEADER)
                          : 0,
            .state = state_of(rows, row),
            .client = is(rows, row, COLUMN_TYPE, "client backend"),
            .stalled =
                is(rows, row, COLUMN_WAIT_TYPE, "Lock") || is(rows, row, COLUMN_WAIT_TYPE, "IPC"),
            .start_us = microseconds(rows, row, COLUMN_START),
            .transaction_start_us = microseconds(rows, row, COLUMN_TRANSACTION_START),
            .state_change_us = microseconds(rows, row, COLUMN_STATE_CHANGE),
            .name = PQgetvalue(rows, row, COLUMN_NAME),
            .role = PQgetvalue(rows, row, COLUMN_ROLE),
            .role_oid = PQgetvalue(rows, row, COLUMN_ROLE_OID),
            .database = PQgetvalue(rows, row, COLUMN_DATABASE),
            .database_oid = PQgetvalue(rows, row, COLUMN_DATABASE_OID),
            .query = PQgetvalue(rows, row, COLUMN_QUERY),
        };
}

static int compare_sessions(const void *left, const void *right)
{
    const struct session *first = left, *second = right;
    return (first->id > second->id) - (first->id < second->id);
}

struct session *census_find(const struct census *census, uint64_t id)
{
    if (census->session_count == 0)
        return NULL;
    return bsearch(&(struct session){.id = id}, census->sessions, census->session_count,
                   sizeof *census->sessions, compare_sessions);
}

static bool read_blockers(const struct census *census, struct lock_wait *wait, char *list)
{
    /* Each takes a digit and a space at least. */
    wait->blockers = calloc(strlen(list) / 2 + 1, sizeof(struct session *));
    for (char *next = list, *end; wait->blockers; next = end) {
        struct session *blocker = census_find(census, strtoull(next, &end, 10));
        if (end == next)
            break;
        if (blocker)
            wait->blockers[wait->blocker_count++] = blocker;
    }
    return wait->blockers != NULL;
}

static bool add_wait(struct census *census, const PGresult *rows, int row)
{
    uint64_t pid = number(rows, row, WAIT_PID), start_us = microseconds(rows, row, WAIT_START);
    struct session *session = census_find(census, pid);
    if (session && session->leader != 0)
        session = census_find(census, session->leader);
    if (!session || start_us == 0) {
        census->partial = true;
        return true;
    }
    session->wait_starts += start_us;
    if (session->wait)
        return true; /* The blockers of one process are those of its whole group. */
    session->wait = &census->waits[census->wait_count++];
    *session->wait = (struct lock_wait){.pid = pid,
                                        .start_us = start_us,
                                        .mode = PQgetvalue(rows, row, WAIT_MODE),
                                        .object = PQgetvalue(rows, row, WAIT_OBJECT),
                                        .tag = PQgetvalue(rows, row, WAIT_TAG)};
    return read_blockers(census, session->wait, PQgetvalue(rows, row, WAIT_BLOCKERS));
}

/* A result that was not asked for is NULL, which has no rows. */
static bool read_rows(struct census *census)
{
    const PGresult *sessions = census->results[CENSUS_SESSIONS];
    const PGresult *prepared = census->results[CENSUS_PREPARED_LIST];
    const PGresult *waits = census->results[CENSUS_WAITS];
    census->sessions = calloc((size_t)PQntuples(sessions) + (size_t)PQntuples(prepared) + 1,
                              sizeof *census->sessions);
    census->waits = calloc((size_t)PQntuples(waits) + 1, sizeof *census->waits);
    if (!census->sessions || !census->waits)
        return false;
    add_sessions(census, sessions);
    add_sessions(census, prepared);
    qsort(census->sessions, census->session_count, sizeof *census->sessions, compare_sessions);
    census->partial = PQntuples(waits) == LIMIT_POSTGRES_WAITS;
    for (int row = 0; row < PQntuples(waits); row++)
        if (!add_wait(census, waits, row))
            return false;
    return true;
}

static bool query_sessions(struct census *census, struct database *database)
{
    char statements[STATEMENTS_SIZE];
    snprintf(statements, sizeof statements, OWN_PATH "%s;" OWN_LIMITS "%s; %s", statement_timers,
             LIMIT_POSTGRES_STATEMENT_SECONDS, statement_server, statement_sessions);
    if (!database_query(database, statements, census->results, CENSUS_PREPARED_LIST))
        return false;
    const PGresult *server = census->results[CENSUS_SERVER];
    if (PQntuples(server) != 1 || PQnfields(server) <= SERVER_MAY_CANCEL ||
        PQnfields(census->results[CENSUS_SESSIONS]) <= COLUMN_QUERY)
        return database_fail(database, "its answer is incomplete");
    census->now_us = microseconds(server, 0, SERVER_NOW);
    census->cluster = PQgetvalue(server, 0, SERVER_CLUSTER);
    census->role = PQgetvalue(server, 0, SERVER_ROLE);
    census->may_cancel = is(server, 0, SERVER_MAY_CANCEL, "t");
    return is(server, 0, SERVER_MAY_SEE, "t") ||
           database_fail(database,
                         "other roles' sessions are hidden from ours; "
                         "run GRANT pg_read_all_stats TO %s",
                         census->role);
}

/* Reading the locks holds up the server's lock manager, so it is done only if someone waits. */
static bool query_waits(struct census *census, struct database *database)
{
    const PGresult *sessions = census->results[CENSUS_SESSIONS];
    bool wanted = false;
    for (int row = 0; row < PQntuples(sessions); row++)
        wanted |= is(sessions, row, COLUMN_WAIT_TYPE, "Lock");
    if (!wanted)
        return true;
    char statements[STATEMENTS_SIZE];
    snprintf(statements, sizeof statements, OWN_PATH OWN_LIMITS "%s; %s LIMIT %d",
             LIMIT_POSTGRES_STATEMENT_SECONDS, statement_prepared, statement_waits,
             LIMIT_POSTGRES_WAITS);
    return database_query(database, statements, census->results + CENSUS_PREPARED_LIST,
                          CENSUS_RESULTS - CENSUS_PREPARED_LIST);
}

bool census_take(struct census *census, struct database *database)
{
    census_free(census);
    bool good = query_sessions(census, database) && query_waits(census, database) &&
                (read_rows(census) || database_fail(database, "the agent is out of memory"));
    if (!good)
        census_free(census);
    return good;
}

void census_free(struct census *census)
{
    for (size_t i = 0; i < census->wait_count; i++)
        free((void *)census->waits[i].blockers);
    free(census->waits);
    free(census->sessions);
    for (size_t i = 0; i < CENSUS_RESULTS; i++)
        PQclear(census->results[i]);
    *census = (struct census){0};
}

bool census_cancel(const struct session *session, struct database *database, bool *cancelled)
{
    struct words same_wait = {STATEMENT_IS_CALLING};
    if (session->wait)
        same_wait = words_of("EXISTS (SELECT FROM pg_locks WHERE NOT granted AND pid = %" PRIu64
                             " AND extract(epoch FROM waitstart) * 1000000 = %" PRIu64 ")",
                             session->wait->pid, session->wait->start_us);
    char statements[STATEMENTS_SIZE];
    snprintf(statements, sizeof statements,
             OWN_PATH OWN_LIMITS
             "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE pid = %" PRIu64
             " AND extract(epoch FROM state_change) * 1000000 = %" PRIu64 " AND %s",
             LIMIT_POSTGRES_STATEMENT_SECONDS, session->id, session->state_change_us,
             same_wait.text);
    PGresult *result = NULL;
    bool good = database_query(database, statements, &result, 1);
    *cancelled = good && PQntuples(result) == 1 && is(result, 0, 0, "t");
    PQclear(result);
    return good;
}
