#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <string.h>

#include "server/service/clock.h"
#include "server/store/postgres.h"

enum { RETRY_MS = 100 };

/* Every statement has an index that serves it, and must keep to it however small the tables were
 * when it was planned. A connection that was given up may live on at the far end, with its locks.
 */
static const char set_up[] =
    "SELECT set_config('search_path', 'stillpoint', false), set_config('jit', 'off', false),"
    " set_config('plan_cache_mode', 'force_generic_plan', false),"
    " set_config('enable_seqscan', 'off', false), set_config('enable_bitmapscan', 'off', false),"
    " set_config('enable_hashjoin', 'off', false), set_config('enable_mergejoin', 'off', false),"
    " set_config('enable_sort', 'off', false),"
    " set_config('default_transaction_isolation', 'read committed', false),"
    " set_config('idle_in_transaction_session_timeout', '10s', false),"
    " (SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity"
    "  WHERE pid = $1 AND pid != pg_backend_pid()"
    "  AND application_name = current_setting('application_name'))";

void postgres_disconnect(struct postgres_store *self)
{
    PQfinish(self->connection);
    self->connection = NULL;
}

bool postgres_failed(struct postgres_store *self, const PGresult *result)
{
    const char *message = result ? PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY) : NULL;
    const char *severity =
        result ? PQresultErrorField(result, PG_DIAG_SEVERITY_NONLOCALIZED) : NULL;
    self->hung_up = !severity || strcmp(severity, "ERROR") != 0;
    if (!message)
        message = PQerrorMessage(self->connection);
    sql_fail(&self->sql, "%.*s", (int)strcspn(message, "\n"),
             *message ? message : "the connection broke");
    postgres_disconnect(self);
    return false;
}

/* Until there is a result to take. */
static bool await(struct postgres_store *self)
{
    for (;;) {
        int unsent = PQflush(self->connection);
        if (unsent < 0)
            return postgres_failed(self, NULL);
        if (!PQisBusy(self->connection))
            return true;
        struct pollfd socket = {PQsocket(self->connection), unsent ? POLLIN | POLLOUT : POLLIN, 0};
        int ready = poll(&socket, 1, self->patience_ms);
        if (ready == 0 || (ready < 0 && errno != EINTR)) {
            postgres_disconnect(self);
            return sql_fail(&self->sql, "the database does not answer");
        }
        if (!PQconsumeInput(self->connection))
            return postgres_failed(self, NULL);
    }
}

PGresult *postgres_exchange(struct postgres_store *self)
{
    PGresult *last = NULL;
    bool ok = PQpipelineSync(self->connection) || postgres_failed(self, NULL);
    while (ok && await(self)) {
        PGresult *result = PQgetResult(self->connection);
        ExecStatusType status = PQresultStatus(result);
        if (!result) {
            ok = PQstatus(self->connection) == CONNECTION_OK || postgres_failed(self, NULL);
        } else if (status == PGRES_COMMAND_OK || status == PGRES_TUPLES_OK) {
            PQclear(last);
            last = result;
        } else {
            ok = status == PGRES_PIPELINE_SYNC || postgres_failed(self, result);
            PQclear(result);
            if (ok)
                return last;
        }
    }
    PQclear(last);
    return NULL;
}

static void ignore_notice(void *context, const char *message)
{
    (void)context, (void)message;
}

static bool dial(struct postgres_store *self)
{
    char name[64], backend[16];
    snprintf(name, sizeof name, "stillpoint %" PRId64, self->sql.id);
    snprintf(backend, sizeof backend, "%d", self->backend);
    /* The URL overrides those before it. */
    const char *keys[] = {"connect_timeout",  "target_session_attrs", "dbname",
                          "application_name", "client_encoding",      NULL};
    const char *values[] = {
        "2", self->access == STORE_WRITE ? "read-write" : NULL, self->url, name, "UTF8", NULL};
    PGconn *connection = self->connection = PQconnectdbParams(keys, values, true);
    if (PQstatus(connection) != CONNECTION_OK || PQsetnonblocking(connection, true) != 0 ||
        !PQenterPipelineMode(connection) ||
        !PQsendQueryParams(connection, set_up, 1, NULL, &(const char *){backend}, NULL, NULL, 0))
        return postgres_failed(self, NULL);
    PQsetNoticeProcessor(connection, ignore_notice, NULL);
    PGresult *result = postgres_exchange(self);
    if (!result)
        return false;
    PQclear(result);
    self->backend = PQbackendPID(connection);
    return true;
}

bool postgres_connect(struct postgres_store *self)
{
    if (clock_steady_ms() < self->retry_ms)
        return sql_fail(&self->sql, "%s", self->refusal.message);
    if (dial(self))
        return true;
    self->refusal = self->sql.store.error;
    self->retry_ms = clock_steady_ms() + RETRY_MS;
    return false;
}
