/* Statements are prepared once, values travel in binary, and a transaction's statements are sent
 * without waiting for each other. */
#include <ctype.h>
#include <endian.h>
#include <stdlib.h>
#include <string.h>

#include "server/json/unicode.h"
#include "server/store/limits.h"
#include "server/store/postgres.h"

enum { OID_BYTEA = 17, OID_INT8 = 20, OID_TEXT = 25, BINARY = 1 };

struct postgres_statement {
    struct postgres_statement *next;
    bool prepared; /* On the present connection. */
    char name[24];
    char text[];
};

struct parameters {
    int count;
    Oid types[SQL_MOST_VALUES];
    const char *values[SQL_MOST_VALUES];
    int lengths[SQL_MOST_VALUES];
    int formats[SQL_MOST_VALUES];
    uint64_t integers[SQL_MOST_VALUES];
    char *mended[SQL_MOST_VALUES];
};

static struct postgres_store *postgres_of(struct sql *sql)
{
    return (struct postgres_store *)sql;
}

/* PostgreSQL refuses text that is not UTF-8, and one such entry would hold up all after it. */
static char *mend(const char *text, size_t length)
{
    struct text_buffer mended = {0};
    for (size_t at = 0; at < length;) {
        size_t size = utf8_decode(text + at, length - at, &(uint32_t){0});
        text_append(&mended, size ? text + at : "\xef\xbf\xbd", size ? size : 3);
        at += size ? size : 1;
    }
    return text_take(&mended);
}

static bool add_parameter(struct parameters *all, const struct sql_value *value)
{
    static const Oid types[] = {
        [SQL_TYPE_INTEGER] = OID_INT8, [SQL_TYPE_TEXT] = OID_TEXT, [SQL_TYPE_BLOB] = OID_BYTEA};
    if (all->count == SQL_MOST_VALUES)
        return false;
    int i = all->count++;
    const char *data = value->bytes.data;
    size_t size = value->type == SQL_TYPE_TEXT && data ? strlen(data) : value->bytes.size;
    all->mended[i] = NULL;
    if (value->type == SQL_TYPE_INTEGER) {
        all->integers[i] = htobe64((uint64_t)value->integer);
        data = (const char *)&all->integers[i];
        size = sizeof all->integers[i];
    } else if (value->type == SQL_TYPE_TEXT && data && !utf8_valid(data, size)) {
        if (!(data = all->mended[i] = mend(data, size)))
            return false;
        size = strlen(data);
    }
    all->types[i] = types[value->type];
    all->values[i] = data;
    all->lengths[i] = (int)size;
    all->formats[i] = BINARY;
    return size <= INT32_MAX;
}

/* NULL if out of memory. */
static struct postgres_statement *find_statement(struct postgres_store *self, const char *text)
{
    size_t count = 0;
    struct postgres_statement *statement;
    for (statement = self->statements; statement; statement = statement->next, count++)
        if (strcmp(statement->text, text) == 0)
            return statement;
    size_t size = strlen(text) + 1;
    if (!(statement = calloc(1, sizeof *statement + size)))
        return NULL;
    snprintf(statement->name, sizeof statement->name, "s%zu", count);
    memcpy(statement->text, text, size);
    statement->next = self->statements;
    return self->statements = statement;
}

static bool prepare(struct postgres_store *self, struct postgres_statement *statement,
                    const struct parameters *parameters)
{
    struct text_buffer text = {0};
    int place = 0;
    for (const char *at = statement->text; *at; at++) {
        text_append(&text, *at == '?' ? "$" : at, 1);
        if (*at == '?' && !isdigit((unsigned char)at[1]))
            text_print(&text, "%d", ++place);
    }
    statement->prepared =
        !text.failed && PQsendPrepare(self->connection, statement->name, text.data,
                                      parameters->count, parameters->types);
    text_free(&text);
    return statement->prepared;
}

static bool reach(struct postgres_store *self)
{
    if (self->in_transaction)
        return self->connection != NULL;
    if (self->connection)
        return true;
    for (struct postgres_statement *it = self->statements; it; it = it->next)
        it->prepared = false;
    return postgres_connect(self);
}

static bool queue(struct postgres_store *self, const char *text, const struct sql_value *values)
{
    if (!reach(self))
        return false;
    struct parameters parameters;
    parameters.count = 0;
    struct postgres_statement *statement = find_statement(self, text);
    bool fits = statement != NULL;
    for (; fits && values && values->type != SQL_END; values++)
        fits = add_parameter(&parameters, values);
    bool queued =
        fits && (statement->prepared || prepare(self, statement, &parameters)) &&
        PQsendQueryPrepared(self->connection, statement->name, parameters.count, parameters.values,
                            parameters.lengths, parameters.formats, BINARY);
    for (int i = 0; i < parameters.count; i++)
        free(parameters.mended[i]);
    if (!fits)
        return sql_fail(&self->sql, "out of memory");
    return queued || postgres_failed(self, NULL);
}

/* A connection may have died unseen while it was idle, so the first statement on it gets a second
 * try. Any that is a transaction in itself bears repeating. */
static void *query(struct sql *sql, const char *text, const struct sql_value *values)
{
    struct postgres_store *self = postgres_of(sql);
    bool was_idle = self->connection && !self->in_transaction;
    self->hung_up = false;
    PGresult *result = queue(self, text, values) ? postgres_exchange(self) : NULL;
    if (!result && was_idle && self->hung_up && queue(self, text, values))
        result = postgres_exchange(self);
    return result;
}

static bool run_now(struct sql *sql, const char *text, const struct sql_value *values)
{
    PGresult *result = query(sql, text, values);
    bool ok = result != NULL;
    PQclear(result);
    return ok;
}

static bool run(struct sql *sql, const char *text, const struct sql_value *values)
{
    struct postgres_store *self = postgres_of(sql);
    return self->in_transaction ? queue(self, text, values) : run_now(sql, text, values);
}

static bool begin(struct sql *sql)
{
    return postgres_of(sql)->in_transaction = run_now(sql, "BEGIN", NULL);
}

static bool commit(struct sql *sql)
{
    bool ok = run_now(sql, "COMMIT", NULL);
    postgres_of(sql)->in_transaction = false;
    return ok;
}

static void rollback(struct sql *sql)
{
    struct postgres_store *self = postgres_of(sql);
    struct store_error cause = sql->store.error;
    if (self->in_transaction && !run_now(sql, "ROLLBACK", NULL))
        postgres_disconnect(self);
    self->in_transaction = false;
    sql->store.error = cause;
}

static bool step(struct sql_rows *rows)
{
    return rows->seen < PQntuples(rows->result);
}

/* libpq terminates even a binary value, and gives NULL as an empty one. */
static const char *text_at(const struct sql_rows *rows, int column)
{
    return PQgetvalue(rows->result, rows->seen - 1, column);
}

static struct store_bytes bytes_at(const struct sql_rows *rows, int column)
{
    size_t size = (size_t)PQgetlength(rows->result, rows->seen - 1, column);
    return (struct store_bytes){size ? text_at(rows, column) : NULL, size};
}

/* Those that are narrower than a bigint are never negative here. */
static int64_t integer_at(const struct sql_rows *rows, int column)
{
    struct store_bytes bytes = bytes_at(rows, column);
    uint64_t value = 0;
    for (size_t i = 0; i < bytes.size; i++)
        value = value << 8 | ((const uint8_t *)bytes.data)[i];
    return (int64_t)value;
}

static bool end(struct sql_rows *rows)
{
    PQclear(rows->result);
    return true;
}

static void close_store(struct sql *sql)
{
    struct postgres_store *self = postgres_of(sql);
    postgres_disconnect(self);
    while (self->statements) {
        struct postgres_statement *statement = self->statements;
        self->statements = statement->next;
        free(statement);
    }
    free(self->url);
    free(self);
}

static struct sql *twin(struct sql *sql)
{
    struct postgres_store *other = postgres_new(postgres_of(sql)->url, STORE_WRITE, sql->id);
    if (!other)
        return NULL;
    other->patience_ms = LIMIT_LEASE_SILENCE_MS;
    return &other->sql;
}

static const struct sql_driver driver = {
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
    .twin = twin,
};

struct postgres_store *postgres_new(const char *url, enum store_access access, int64_t id)
{
    struct postgres_store *self = malloc(sizeof *self);
    if (!self)
        return NULL;
    *self = (struct postgres_store){
        .sql = {.store.operations = &sql_operations, .driver = &driver, .id = id},
        .url = strdup(url),
        .access = access,
        .patience_ms = LIMIT_DATABASE_SILENCE_MS};
    if (self->url)
        return self;
    free(self);
    return NULL;
}
