#include "server/audit/notation.h"
#include "server/http/routes.h"

static bool list_record(void *context, const struct audit_record *record)
{
    struct exchange *exchange = context;
    if (!page_admit(exchange, (uint64_t)record->sequence))
        return false;
    audit_record_write(&exchange->body, record);
    return true;
}

static bool read_records(struct reading *reading, struct store *store)
{
    struct exchange *exchange = (struct exchange *)reading;
    return store->operations->audit_records(store, &exchange->audit_query, list_record, exchange);
}

/* Answers when it returns false. */
static bool read_time(struct exchange *exchange, const char *key, enum audit_bound bound,
                      int64_t *ms)
{
    const char *text = exchange_parameter(exchange, key);
    if (!text || audit_time_parse(text, bound, ms))
        return true;
    uint64_t number;
    if (text[strspn(text, "0123456789")]) {
        exchange_fail(exchange, HTTP_BADREQUEST,
                      "%s must be milliseconds since 1970, " AUDIT_TIME_FORMS ", not \"%s\"", key,
                      text);
        return false;
    }
    if (!exchange_number(exchange, key, text, 0, INT64_MAX, &number))
        return false;
    *ms = (int64_t)number;
    return true;
}

void route_audit(struct exchange *exchange)
{
    struct store_audit_query *query = &exchange->audit_query;
    *query = (struct store_audit_query){exchange->names[0], exchange_parameter(exchange, "total"),
                                        .from_ms = INT64_MIN, .to_ms = INT64_MAX};
    uint64_t after = 0;
    if (!exchange_application(exchange) || !page_begin(exchange, &after) ||
        !read_time(exchange, "from", AUDIT_FROM, &query->from_ms) ||
        !read_time(exchange, "to", AUDIT_TO, &query->to_ms))
        return;
    query->after = (int64_t)after;
    if (query->from_ms > query->to_ms)
        exchange_fail(exchange, HTTP_BADREQUEST, "from is after to");
    else
        exchange_read(exchange, read_records, page_reply_read);
}
