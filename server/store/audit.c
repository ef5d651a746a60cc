/* The audit's tables. A chain's head is noted with its application, so that losing the newest
 * records, or all of them, shows. */
#include <stdlib.h>
#include <string.h>

#include "server/store/compression.h"
#include "server/store/sql.h"

#define SQL_HASH(hash) SQL_BLOB(((struct store_bytes){(hash).bytes, AUDIT_HASH_BYTES}))

static struct audit_hash hash_at(const struct sql_rows *row, int column)
{
    struct audit_hash hash = {0};
    struct store_bytes stored = sql_bytes(row, column);
    if (stored.data && stored.size == sizeof hash.bytes)
        memcpy(hash.bytes, stored.data, sizeof hash.bytes);
    return hash;
}

bool sql_audit_head(struct store *store, const char *application, struct audit_head *head)
{
    struct sql_rows row = sql_query(
        sql_of(store), "SELECT audit_sequence, audit_hash FROM applications WHERE name = ?",
        SQL_VALUES(SQL_TEXT(application)));
    *head = (struct audit_head){0};
    if (sql_row(&row))
        *head = (struct audit_head){sql_integer(&row, 0), hash_at(&row, 1)};
    return sql_end(&row);
}

static bool append(struct sql *self, struct audit_head *head, const struct audit_record *record)
{
    size_t length = strlen(record->body);
    struct store_bytes body = store_compress(record->body, length);
    int64_t added = 0;
    bool ok;
    /* A forged row in the way must not stop the store. It stays, for verification to find. */
    do {
        struct audit_hash previous = head->hash;
        ok = body.data && audit_chain_extend(head, record->body)
                 ? sql_number(self,
                              "INSERT INTO audit VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)"
                              " ON CONFLICT DO NOTHING RETURNING 1",
                              SQL_VALUES(SQL_TEXT(record->application), SQL_INTEGER(head->sequence),
                                         SQL_TEXT(record->total), SQL_INTEGER(record->first_ms),
                                         SQL_INTEGER(record->last_ms), SQL_HASH(previous),
                                         SQL_HASH(head->hash), SQL_INTEGER(length), SQL_BLOB(body)),
                              &added)
                 : sql_fail(self, "out of memory");
    } while (ok && !added);
    free((void *)body.data);
    return ok;
}

bool sql_write_audit(struct sql *self, const struct store_entry *entry)
{
    if (entry->audit.memory &&
        !sql_run(self,
                 "INSERT INTO audit_memories VALUES (?, ?)"
                 " ON CONFLICT (application) DO UPDATE SET memory = excluded.memory",
                 SQL_VALUES(SQL_TEXT(entry->application), SQL_TEXT(entry->audit.memory))))
        return false;
    if (!entry->audit.records)
        return true;
    struct audit_head head;
    bool ok = sql_audit_head(&self->store, entry->application, &head);
    for (const struct audit_record *it = entry->audit.records; ok && it; it = it->next)
        ok = append(self, &head, it);
    return ok &&
           sql_run(self,
                   "UPDATE applications SET audit_sequence = ?, audit_hash = ? WHERE name = ?",
                   SQL_VALUES(SQL_INTEGER(head.sequence), SQL_HASH(head.hash),
                              SQL_TEXT(entry->application)));
}

bool sql_audit_chains(struct store *store, store_name_visitor *visit, void *context)
{
    struct sql_rows row = sql_query(sql_of(store),
                                    "SELECT name FROM applications WHERE audit_sequence != 0"
                                    " UNION SELECT application FROM audit"
                                    " UNION SELECT application FROM audit_memories ORDER BY 1",
                                    NULL);
    for (bool more = true; more && sql_row(&row);)
        more = visit(context, sql_text(&row, 0));
    return sql_end(&row);
}

/* `body` holds the text. */
static struct audit_record record_at(const struct sql_rows *row, const char *application,
                                     struct text_buffer *body)
{
    struct store_round packed = {.document_bytes = sql_count(row, 6),
                                 .document = sql_bytes(row, 7)};
    text_clear(body);
    bool whole = store_decompress(&packed, body) && strlen(body->data) == body->length;
    return (struct audit_record){.body = whole ? body->data : "",
                                 .application = application,
                                 .sequence = sql_integer(row, 0),
                                 .total = sql_text(row, 1),
                                 .first_ms = sql_integer(row, 2),
                                 .last_ms = sql_integer(row, 3),
                                 .previous = hash_at(row, 4),
                                 .hash = hash_at(row, 5)};
}

bool sql_audit_records(struct store *store, const struct store_audit_query *query,
                       store_audit_visitor *visit, void *context)
{
    bool any_time = query->from_ms == INT64_MIN && query->to_ms == INT64_MAX;
    int64_t after = query->after;
    struct text_buffer body = {0};
    struct sql_page page = SQL_FIRST_PAGE;
    struct sql_rows row;
    do {
        row = sql_query(
            sql_of(store),
            "SELECT sequence, total, first_ms, last_ms, previous, hash, body_bytes, body FROM audit"
            " WHERE application = ?1 AND sequence > ?2 AND (?3 IS NULL OR total = ?3)"
            " AND (?4 != 0 OR (last_ms >= ?5 AND first_ms <= ?6)) ORDER BY sequence LIMIT ?7",
            SQL_VALUES(SQL_TEXT(query->application), SQL_INTEGER(after), SQL_TEXT(query->total),
                       SQL_INTEGER(any_time), SQL_INTEGER(query->from_ms),
                       SQL_INTEGER(query->to_ms), SQL_INTEGER(page.size)));
        while (page.wanted && sql_row(&row)) {
            struct audit_record record = record_at(&row, query->application, &body);
            /* A forged sequence that is no number must not start the walk again. */
            bool advances = record.sequence > after;
            after = record.sequence;
            page.bytes += body.length;
            page.wanted = visit(context, &record) && advances;
        }
    } while (sql_turn_page(&page, &row));
    text_free(&body);
    return !page.failed;
}
