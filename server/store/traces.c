/* The traces of incidents. One goes when its incident does, or sooner once that is resolved. */
#include "server/store/limits.h"
#include "server/store/sql.h"

bool sql_write_traces(struct sql *self, int64_t application, const struct store_entry *entry)
{
    for (const struct store_trace *it = entry->traces; it; it = it->next)
        if (!sql_run(self,
                     "INSERT INTO traces SELECT id, ?2, ?3 FROM incidents WHERE id = ?1"
                     " ON CONFLICT DO NOTHING",
                     SQL_VALUES(SQL_INTEGER(it->incident), SQL_INTEGER(it->document_bytes),
                                SQL_BLOB(it->document))))
            return false;
    return !entry->traces ||
           sql_run(self,
                   "DELETE FROM traces WHERE incident IN (SELECT id FROM incidents"
                   " JOIN traces ON incident = id WHERE application = ? AND resolved_ms != 0"
                   " ORDER BY id DESC LIMIT 9223372036854775807 OFFSET ?)",
                   SQL_VALUES(SQL_INTEGER(application), SQL_INTEGER(LIMIT_RESOLVED_TRACES)));
}

bool sql_trace(struct store *store, uint64_t incident, store_trace_visitor *visit, void *context)
{
    struct sql_rows row =
        sql_query(sql_of(store), "SELECT document, document_bytes FROM traces WHERE incident = ?",
                  SQL_VALUES(SQL_INTEGER(incident)));
    if (sql_row(&row))
        visit(context,
              &(struct store_trace){incident, sql_bytes(&row, 0), sql_count(&row, 1), NULL});
    return sql_end(&row);
}
