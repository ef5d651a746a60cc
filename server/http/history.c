/* Rounds in brief, newest first: what a chart or a table needs, without the evidence. */
#include "server/http/routes.h"

/* The second bounds how long one request keeps the store's thread from writing. */
enum { MISSING_NAMED = 8, RESULT_BYTES_READ = 4 << 20 };

struct history {
    struct exchange *exchange;
    size_t bytes_read;
};

static void write_missing(struct json_writer *body, const cJSON *missing)
{
    uint64_t count = 0;
    json_begin_array(body, "missing");
    for (const cJSON *name = missing ? missing->child : NULL; name; name = name->next)
        if (count++ < MISSING_NAMED)
            json_write_text(body, NULL, cJSON_GetStringValue(name));
    json_end_array(body);
    json_write_count(body, "missing_count", count);
}

static void write_brief(struct json_writer *body, const struct json_document *document)
{
    static const char *const kept[] = {"epoch",     "time_ms", "duration_us", "processes",
                                       "in_flight", "alarm",   "slowest",     NULL};
    const cJSON *round = json_root(document);
    const cJSON *results = json_member(round, "results");
    json_begin_object(body, NULL);
    for (const char *const *key = kept; *key; key++)
        json_write_value(body, *key, document, json_member(round, *key));
    write_missing(body, json_member(round, "missing"));
    json_begin_object(body, "verdicts");
    for (const cJSON *result = results ? results->child : NULL; result; result = result->next)
        json_write_value(body, result->string, document, json_member(result, "verdict"));
    json_end_object(body);
    json_write_value(body, "totals", document,
                     json_member(json_member(results, "totals"), "totals"));
    json_end_object(body);
}

static bool list_round(void *context, const struct store_round *round)
{
    struct history *history = context;
    struct exchange *exchange = history->exchange;
    if (history->bytes_read > RESULT_BYTES_READ)
        exchange->page.limit = exchange->page.count;
    if (!page_admit(exchange, round->epoch))
        return false;
    size_t length = strlen(round->result);
    history->bytes_read += length;
    struct json_error error;
    struct json_document *document = json_parse("result", round->result, length, 0, &error);
    if (document)
        write_brief(&exchange->body, document);
    json_free(document);
    return true;
}

static bool read_history(struct reading *reading, struct store *store)
{
    struct history history = {.exchange = (struct exchange *)reading};
    return store->operations->rounds(store, &history.exchange->query, list_round, &history);
}

void route_history(struct exchange *exchange)
{
    uint64_t after = STORE_LAST;
    uint64_t since = 0;
    if (!exchange_application(exchange) || !page_begin(exchange, &after) ||
        !exchange_number(exchange, "since", exchange_parameter(exchange, "since"), 0,
                         STORE_LAST - 1, &since))
        return;
    exchange->query =
        (struct store_query){exchange->names[0], .first = since + 1, .last = after ? after - 1 : 0,
                             .newest_first = true, .parts = STORE_RESULT};
    exchange_read(exchange, read_history, page_reply_read);
}
