/* The SQL of a census, with the columns that each statement returns. Times are in seconds, with six
 * decimals. */
#ifndef AGENTS_POSTGRES_STATEMENTS_H
#define AGENTS_POSTGRES_STATEMENTS_H

/* Whether a row of pg_stat_activity waits in an extension, or for several foreign tables at once.
 */
#define STATEMENT_IS_CALLING "(wait_event_type = 'Extension' OR wait_event = 'AppendReady')"

/* The weakest first. It must run before any SET of a timeout. */
extern const char statement_timers[];
enum { TIMER_DATABASE, TIMER_ROLE, TIMER_NAME, TIMER_VALUE };

extern const char statement_server[];
enum { SERVER_NOW, SERVER_CLUSTER, SERVER_ROLE, SERVER_MAY_SEE, SERVER_MAY_CANCEL };

extern const char statement_sessions[];
extern const char statement_prepared[];
enum {
    COLUMN_ID,
    COLUMN_STATE,
    COLUMN_WAIT_TYPE,
    COLUMN_IS_CALLING,
    COLUMN_TYPE,
    COLUMN_LEADER,
    COLUMN_START,
    COLUMN_TRANSACTION_START,
    COLUMN_STATE_CHANGE,
    COLUMN_NAME,
    COLUMN_ROLE,
    COLUMN_ROLE_OID,
    COLUMN_DATABASE,
    COLUMN_DATABASE_OID,
    COLUMN_QUERY
};

/* The oldest first. It needs a LIMIT, which also bounds the calls of pg_blocking_pids(). */
extern const char statement_waits[];
enum { WAIT_PID, WAIT_START, WAIT_MODE, WAIT_TAG, WAIT_OBJECT, WAIT_BLOCKERS };

#endif
