#include "server/http/routes.h"
#include "server/store/compression.h"

static bool list_snapshot(void *context, const struct store_round *round)
{
    struct exchange *exchange = context;
    struct json_writer *body = &exchange->body;
    if (!page_admit(exchange, round->epoch))
        return false;
    json_begin_object(body, NULL);
    json_write_count(body, "epoch", round->epoch);
    json_write_integer(body, "time_ms", round->time_ms);
    json_write_count(body, "bytes", round->document_bytes);
    json_end_object(body);
    return true;
}

static bool read_list(struct reading *reading, struct store *store)
{
    struct exchange *exchange = (struct exchange *)reading;
    return store->operations->rounds(store, &exchange->query, list_snapshot, exchange);
}

void route_snapshots(struct exchange *exchange)
{
    uint64_t after = 0;
    if (!exchange_application(exchange) || !page_begin(exchange, &after))
        return;
    exchange->query =
        (struct store_query){exchange->names[0], .first = after + 1, .last = STORE_LAST};
    exchange_read(exchange, read_list, page_reply_read);
}

static bool take_document(void *context, const struct store_round *round)
{
    struct exchange *exchange = context;
    exchange->page.count = 1;
    store_decompress(round, &exchange->body.text);
    return false;
}

static bool read_document(struct reading *reading, struct store *store)
{
    struct exchange *exchange = (struct exchange *)reading;
    return store->operations->rounds(store, &exchange->query, take_document, exchange);
}

static void on_document(struct reading *reading, const char *error)
{
    struct exchange *exchange = (struct exchange *)reading;
    if (error)
        exchange_fail_reading(exchange, error);
    else if (exchange->page.count == 0)
        exchange_fail(exchange, HTTP_NOTFOUND, "the store has no snapshot %s of \"%s\"",
                      exchange->names[1], exchange->names[0]);
    else if (exchange->body.text.length == 0)
        exchange_fail_reading(exchange, "the snapshot is damaged, or too large for memory");
    else
        exchange_reply(exchange, HTTP_OK);
}

void route_snapshot(struct exchange *exchange)
{
    struct store_query *query = &exchange->query;
    *query = (struct store_query){exchange->names[0], .last = STORE_LAST, .newest_first = true,
                                  .parts = STORE_DOCUMENT};
    if (!exchange_application(exchange))
        return;
    if (strcmp(exchange->names[1], "latest") != 0) {
        if (!exchange_number(exchange, "the epoch", exchange->names[1], 0, STORE_LAST,
                             &query->last))
            return;
        query->first = query->last;
    }
    exchange_read(exchange, read_document, on_document);
}
