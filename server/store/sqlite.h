/* What the files of the SQLite store share. */
#ifndef SERVER_STORE_SQLITE_H
#define SERVER_STORE_SQLITE_H

#include <sqlite3.h>

#include "server/store/store.h"

struct sqlite_statement;

struct sqlite_store {
    struct store store;
    sqlite3 *database;
    int folder; /* Holds the writer's lock. */
    struct sqlite_statement *statements;
};

static inline struct sqlite_store *sqlite_of(struct store *store)
{
    return (struct sqlite_store *)store;
}

/* ---- sqlite_statement.c ---- */

/* These set the store's error, the second from SQLite's, and return false. */
bool sqlite_fail(struct sqlite_store *self, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
bool sqlite_failed(struct sqlite_store *self);

struct sqlite_value {
    int type; /* SQLITE_INTEGER, SQLITE_TEXT or SQLITE_BLOB; 0 ends a list. */
    int64_t integer;
    struct store_bytes bytes;
};

#define SQL_INTEGER(value) ((struct sqlite_value){SQLITE_INTEGER, (int64_t)(value), {NULL, 0}})
#define SQL_TEXT(text) ((struct sqlite_value){SQLITE_TEXT, 0, {(text), 0}})
#define SQL_BLOB(bytes) ((struct sqlite_value){SQLITE_BLOB, 0, (bytes)})
#define SQL_VALUES(...) ((const struct sqlite_value[]){__VA_ARGS__, {0, 0, {NULL, 0}}})

/* A statement with its values bound, or NULL. It is prepared once, so `sql` must be a literal.
 * `values`, which may be NULL, lend their bytes until sqlite_end(). */
sqlite3_stmt *sqlite_begin(struct sqlite_store *self, const char *sql,
                           const struct sqlite_value *values);
/* Whether there is another row. False for NULL. */
bool sqlite_row(sqlite3_stmt *statement);
/* A column of the present row. NULL reads as empty. */
const char *sqlite_text_at(sqlite3_stmt *row, int column);
struct store_bytes sqlite_bytes_at(sqlite3_stmt *row, int column);
/* Whether every step succeeded. False for NULL. */
bool sqlite_end(struct sqlite_store *self, sqlite3_stmt *statement);
/* All three, for a statement with no rows, or whose first column is wanted: 0 without a row. */
bool sqlite_run(struct sqlite_store *self, const char *sql, const struct sqlite_value *values);
bool sqlite_number(struct sqlite_store *self, const char *sql, const struct sqlite_value *values,
                   int64_t *number);
void sqlite_free_statements(struct sqlite_store *self);

/* ---- sqlite_schema.c ---- */

/* Reads only, and refuses what this version cannot use. */
bool sqlite_check_schema(struct sqlite_store *self, enum store_access access);
bool sqlite_upgrade_schema(struct sqlite_store *self);

/* ---- sqlite_write.c and sqlite_read.c: the operations of store.h ---- */

bool sqlite_write(struct store *store, const struct store_entry *const *entries, size_t count,
                  const struct store_retention *retention);
bool sqlite_applications(struct store *store, store_application_visitor *visit, void *context);
bool sqlite_baselines(struct store *store, const char *application, store_baseline_visitor *visit,
                      void *context);
bool sqlite_rounds(struct store *store, const struct store_query *query, store_round_visitor *visit,
                   void *context);
bool sqlite_incidents(struct store *store, const struct store_query *query,
                      store_incident_visitor *visit, void *context);
bool sqlite_events(struct store *store, const struct store_query *query, store_event_visitor *visit,
                   void *context);
bool sqlite_last_incident_id(struct store *store, uint64_t *id);

/* ---- sqlite_audit.c ---- */

/* Within a write, once the application has its row. */
bool sqlite_write_audit(struct sqlite_store *self, const struct store_entry *entry);
bool sqlite_audit_chains(struct store *store, store_name_visitor *visit, void *context);
bool sqlite_audit_head(struct store *store, const char *application, struct audit_head *head);
bool sqlite_audit_records(struct store *store, const struct store_audit_query *query,
                          store_audit_visitor *visit, void *context);

/* ---- sqlite_alerts.c ---- */

/* Within a write. `application` is the id of the entry's. */
bool sqlite_write_alerts(struct sqlite_store *self, int64_t application,
                         const struct store_entry *entry);
bool sqlite_alerts(struct store *store, store_alert_visitor *visit, void *context);
bool sqlite_silences(struct store *store, store_silence_visitor *visit, void *context);

#endif
