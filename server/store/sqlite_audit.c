/* The audit's tables. A chain's head is noted with its application, so that losing the newest
 * records, or all of them, shows. */
#include <stdlib.h>
#include <string.h>

#include "server/store/compression.h"
#include "server/store/sqlite.h"

#define SQL_HASH(hash) SQL_BLOB(((struct store_bytes){(hash).bytes, AUDIT_HASH_BYTES}))

static struct audit_hash hash_at(sqlite3_stmt *row, int column)
{
    struct audit_hash hash = {0};
    struct store_bytes stored = sqlite_bytes_at(row, column);
    if (stored.data && stored.size == sizeof hash.bytes)
        memcpy(hash.bytes, stored.data, sizeof hash.bytes);
    return hash;
}

bool sqlite_audit_head(struct store *store, const char *application, struct audit_head *head)
{
    sqlite3_stmt *row = sqlite_begin(
        sqlite_of(store), "SELECT audit_sequence, audit_hash FROM applications WHERE name = ?",
        SQL_VALUES(SQL_TEXT(application)));
    *head = (struct audit_head){0};
    if (sqlite_row(row))
        *head = (struct audit_head){sqlite3_column_int64(row, 0), hash_at(row, 1)};
    return sqlite_end(sqlite_of(store), row);
}

static bool append(struct sqlite_store *self, struct audit_head *head,
                   const struct audit_record *record)
{
    size_t length = strlen(record->body);
    struct store_bytes body = store_compress(record->body, length);
    bool ok;
    /* A forged row in the way must not stop the store. It stays, for verification to find. */
    do {
        struct audit_hash previous = head->hash;
        ok =
            body.data && audit_chain_extend(head, record->body)
                ? sqlite_run(self, "INSERT OR IGNORE INTO audit VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
                             SQL_VALUES(SQL_TEXT(record->application), SQL_INTEGER(head->sequence),
                                        SQL_TEXT(record->total), SQL_INTEGER(record->first_ms),
                                        SQL_INTEGER(record->last_ms), SQL_HASH(previous),
                                        SQL_HASH(head->hash), SQL_INTEGER(length), SQL_BLOB(body)))
                : sqlite_fail(self, "out of memory");
    } while (ok && sqlite3_changes(self->database) == 0);
    free((void *)body.data);
    return ok;
}

bool sqlite_write_audit(struct sqlite_store *self, const struct store_entry *entry)
{
    if (entry->audit.memory &&
        !sqlite_run(self, "INSERT OR REPLACE INTO audit_memories VALUES (?, ?)",
                    SQL_VALUES(SQL_TEXT(entry->application), SQL_TEXT(entry->audit.memory))))
        return false;
    if (!entry->audit.records)
        return true;
    struct audit_head head;
    bool ok = sqlite_audit_head(&self->store, entry->application, &head);
    for (const struct audit_record *it = entry->audit.records; ok && it; it = it->next)
        ok = append(self, &head, it);
    return ok &&
           sqlite_run(self,
                      "UPDATE applications SET audit_sequence = ?, audit_hash = ? WHERE name = ?",
                      SQL_VALUES(SQL_INTEGER(head.sequence), SQL_HASH(head.hash),
                                 SQL_TEXT(entry->application)));
}

bool sqlite_audit_chains(struct store *store, store_name_visitor *visit, void *context)
{
    sqlite3_stmt *row = sqlite_begin(sqlite_of(store),
                                     "SELECT name FROM applications WHERE audit_sequence != 0"
                                     " UNION SELECT application FROM audit"
                                     " UNION SELECT application FROM audit_memories ORDER BY 1",
                                     NULL);
    for (bool more = true; more && sqlite_row(row);)
        more = visit(context, sqlite_text_at(row, 0));
    return sqlite_end(sqlite_of(store), row);
}

bool sqlite_audit_records(struct store *store, const struct store_audit_query *query,
                          store_audit_visitor *visit, void *context)
{
    struct sqlite_store *self = sqlite_of(store);
    bool any_time = query->from_ms == INT64_MIN && query->to_ms == INT64_MAX;
    sqlite3_stmt *row = sqlite_begin(
        self,
        "SELECT sequence, total, first_ms, last_ms, previous, hash, body_bytes, body FROM audit"
        " WHERE application = ?1 AND sequence > ?2 AND (?3 IS NULL OR total = ?3)"
        " AND (?4 OR (last_ms >= ?5 AND first_ms <= ?6)) ORDER BY sequence",
        SQL_VALUES(SQL_TEXT(query->application), SQL_INTEGER(query->after), SQL_TEXT(query->total),
                   SQL_INTEGER(any_time), SQL_INTEGER(query->from_ms), SQL_INTEGER(query->to_ms)));
    struct text_buffer body = {0};
    for (bool more = true; more && sqlite_row(row);) {
        struct store_round packed = {.document_bytes = (uint64_t)sqlite3_column_int64(row, 6),
                                     .document = sqlite_bytes_at(row, 7)};
        text_clear(&body);
        bool whole = store_decompress(&packed, &body) && strlen(body.data) == body.length;
        more = visit(context, &(struct audit_record){.body = whole ? body.data : "",
                                                     .application = query->application,
                                                     .sequence = sqlite3_column_int64(row, 0),
                                                     .total = sqlite_text_at(row, 1),
                                                     .first_ms = sqlite3_column_int64(row, 2),
                                                     .last_ms = sqlite3_column_int64(row, 3),
                                                     .previous = hash_at(row, 4),
                                                     .hash = hash_at(row, 5)});
    }
    text_free(&body);
    return sqlite_end(self, row);
}
