#include "agents/postgres/timers.h"

#include <stdlib.h>
#include <string.h>

#include "agents/postgres/statements.h"

/* How late a timeout may be and still be counted on. */
enum { SLACK_MS = 1000 };

static double milliseconds(const char *value)
{
    static const struct {
        const char *name;
        double ms;
    } units[] = {{"us", 1e-3}, {"s", 1e3}, {"min", 60e3}, {"h", 3600e3}, {"d", 86400e3}};
    char *unit;
    double number = strtod(value, &unit);
    unit += strspn(unit, " ");
    for (size_t i = 0; i < sizeof units / sizeof *units; i++)
        if (strncmp(unit, units[i].name, strlen(units[i].name)) == 0)
            return number * units[i].ms;
    return number;
}

static bool covers(const char *scope, const char *oid)
{
    return strcmp(scope, "0") == 0 || strcmp(scope, oid) == 0;
}

static bool is_pending(const struct census *census, const struct session *session, const char *name,
                       uint64_t since_us)
{
    const PGresult *rows = census->results[CENSUS_TIMERS];
    double limit_ms = 0;
    for (int row = 0; row < PQntuples(rows); row++)
        if (strcmp(PQgetvalue(rows, row, TIMER_NAME), name) == 0 &&
            covers(PQgetvalue(rows, row, TIMER_DATABASE), session->database_oid) &&
            covers(PQgetvalue(rows, row, TIMER_ROLE), session->role_oid))
            limit_ms = milliseconds(PQgetvalue(rows, row, TIMER_VALUE));
    return limit_ms > 0 && (double)census_age_ms(census, since_us) < limit_ms + SLACK_MS;
}

const char *timers_pending(const struct census *census, const struct session *session)
{
    enum session_state state = session->state;
    bool working = state == SESSION_RUNNING || state == SESSION_CALLING;
    const struct {
        const char *name;
        bool applies;
    } timers[] = {
        {"lock_timeout", session->wait != NULL},
        {"statement_timeout", working},
        {"transaction_timeout", working || state == SESSION_IDLE_IN_TRANSACTION},
        {"idle_in_transaction_session_timeout", state == SESSION_IDLE_IN_TRANSACTION},
        {"idle_session_timeout", state == SESSION_IDLE},
    };
    /* Each timer started no later than this, so none is given up on too soon. */
    uint64_t since_us = session->wait ? session->wait->start_us : session->state_change_us;
    for (size_t i = 0; i < sizeof timers / sizeof *timers; i++)
        if (timers[i].applies && is_pending(census, session, timers[i].name, since_us))
            return timers[i].name;
    return NULL;
}
