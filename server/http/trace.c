#include "server/http/routes.h"
#include "server/store/compression.h"
#include "server/trace/weave.h"

static bool take_trace(void *context, const struct store_trace *trace)
{
    struct exchange *exchange = context;
    exchange->page.count = 1;
    store_decompress(
        &(struct store_round){.document = trace->document, .document_bytes = trace->document_bytes},
        &exchange->body.text);
    return false;
}

static bool read_trace(struct reading *reading, struct store *store)
{
    struct exchange *exchange = (struct exchange *)reading;
    return store->operations->trace(store, exchange->query.first, take_trace, exchange);
}

static void reply(struct exchange *exchange, const char *error, const char *state_without)
{
    if (!error && exchange->page.count == 0)
        weave_write_empty(state_without, &exchange->body);
    if (error)
        exchange_fail_reading(exchange, error);
    else if (exchange->body.text.length == 0)
        exchange_fail_reading(exchange, "the trace is damaged, or too large for memory");
    else
        exchange_reply(exchange, HTTP_OK);
}

static void reply_or_none(struct reading *reading, const char *error)
{
    reply((struct exchange *)reading, error, "none");
}

static void reply_or_collecting(struct reading *reading, const char *error)
{
    reply((struct exchange *)reading, error, "collecting");
}

/* What is due is looked at before the store, so that a trace cannot slip between the two. */
static void on_incident(struct reading *reading, const char *error)
{
    struct exchange *exchange = (struct exchange *)reading;
    const struct incident *incident = incident_found(exchange, error);
    if (!incident)
        return;
    const struct application *application = service_find(exchange->service, incident->application);
    bool due = application && application->traces_due > 0;
    exchange->page.count = 0;
    exchange_read(exchange, read_trace, due ? reply_or_collecting : reply_or_none);
}

void route_incident_trace(struct exchange *exchange)
{
    incident_look_up(exchange, on_incident);
}
