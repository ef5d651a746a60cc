#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "server/store/sqlite.h"

struct sqlite_statement {
    sqlite3_stmt *prepared;
    struct sqlite_statement *next;
    char text[];
};

static struct sqlite_store *sqlite_of(struct sql *sql)
{
    return (struct sqlite_store *)sql;
}

bool sqlite_failed(struct sqlite_store *self)
{
    int code = sqlite3_errcode(self->database);
    int cause = sqlite3_system_errno(self->database);
    if (cause && (code == SQLITE_IOERR || code == SQLITE_CANTOPEN))
        return sql_fail(&self->sql, "%s (%s)", sqlite3_errmsg(self->database), strerror(cause));
    return sql_fail(&self->sql, "%s", sqlite3_errmsg(self->database));
}

static sqlite3_stmt *prepare(struct sqlite_store *self, const char *text)
{
    struct sqlite_statement *statement;
    for (statement = self->statements; statement; statement = statement->next)
        if (strcmp(statement->text, text) == 0)
            return statement->prepared;
    size_t length = strlen(text);
    statement = malloc(sizeof *statement + length + 1);
    if (!statement) {
        sql_fail(&self->sql, "out of memory");
        return NULL;
    }
    statement->next = self->statements;
    memcpy(statement->text, text, length + 1);
    const char *locking = strstr(text, " FOR UPDATE");
    if (sqlite3_prepare_v3(self->database, text, locking ? (int)(locking - text) : -1,
                           SQLITE_PREPARE_PERSISTENT, &statement->prepared, NULL) != SQLITE_OK) {
        sqlite_failed(self);
        free(statement);
        return NULL;
    }
    self->statements = statement;
    return statement->prepared;
}

static int bind_value(sqlite3_stmt *statement, int place, const struct sql_value *value)
{
    if (value->type == SQL_TYPE_INTEGER)
        return sqlite3_bind_int64(statement, place, value->integer);
    if (value->type == SQL_TYPE_TEXT)
        return sqlite3_bind_text(statement, place, value->bytes.data, -1, SQLITE_STATIC);
    return sqlite3_bind_blob64(statement, place, value->bytes.data, value->bytes.size,
                               SQLITE_STATIC);
}

static void *query(struct sql *sql, const char *text, const struct sql_value *values)
{
    sqlite3_stmt *statement = prepare(sqlite_of(sql), text);
    for (int i = 0; statement && values && values[i].type != SQL_END; i++) {
        if (bind_value(statement, i + 1, &values[i]) != SQLITE_OK) {
            sqlite_failed(sqlite_of(sql));
            return NULL;
        }
    }
    return statement;
}

static bool step(struct sql_rows *rows)
{
    return sqlite3_step(rows->result) == SQLITE_ROW;
}

static int64_t integer_at(const struct sql_rows *rows, int column)
{
    return sqlite3_column_int64(rows->result, column);
}

static const char *text_at(const struct sql_rows *rows, int column)
{
    const unsigned char *text = sqlite3_column_text(rows->result, column);
    return text ? (const char *)text : "";
}

static struct store_bytes bytes_at(const struct sql_rows *rows, int column)
{
    const void *data = sqlite3_column_blob(rows->result, column);
    return (struct store_bytes){data,
                                data ? (size_t)sqlite3_column_bytes(rows->result, column) : 0};
}

static bool end(struct sql_rows *rows)
{
    /* A reset repeats the error of the last step. */
    bool ok = sqlite3_reset(rows->result) == SQLITE_OK || sqlite_failed(sqlite_of(rows->sql));
    sqlite3_clear_bindings(rows->result);
    return ok;
}

static bool run(struct sql *sql, const char *text, const struct sql_value *values)
{
    int64_t unused;
    return sql_number(sql, text, values, &unused);
}

static bool begin(struct sql *sql)
{
    return run(sql, "BEGIN IMMEDIATE", NULL);
}

static bool commit(struct sql *sql)
{
    return run(sql, "COMMIT", NULL);
}

static void rollback(struct sql *sql)
{
    if (!sqlite3_get_autocommit(sqlite_of(sql)->database))
        sqlite3_exec(sqlite_of(sql)->database, "ROLLBACK", NULL, NULL, NULL);
}

static void close_store(struct sql *sql)
{
    struct sqlite_store *self = sqlite_of(sql);
    while (self->statements) {
        struct sqlite_statement *statement = self->statements;
        self->statements = statement->next;
        sqlite3_finalize(statement->prepared);
        free(statement);
    }
    sqlite3_close(self->database);
    if (self->folder >= 0)
        close(self->folder);
    free(self);
}

const struct sql_driver sqlite_driver = {
    .begin = begin,
    .commit = commit,
    .rollback = rollback,
    .run = run,
    .query = query,
    .step = step,
    .integer = integer_at,
    .text = text_at,
    .bytes = bytes_at,
    .end = end,
    .close = close_store,
};
