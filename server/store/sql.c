#include "server/store/sql.h"

#include <stdarg.h>

enum { PAGE_GROWTH = 4, MOST_PAGE_ROWS = 256, PAGE_BYTES = 1024 * 1024 };

static void sql_close(struct store *store)
{
    sql_of(store)->driver->close(sql_of(store));
}

const struct store_operations sql_operations = {
    .write = sql_write,
    .applications = sql_applications,
    .baselines = sql_baselines,
    .rounds = sql_rounds,
    .incidents = sql_incidents,
    .trace = sql_trace,
    .events = sql_events,
    .alerts = sql_alerts,
    .silences = sql_silences,
    .last_incident_id = sql_last_incident_id,
    .audit_chains = sql_audit_chains,
    .audit_head = sql_audit_head,
    .audit_records = sql_audit_records,
    .close = sql_close,
};

bool sql_fail(struct sql *self, const char *format, ...)
{
    struct store_error error = {0};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error.message, sizeof error.message, format, arguments);
    va_end(arguments);
    self->store.error = error;
    return false;
}

bool sql_run(struct sql *self, const char *text, const struct sql_value *values)
{
    return self->driver->run(self, text, values);
}

bool sql_number(struct sql *self, const char *text, const struct sql_value *values, int64_t *number)
{
    struct sql_rows rows = sql_query(self, text, values);
    *number = sql_row(&rows) ? sql_integer(&rows, 0) : 0;
    return sql_end(&rows);
}

bool sql_conclude(struct sql *self, bool ok)
{
    if (ok && self->driver->commit(self))
        return true;
    self->driver->rollback(self);
    return false;
}

struct sql_rows sql_query(struct sql *self, const char *text, const struct sql_value *values)
{
    return (struct sql_rows){self, self->driver->query(self, text, values), 0};
}

bool sql_row(struct sql_rows *rows)
{
    bool found = rows->result && rows->sql->driver->step(rows);
    rows->seen += found;
    return found;
}

int64_t sql_integer(const struct sql_rows *rows, int column)
{
    return rows->sql->driver->integer(rows, column);
}

uint64_t sql_count(const struct sql_rows *rows, int column)
{
    return (uint64_t)sql_integer(rows, column);
}

const char *sql_text(const struct sql_rows *rows, int column)
{
    return rows->sql->driver->text(rows, column);
}

struct store_bytes sql_bytes(const struct sql_rows *rows, int column)
{
    return rows->sql->driver->bytes(rows, column);
}

bool sql_end(struct sql_rows *rows)
{
    return rows->result && rows->sql->driver->end(rows);
}

bool sql_turn_page(struct sql_page *page, struct sql_rows *rows)
{
    page->failed = !sql_end(rows);
    bool full = rows->seen == page->size;
    if (page->bytes > PAGE_BYTES)
        page->size = (page->size + PAGE_GROWTH - 1) / PAGE_GROWTH;
    else if (page->bytes <= PAGE_BYTES / PAGE_GROWTH && page->size < MOST_PAGE_ROWS)
        page->size *= PAGE_GROWTH;
    page->bytes = 0;
    return full && page->wanted && !page->failed;
}
