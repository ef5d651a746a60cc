/* From SQLite to PostgreSQL, row by row. Both have the tables of schema.h, so none is named here
 * but for their order. */
#include <string.h>

#include "server/store/sqlite.h"

/* So that what is queued for the database stays small. */
enum { BYTES_AT_ONCE = 4 * 1024 * 1024, ROW_BYTES = 4096 };

struct migration {
    struct sql *from;
    struct sql *to;
    size_t queued_bytes;
};

static struct sql_value value_at(const struct sql_rows *row, int column)
{
    switch (sqlite3_column_type(row->result, column)) {
    case SQLITE_NULL:
        return (struct sql_value){.type = SQL_TYPE_NULL};
    case SQLITE_INTEGER:
        return SQL_INTEGER(sql_integer(row, column));
    case SQLITE_BLOB: {
        struct store_bytes bytes = sql_bytes(row, column);
        return SQL_BLOB(bytes.data ? bytes : ((struct store_bytes){"", 0}));
    }
    default:
        return SQL_TEXT(sql_text(row, column));
    }
}

static bool copy_row(struct migration *migration, const char *insert, const struct sql_rows *row)
{
    struct sql_value values[SQL_MOST_VALUES + 1] = {0};
    for (int i = 0; i < sqlite3_column_count(row->result) && i < SQL_MOST_VALUES; i++) {
        values[i] = value_at(row, i);
        migration->queued_bytes += (size_t)sqlite3_column_bytes(row->result, i);
    }
    migration->queued_bytes += ROW_BYTES;
    if (migration->queued_bytes < BYTES_AT_ONCE)
        return sql_run(migration->to, insert, values);
    migration->queued_bytes = 0;
    return sql_number(migration->to, insert, values, &(int64_t){0});
}

static bool copy_table(struct migration *migration, const char *table)
{
    char text[256 + 3 * SQL_MOST_VALUES];
    snprintf(text, sizeof text, "SELECT * FROM \"%.64s\"", table);
    struct sql_rows row = sql_query(migration->from, text, NULL);
    if (!row.result)
        return false;
    char *end = text + snprintf(text, sizeof text, "INSERT INTO \"%.64s\" VALUES (?", table);
    for (int i = 1; i < sqlite3_column_count(row.result) && i < SQL_MOST_VALUES; i++)
        end = stpcpy(end, ", ?");
    stpcpy(end, ")");
    bool ok = true;
    while (ok && sql_row(&row))
        ok = copy_row(migration, text, &row);
    return sql_end(&row) && ok;
}

/* Rounds and applications bring their counts with them, so they come after the rows whose triggers
 * would count again. */
static bool copy_tables(struct migration *migration)
{
    struct sql_rows table = sql_query(migration->from,
                                      "SELECT name FROM sqlite_master WHERE type = 'table'"
                                      " AND name NOT LIKE 'sqlite%'"
                                      " ORDER BY name = 'applications', name = 'rounds'",
                                      NULL);
    bool ok = true;
    while (ok && sql_row(&table))
        ok = copy_table(migration, sql_text(&table, 0));
    return sql_end(&table) && ok;
}

static bool continue_serials(struct sql *to)
{
    return sql_run(to,
                   "DO $$ DECLARE it record; BEGIN FOR it IN SELECT table_name, column_name"
                   " FROM information_schema.columns"
                   " WHERE table_schema = 'stillpoint' AND is_identity = 'YES' LOOP"
                   " EXECUTE format('SELECT setval(pg_get_serial_sequence(%1$L, %2$L), max(%2$I))"
                   " FROM %1$I', it.table_name, it.column_name); END LOOP; END $$",
                   NULL);
}

static bool claim_empty(struct sql *to)
{
    int64_t applications, servers;
    if (!sql_run(to, "LOCK TABLE servers, applications IN EXCLUSIVE MODE", NULL) ||
        !sql_number(to, "SELECT count(*) FROM applications", NULL, &applications) ||
        !sql_number(to, "SELECT count(*) FROM servers", NULL, &servers))
        return false;
    if (applications)
        return sql_fail(to, "it has applications already; two stores cannot be merged");
    return !servers || sql_fail(to, "a server is using it, or did not stop cleanly");
}

bool store_migrate(struct store *sqlite, struct store *postgres, struct store_error *error)
{
    struct migration migration = {sql_of(sqlite), sql_of(postgres), 0};
    struct sql *to = migration.to;
    sqlite->error = (struct store_error){0};
    if (sql_conclude(to, to->driver->begin(to) && claim_empty(to) && copy_tables(&migration) &&
                             continue_serials(to)))
        return true;
    bool reading = sqlite->error.message[0] != '\0';
    const struct store *store = reading ? sqlite : postgres;
    snprintf(error->message, sizeof error->message, "cannot %s the store in %.160s: %.300s",
             reading ? "read" : "move into", store->place, store->error.message);
    return false;
}
