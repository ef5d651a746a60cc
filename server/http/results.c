#include <utlist.h>

#include "server/http/forward.h"
#include "server/http/guard.h"
#include "server/http/limits.h"
#include "server/http/routes.h"
#include "server/service/clock.h"

/* Fills the page from `query.first` on: from the store up to where the bulletin begins, and then
 * from the bulletin, which also has what a failing store does not. */
static void gather(struct exchange *exchange);

static bool list_result(void *context, const struct store_round *round)
{
    struct exchange *exchange = context;
    if (!page_admit(exchange, round->epoch))
        return false;
    json_write_raw(&exchange->body, NULL, round->result, strlen(round->result));
    return true;
}

static bool read_results(struct reading *reading, struct store *store)
{
    struct exchange *exchange = (struct exchange *)reading;
    return store->operations->rounds(store, &exchange->query, list_result, exchange);
}

static void on_read(struct reading *reading, const char *error)
{
    struct exchange *exchange = (struct exchange *)reading;
    exchange->query.first = exchange->query.last + 1;
    if (error && !service_store_error(exchange->service))
        exchange_fail_reading(exchange, error);
    else if (exchange->page.more)
        page_reply(exchange);
    else
        gather(exchange);
}

static void gather(struct exchange *exchange)
{
    const struct application *application = exchange_application(exchange);
    if (!application)
        return;
    const struct bulletin *bulletin = &application->bulletin;
    if (exchange->query.first <= bulletin->older_epoch) {
        exchange->query.last = bulletin->older_epoch;
        exchange_read(exchange, read_results, on_read);
        return;
    }
    for (const struct bulletin_result *it = bulletin->results; it; it = it->next)
        if (it->epoch >= exchange->query.first && page_admit(exchange, it->epoch))
            json_write_raw(&exchange->body, NULL, it->json, it->length);
    page_reply(exchange);
}

static void on_wait_over(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    struct exchange *exchange = context;
    DL_DELETE(exchange->http->waiting, exchange);
    event_del(exchange->timer);
    gather(exchange);
}

void route_results(struct exchange *exchange)
{
    uint64_t after = 0;
    uint64_t seconds = 0;
    if (!page_begin(exchange, &after) ||
        !exchange_number(exchange, "wait", exchange_parameter(exchange, "wait"), 0,
                         LIMIT_HTTP_WAIT_SECONDS, &seconds))
        return;
    exchange->query =
        (struct store_query){exchange->names[0], .first = after + 1, .parts = STORE_RESULT};
    const struct application *application = service_find(exchange->service, exchange->names[0]);
    const struct bulletin_result *latest =
        application ? bulletin_latest(&application->bulletin) : NULL;
    if (seconds && !forward_is_due(exchange, exchange->names[0]) &&
        !(latest && latest->epoch > after))
        exchange->timer = evtimer_new(exchange->service->base, on_wait_over, exchange);
    struct timeval span = clock_span_ms(seconds * 1000);
    if (exchange->timer && event_add(exchange->timer, &span) == 0)
        DL_APPEND(exchange->http->waiting, exchange);
    else
        gather(exchange);
}

void results_wake(const struct http *http, const struct store_entry *entry)
{
    for (struct exchange *exchange = http->waiting; exchange; exchange = exchange->next)
        if (entry->round.epoch >= exchange->query.first &&
            strcmp(entry->application, exchange->query.application) == 0)
            event_active(exchange->timer, EV_TIMEOUT, 0);
}

void results_review(struct http *http)
{
    struct exchange *earlier = http->waiting;
    http->waiting = NULL;
    for (struct exchange *exchange = earlier, *next; exchange; exchange = next) {
        next = exchange->next;
        if (guard_permits(exchange, ACCESS_READ))
            DL_APPEND(http->waiting, exchange);
    }
}

void results_follow(struct http *http)
{
    for (struct exchange *exchange = http->waiting; exchange; exchange = exchange->next)
        if (forward_is_due(exchange, exchange->names[0]))
            event_active(exchange->timer, EV_TIMEOUT, 0);
}

void results_dismiss(struct http *http)
{
    for (struct exchange *exchange = http->waiting, *next; exchange; exchange = next) {
        next = exchange->next;
        exchange_fail(exchange, exchange->local ? HTTP_MISDIRECTED : HTTP_SERVUNAVAIL,
                      "the server is stopping");
    }
    http->waiting = NULL;
}
