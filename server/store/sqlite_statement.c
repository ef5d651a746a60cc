#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "server/store/sqlite.h"

struct sqlite_statement {
    const char *sql;
    sqlite3_stmt *prepared;
    struct sqlite_statement *next;
};

bool sqlite_fail(struct sqlite_store *self, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(self->store.error.message, sizeof self->store.error.message, format, arguments);
    va_end(arguments);
    return false;
}

bool sqlite_failed(struct sqlite_store *self)
{
    int code = sqlite3_errcode(self->database);
    int cause = sqlite3_system_errno(self->database);
    if (cause && (code == SQLITE_IOERR || code == SQLITE_CANTOPEN))
        return sqlite_fail(self, "%s (%s)", sqlite3_errmsg(self->database), strerror(cause));
    return sqlite_fail(self, "%s", sqlite3_errmsg(self->database));
}

static sqlite3_stmt *prepare(struct sqlite_store *self, const char *sql)
{
    struct sqlite_statement *statement;
    for (statement = self->statements; statement; statement = statement->next)
        if (statement->sql == sql)
            return statement->prepared;
    statement = malloc(sizeof *statement);
    if (!statement) {
        sqlite_fail(self, "out of memory");
        return NULL;
    }
    *statement = (struct sqlite_statement){.sql = sql, .next = self->statements};
    if (sqlite3_prepare_v3(self->database, sql, -1, SQLITE_PREPARE_PERSISTENT, &statement->prepared,
                           NULL) != SQLITE_OK) {
        sqlite_failed(self);
        free(statement);
        return NULL;
    }
    self->statements = statement;
    return statement->prepared;
}

static int bind_value(sqlite3_stmt *statement, int place, const struct sqlite_value *value)
{
    if (value->type == SQLITE_INTEGER)
        return sqlite3_bind_int64(statement, place, value->integer);
    if (value->type == SQLITE_TEXT)
        return sqlite3_bind_text(statement, place, value->bytes.data, -1, SQLITE_STATIC);
    return sqlite3_bind_blob64(statement, place, value->bytes.data, value->bytes.size,
                               SQLITE_STATIC);
}

sqlite3_stmt *sqlite_begin(struct sqlite_store *self, const char *sql,
                           const struct sqlite_value *values)
{
    sqlite3_stmt *statement = prepare(self, sql);
    for (int i = 0; statement && values && values[i].type; i++) {
        if (bind_value(statement, i + 1, &values[i]) != SQLITE_OK) {
            sqlite_failed(self);
            return NULL;
        }
    }
    return statement;
}

bool sqlite_row(sqlite3_stmt *statement)
{
    return statement && sqlite3_step(statement) == SQLITE_ROW;
}

const char *sqlite_text_at(sqlite3_stmt *row, int column)
{
    const unsigned char *text = sqlite3_column_text(row, column);
    return text ? (const char *)text : "";
}

struct store_bytes sqlite_bytes_at(sqlite3_stmt *row, int column)
{
    const void *data = sqlite3_column_blob(row, column);
    return (struct store_bytes){data, data ? (size_t)sqlite3_column_bytes(row, column) : 0};
}

bool sqlite_end(struct sqlite_store *self, sqlite3_stmt *statement)
{
    if (!statement)
        return false;
    /* A reset repeats the error of the last step. */
    bool ok = sqlite3_reset(statement) == SQLITE_OK || sqlite_failed(self);
    sqlite3_clear_bindings(statement);
    return ok;
}

bool sqlite_number(struct sqlite_store *self, const char *sql, const struct sqlite_value *values,
                   int64_t *number)
{
    sqlite3_stmt *statement = sqlite_begin(self, sql, values);
    *number = sqlite_row(statement) ? sqlite3_column_int64(statement, 0) : 0;
    return sqlite_end(self, statement);
}

bool sqlite_run(struct sqlite_store *self, const char *sql, const struct sqlite_value *values)
{
    int64_t unused;
    return sqlite_number(self, sql, values, &unused);
}

void sqlite_free_statements(struct sqlite_store *self)
{
    while (self->statements) {
        struct sqlite_statement *statement = self->statements;
        self->statements = statement->next;
        sqlite3_finalize(statement->prepared);
        free(statement);
    }
}
