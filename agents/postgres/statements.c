#include "agents/postgres/statements.h"

const char statement_timers[] =
    "SELECT 0::oid, 0::oid, name, current_setting(name, true), 0 AS strength"
    "  FROM unnest(ARRAY['lock_timeout', 'statement_timeout', 'transaction_timeout',"
    "                    'idle_in_transaction_session_timeout', 'idle_session_timeout']) name"
    " UNION ALL "
    "SELECT setdatabase, setrole, split_part(setting, '=', 1), split_part(setting, '=', 2),"
    "       1 + (setdatabase <> 0)::int + 2 * (setrole <> 0)::int"
    "  FROM pg_db_role_setting, unnest(setconfig) setting WHERE setting LIKE '%timeout=%'"
    " ORDER BY strength";

const char statement_server[] =
    "SELECT extract(epoch FROM now()), current_setting('cluster_name'), quote_ident(current_user),"
    "       pg_has_role('pg_read_all_stats', 'USAGE'), pg_has_role('pg_signal_backend', 'USAGE')";

/* Outside a transaction a session can hold only advisory locks. */
const char statement_sessions[] =
    "SELECT pid, state, wait_event_type, " STATEMENT_IS_CALLING ", backend_type, leader_pid,"
    "       extract(epoch FROM backend_start), extract(epoch FROM xact_start),"
    "       extract(epoch FROM state_change), application_name, usename, usesysid, datname, datid,"
    "       query"
    "  FROM pg_stat_activity"
    " WHERE pid <> pg_backend_pid() AND (state IS DISTINCT FROM 'idle' OR"
    "       EXISTS (SELECT FROM pg_stat_get_activity(NULL) WHERE wait_event = 'advisory'))";

const char statement_prepared[] =
    "SELECT 4294967296 + transaction::text::int8, 'prepared', NULL, NULL, NULL, NULL, NULL,"
    "       extract(epoch FROM prepared), NULL, gid, owner, NULL, database, NULL, NULL"
    "  FROM pg_prepared_xacts";

/* pg_blocking_pids() gives 0 for any prepared transaction, so those are found by the table of
 * conflicts, which lists the ranks that each mode conflicts with. A session that waits for a row
 * waits for the transaction that has it, and meanwhile holds a tuple lock that names the row. */
const char statement_waits[] =
    "WITH modes (mode, rank, conflicts) AS (VALUES"
    "  ('AccessShareLock', '1', '8'), ('RowShareLock', '2', '78'),"
    "  ('RowExclusiveLock', '3', '5678'), ('ShareUpdateExclusiveLock', '4', '45678'),"
    "  ('ShareLock', '5', '34678'), ('ShareRowExclusiveLock', '6', '345678'),"
    "  ('ExclusiveLock', '7', '2345678'), ('AccessExclusiveLock', '8', '12345678')),"
    " locks AS MATERIALIZED ("
    "  SELECT *, ROW(locktype, database, relation, page, tuple, virtualxid, transactionid,"
    "                classid, objid, objsubid)::text AS tag,"
    "         CASE WHEN database IN (0, (SELECT oid FROM pg_database"
    "                                     WHERE datname = current_database()))"
    "              THEN relation::regclass::text ELSE 'relation ' || relation END AS named"
    "    FROM pg_locks JOIN modes USING (mode)"
    "   WHERE NOT granted OR pid IS NULL OR locktype = 'tuple'),"
    " prepared AS MATERIALIZED ("
    "  SELECT 4294967296 + own.transactionid::text::int8 AS id, held.tag, held.rank"
    "    FROM locks held JOIN locks own USING (virtualtransaction)"
    "   WHERE held.pid IS NULL AND own.pid IS NULL AND own.locktype = 'transactionid') "
    "SELECT pid, extract(epoch FROM waitstart), mode, tag,"
    "  CASE locktype"
    "    WHEN 'relation' THEN named"
    "    WHEN 'tuple' THEN named || ' row (' || page || ',' || tuple || ')'"
    "    WHEN 'transactionid' THEN coalesce("
    "      (SELECT min(named || ' row (' || page || ',' || tuple || ')') FROM locks"
    "        WHERE pid = waiter.pid AND locktype = 'tuple'), 'transaction ' || transactionid)"
    "    WHEN 'virtualxid' THEN 'virtual transaction ' || virtualxid"
    "    WHEN 'advisory' THEN 'advisory ' || CASE objsubid"
    "      WHEN 1 THEN (classid::int8 << 32 | objid::int8)::text"
    "      ELSE classid::int4 || ',' || objid::int4 END"
    "    ELSE concat_ws(' ', named, locktype, page, classid::regclass, objid) END,"
    "  array_to_string(pg_blocking_pids(pid)::int8[] || ARRAY("
    "    SELECT DISTINCT id FROM prepared"
    "     WHERE tag = waiter.tag AND strpos(waiter.conflicts, rank) > 0 ORDER BY id), ' ')"
    "  FROM locks waiter WHERE NOT granted ORDER BY waitstart";
