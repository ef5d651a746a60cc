#include "agents/postgres/database.h"

#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "agents/c/sync.h"
#include "agents/postgres/limits.h"

/* The first with pg_locks.waitstart. */
enum { OLDEST_VERSION = 140000, NUMBER_SIZE = 16 };

bool database_fail(struct database *database, const char *format, ...)
{
    char raw[WORDS_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    database->error = words_of("%s", raw);
    return false;
}

static const char *option_value(const PQconninfoOption *options, const char *keyword,
                                const char *variable)
{
    for (; options->keyword; options++)
        if (strcmp(options->keyword, keyword) == 0 && options->val && options->val[0] != '\0')
            return options->val;
    const char *value = variable ? getenv(variable) : NULL;
    return value && value[0] != '\0' ? value : NULL;
}

bool database_name(struct database *database, struct words *name)
{
    char *problem = NULL;
    PQconninfoOption *options = PQconninfoParse(database->conninfo, &problem);
    if (!options) {
        /* libpq quotes what it cannot read. */
        bool secret = strstr(database->conninfo, "password") || strchr(database->conninfo, '@');
        database_fail(database, "%s; expected 'host=HOST user=ROLE ...' or postgresql://...",
                      problem && !secret ? words_of("%s", problem).text : "libpq cannot read it");
        PQfreemem(problem);
        return false;
    }
    const char *service = option_value(options, "service", NULL);
    const char *host = option_value(options, "host", NULL);
    const char *port = option_value(options, "port", "PGPORT");
    host = host ? host : option_value(options, "hostaddr", "PGHOST");
    if (service && !option_value(options, "host", NULL))
        *name = words_of("%s", service);
    else
        *name =
            words_of("%s:%s", host && !strchr(host, '/') ? host : "local", port ? port : "5432");
    PQconninfoFree(options);
    return true;
}

static void ignore_notice(void *context, const char *message)
{
    (void)context, (void)message;
}

bool database_connect(struct database *database)
{
    char seconds[NUMBER_SIZE];
    snprintf(seconds, sizeof seconds, "%d", LIMIT_POSTGRES_SILENCE_SECONDS);
    /* Later keywords win. Queries from a database of another encoding would fail a conversion. */
    const char *keywords[] = {"connect_timeout", "fallback_application_name", "dbname",
                              "client_encoding", NULL};
    const char *values[] = {seconds, "stillpoint", database->conninfo, "SQL_ASCII", NULL};
    PGconn *connection = database->connection = PQconnectdbParams(keywords, values, true);
    if (PQstatus(connection) != CONNECTION_OK) {
        database_fail(database, "%s", PQerrorMessage(connection));
    } else if (PQserverVersion(connection) < OLDEST_VERSION) {
        database_fail(database, "it is older than PostgreSQL 14");
    } else {
        PQsetNoticeProcessor(connection, ignore_notice, NULL);
        return true;
    }
    database_disconnect(database);
    return false;
}

void database_disconnect(struct database *database)
{
    PQfinish(database->connection);
    database->connection = NULL;
}

static bool await_result(struct database *database, uint64_t deadline_ms)
{
    while (PQisBusy(database->connection)) {
        uint64_t now = now_ms();
        if (now >= deadline_ms)
            return database_fail(database, "it has not answered for %d s",
                                 LIMIT_POSTGRES_SILENCE_SECONDS);
        struct pollfd readable = {.fd = PQsocket(database->connection), .events = POLLIN};
        if (poll(&readable, 1, (int)(deadline_ms - now)) < 0 && errno != EINTR)
            return database_fail(database, "poll: %s", strerror(errno));
        if (!PQconsumeInput(database->connection))
            return database_fail(database, "%s", PQerrorMessage(database->connection));
    }
    return true;
}

bool database_query(struct database *database, const char *statements, PGresult **results,
                    size_t count)
{
    PGconn *connection = database->connection;
    uint64_t deadline_ms = now_ms() + LIMIT_POSTGRES_SILENCE_SECONDS * UINT64_C(1000);
    bool alive = PQsendQuery(connection, statements) ||
                 database_fail(database, "%s", PQerrorMessage(connection));
    bool good = true;
    size_t taken = 0;
    while (alive && (alive = await_result(database, deadline_ms))) {
        PGresult *result = PQgetResult(connection);
        if (!result)
            break;
        if (PQresultStatus(result) == PGRES_TUPLES_OK && taken < count) {
            results[taken++] = result;
            continue;
        }
        if (good && PQresultStatus(result) != PGRES_COMMAND_OK)
            good = database_fail(database, "%s", PQresultErrorMessage(result));
        PQclear(result);
    }
    if (!alive || PQstatus(connection) != CONNECTION_OK)
        database_disconnect(database);
    return alive && good && (taken == count || database_fail(database, "its answer is incomplete"));
}
