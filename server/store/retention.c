/* Removing rounds. */
#include "server/store/sql.h"

/* Lowering a limit removes the excess over several transactions, so that none of them stalls. */
enum { REMOVALS_AT_ONCE = 1000 };

/* Ends a query for the rounds of one application that may go. */
#define LOOSE_ROUNDS_OF(id)                                                                        \
    " FROM rounds WHERE application = " id " AND pins = 0"                                         \
    " AND epoch < (SELECT max(epoch) FROM rounds WHERE application = " id ")"                      \
    " AND NOT EXISTS (SELECT 1 FROM baselines WHERE application = " id                             \
    "                 AND epoch IN (last_good_epoch, unknown_epoch))"

#define REMOVE_OLDEST(condition, count)                                                            \
    "DELETE FROM rounds WHERE application = ?1 AND epoch IN (SELECT epoch" LOOSE_ROUNDS_OF("?1")   \
        condition " ORDER BY epoch LIMIT " count ")"

bool sql_trim_rounds(struct sql *self, int64_t application, const struct store_retention *retention)
{
    static const char by_count[] =
        REMOVE_OLDEST("", "(SELECT CASE WHEN rounds <= ?2 THEN 0 WHEN rounds - ?2 > ?3 THEN ?3"
                          " ELSE rounds - ?2 END FROM applications WHERE id = ?1)");
    /* Up to the first that is young enough, so that no more than those are looked at. */
    static const char by_age[] = REMOVE_OLDEST(
        " AND epoch < coalesce((SELECT epoch FROM rounds WHERE application = ?1 AND pins = 0"
        " AND time_ms >= ?2 ORDER BY epoch LIMIT 1), 9223372036854775807)",
        "?3");
    return sql_run(self, by_count,
                   SQL_VALUES(SQL_INTEGER(application), SQL_INTEGER(retention->rounds),
                              SQL_INTEGER(REMOVALS_AT_ONCE))) &&
           sql_run(self, by_age,
                   SQL_VALUES(SQL_INTEGER(application), SQL_INTEGER(retention->oldest_ms),
                              SQL_INTEGER(REMOVALS_AT_ONCE)));
}

/* An application that another server is writing is left to that server, which comes here next. */
bool sql_trim_bytes(struct sql *self, uint64_t limit)
{
    static const char find_largest[] =
        "SELECT id FROM applications WHERE id = CASE"
        " WHEN (SELECT sum(bytes) FROM applications) > ?1 THEN"
        " (SELECT id FROM (SELECT id, bytes FROM applications ORDER BY bytes DESC LIMIT ?2) AS it"
        "  WHERE (SELECT epoch" LOOSE_ROUNDS_OF(
            "it.id") " ORDER BY epoch LIMIT 1) IS NOT NULL"
                     "  ORDER BY bytes DESC LIMIT 1) END FOR UPDATE SKIP LOCKED";
    for (int i = 0; i < REMOVALS_AT_ONCE; i++) {
        int64_t largest;
        if (!sql_number(self, find_largest, SQL_VALUES(SQL_INTEGER(limit), SQL_INTEGER(STORE_LAST)),
                        &largest))
            return false;
        if (largest == 0)
            break;
        if (!sql_run(self, REMOVE_OLDEST("", "1"), SQL_VALUES(SQL_INTEGER(largest))))
            return false;
    }
    return true;
}
