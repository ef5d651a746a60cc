/*
 * What the two stores share: statements in the SQL that both databases speak, run through a driver.
 * Values are written ? or ?N. A statement may end in FOR UPDATE, which SQLite has no need of.
 */
#ifndef SERVER_STORE_SQL_H
#define SERVER_STORE_SQL_H

#include "server/store/store.h"

enum sql_type { SQL_END, SQL_TYPE_NULL, SQL_TYPE_INTEGER, SQL_TYPE_TEXT, SQL_TYPE_BLOB };
enum { SQL_MOST_VALUES = 32 };

/* Text and blobs whose data is NULL are NULL. */
struct sql_value {
    enum sql_type type;
    int64_t integer;
    struct store_bytes bytes;
};

#define SQL_INTEGER(value) ((struct sql_value){SQL_TYPE_INTEGER, (int64_t)(value), {NULL, 0}})
#define SQL_TEXT(text) ((struct sql_value){SQL_TYPE_TEXT, 0, {(text), 0}})
#define SQL_BLOB(bytes) ((struct sql_value){SQL_TYPE_BLOB, 0, (bytes)})
#define SQL_VALUES(...) ((const struct sql_value[]){__VA_ARGS__, {SQL_END, 0, {NULL, 0}}})

struct sql {
    struct store store;
    const struct sql_driver *driver;
    int64_t id; /* Random, and the same for a store and its twin. 0 if it cannot be shared. */
};

struct sql_rows {
    struct sql *sql;
    void *result; /* The driver's. NULL if the query failed. */
    int seen;
};

struct sql_driver {
    bool (*begin)(struct sql *self);
    bool (*commit)(struct sql *self);
    /* Leaves the error as it is. */
    void (*rollback)(struct sql *self);
    /* Within a transaction it may only be queued, and a later call then fails in its place. */
    bool (*run)(struct sql *self, const char *text, const struct sql_value *values);
    /* `values` lend their bytes until `end`. */
    void *(*query)(struct sql *self, const char *text, const struct sql_value *values);
    bool (*step)(struct sql_rows *rows);
    /* NULL reads as 0, or as empty. */
    int64_t (*integer)(const struct sql_rows *rows, int column);
    const char *(*text)(const struct sql_rows *rows, int column);
    struct store_bytes (*bytes)(const struct sql_rows *rows, int column);
    bool (*end)(struct sql_rows *rows);
    void (*close)(struct sql *self);
    /* A second connection, made when it is first used. NULL if the store cannot be shared. */
    struct sql *(*twin)(struct sql *self);
};

/* ---- sql.c ---- */

extern const struct store_operations sql_operations;

static inline struct sql *sql_of(struct store *store)
{
    return (struct sql *)store;
}

/* Sets the store's error, and returns false. */
bool sql_fail(struct sql *self, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* `values` may be NULL. */
bool sql_run(struct sql *self, const char *text, const struct sql_value *values);
/* The first column of the first row, or 0 without one. */
bool sql_number(struct sql *self, const char *text, const struct sql_value *values,
                int64_t *number);
/* Commits if `ok`, and otherwise rolls back. Returns whether it has committed. */
bool sql_conclude(struct sql *self, bool ok);

/* A failure shows as a lack of rows, and then in sql_end(). */
struct sql_rows sql_query(struct sql *self, const char *text, const struct sql_value *values);
bool sql_row(struct sql_rows *rows);
int64_t sql_integer(const struct sql_rows *rows, int column);
uint64_t sql_count(const struct sql_rows *rows, int column);
const char *sql_text(const struct sql_rows *rows, int column);
struct store_bytes sql_bytes(const struct sql_rows *rows, int column);
bool sql_end(struct sql_rows *rows);

/* A long list is read in pages, since a visitor may want only its start, and a remote database
 * sends all that it is asked for. They grow while their rows are small. */
struct sql_page {
    int size; /* For LIMIT. */
    size_t bytes;
    bool wanted;
    bool failed;
};

#define SQL_FIRST_PAGE ((struct sql_page){.size = 1, .wanted = true})

/* Ends the rows. Returns whether another page should be read. */
bool sql_turn_page(struct sql_page *page, struct sql_rows *rows);

/* ---- write.c and read.c: the operations of store.h ---- */

bool sql_write(struct store *store, const struct store_entry *const *entries, size_t count,
               const struct store_retention *retention);
bool sql_applications(struct store *store, const char *only, store_application_visitor *visit,
                      void *context);
bool sql_baselines(struct store *store, const char *application, store_baseline_visitor *visit,
                   void *context);
bool sql_rounds(struct store *store, const struct store_query *query, store_round_visitor *visit,
                void *context);
bool sql_incidents(struct store *store, const struct store_query *query,
                   store_incident_visitor *visit, void *context);
bool sql_events(struct store *store, const struct store_query *query, store_event_visitor *visit,
                void *context);
bool sql_last_incident_id(struct store *store, uint64_t *id);

/* ---- retention.c: within a write. `application` is an id. ---- */

bool sql_trim_rounds(struct sql *self, int64_t application,
                     const struct store_retention *retention);
bool sql_trim_bytes(struct sql *self, uint64_t limit);

/* ---- audit.c ---- */

/* Within a write, once the application has its row. */
bool sql_write_audit(struct sql *self, const struct store_entry *entry);
bool sql_audit_chains(struct store *store, store_name_visitor *visit, void *context);
bool sql_audit_head(struct store *store, const char *application, struct audit_head *head);
bool sql_audit_records(struct store *store, const struct store_audit_query *query,
                       store_audit_visitor *visit, void *context);

/* ---- traces.c ---- */

/* Within a write. `application` is the id of the entry's. */
bool sql_write_traces(struct sql *self, int64_t application, const struct store_entry *entry);
bool sql_trace(struct store *store, uint64_t incident, store_trace_visitor *visit, void *context);

/* ---- alerts.c ---- */

/* Within a write. `application` is the id of the entry's. */
bool sql_write_alerts(struct sql *self, int64_t application, const struct store_entry *entry);
bool sql_alerts(struct store *store, const char *application, store_alert_visitor *visit,
                void *context);
bool sql_silences(struct store *store, const char *application, store_silence_visitor *visit,
                  void *context);

#endif
