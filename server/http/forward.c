#include "server/http/forward.h"

#include <event2/buffer.h>
#include <utlist.h>

#include "server/cluster/cluster.h"
#include "server/http/limits.h"
#include "server/service/clock.h"
#include "server/store/limits.h"

enum { RETRY_MS = 50, ANSWER_MS = 20000 };

char *forward_target(const struct exchange *exchange)
{
    const struct evhttp_uri *uri = evhttp_request_get_evhttp_uri(exchange->request);
    const char *query = evhttp_uri_get_query(uri);
    struct text_buffer target = {0};
    text_print(&target, "%s%s%s", evhttp_uri_get_path(uri), query ? "?" : "", query ? query : "");
    return text_take(&target);
}

static void on_retry(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    struct exchange *exchange = context;
    DL_DELETE(exchange->http->away, exchange);
    exchange_restart(exchange);
}

bool forward_postpone(struct exchange *exchange)
{
    const struct service *service = exchange->service;
    uint64_t now_us = clock_steady_us();
    if (!exchange->postponed_us)
        exchange->postponed_us = now_us;
    if (exchange->timer)
        event_free(exchange->timer);
    exchange->timer = evtimer_new(service->base, on_retry, exchange);
    struct timeval span = clock_span_ms(RETRY_MS);
    if (cluster_error(service->cluster) ||
        now_us - exchange->postponed_us > cluster_patience_us(service->cluster) ||
        !exchange->timer || event_add(exchange->timer, &span) != 0)
        return false;
    DL_APPEND(exchange->http->away, exchange);
    return true;
}

static void pass_back(struct exchange *exchange, const struct call_answer *answer)
{
    static const char *const kept[] = {"Content-Type", "Content-Disposition", "Retry-After",
                                       "WWW-Authenticate"};
    struct evkeyvalq *headers = evhttp_request_get_output_headers(exchange->request);
    for (size_t i = 0; i < sizeof kept / sizeof *kept; i++) {
        const char *value = evhttp_find_header(answer->headers, kept[i]);
        if (value) {
            evhttp_remove_header(headers, kept[i]);
            evhttp_add_header(headers, kept[i], value);
        }
    }
    exchange_reply_with(exchange, answer->status, answer->body);
}

static void on_answer(void *context, struct call_answer *answer)
{
    struct exchange *exchange = context;
    exchange->call = NULL;
    DL_DELETE(exchange->http->away, exchange);
    /* A long poll may see more than one takeover. */
    uint64_t lasted_us = clock_steady_us() - exchange->began_us;
    if (exchange_parameter(exchange, "wait") &&
        lasted_us > cluster_patience_us(exchange->service->cluster) &&
        lasted_us < LIMIT_HTTP_WAIT_SECONDS * UINT64_C(1000000))
        exchange->postponed_us = 0;
    bool reads = evhttp_request_get_command(exchange->request) != EVHTTP_REQ_POST;
    if (answer->status && answer->status != HTTP_MISDIRECTED)
        pass_back(exchange, answer);
    else if (!answer->status && answer->delivered && !reads)
        exchange_fail(exchange, HTTP_SERVUNAVAIL,
                      "the application's server went away; the request may have been carried out");
    else if (!forward_postpone(exchange))
        exchange_fail(exchange, HTTP_SERVUNAVAIL,
                      "the application's server does not answer; /api/v1/status lists the servers");
}

static void forward(struct exchange *exchange, const struct lease_server *server)
{
    const struct cluster *cluster = exchange->service->cluster;
    bool polls = exchange_parameter(exchange, "wait") != NULL;
    exchange->began_us = clock_steady_us();
    char *target = forward_target(exchange);
    struct call_plan plan = {.target = target,
                             .request = exchange->request,
                             .onward = cluster_deputy(cluster) != NULL,
                             .silence_ms = ANSWER_MS + (polls ? LIMIT_HTTP_WAIT_SECONDS * 1000 : 0),
                             .done = on_answer,
                             .context = exchange};
    exchange->call = target ? call_start(cluster_caller(cluster), server, &plan) : NULL;
    free(target);
    if (exchange->call)
        DL_APPEND(exchange->http->away, exchange);
    else
        exchange_fail(exchange, HTTP_SERVUNAVAIL, "the server is out of memory");
}

bool forward_is_due(const struct exchange *exchange, const char *application)
{
    const struct cluster *cluster = exchange->service->cluster;
    return cluster && !service_find(exchange->service, application) &&
           (exchange->local ||
            cluster_locate(cluster, application, &(const struct lease_server *){0}) !=
                CLUSTER_UNKNOWN);
}

bool forward_to_owner(struct exchange *exchange, const char *application)
{
    struct cluster *cluster = exchange->service->cluster;
    if (!cluster)
        return false;
    if (exchange->local) {
        exchange_fail(exchange, HTTP_MISDIRECTED, "\"%s\" does not run on this server",
                      application);
        return true;
    }
    const struct lease_server *owner;
    enum cluster_place place = cluster_locate(cluster, application, &owner);
    if (place == CLUSTER_ELSEWHERE) {
        forward(exchange, owner);
        return true;
    }
    /* Another server may have made it a moment ago. */
    if (place == CLUSTER_UNKNOWN) {
        if (cluster_directory_us(cluster) > exchange->began_us)
            return false;
        cluster_hurry(cluster);
    }
    if (!forward_postpone(exchange))
        exchange_fail(exchange, HTTP_SERVUNAVAIL, "no server is known to run \"%s\" at present%s",
                      application, cluster_error(cluster) ? ", and the store is failing" : "");
    return true;
}

bool forward_to_author(struct exchange *exchange, uint64_t incident)
{
    const struct cluster *cluster = exchange->service->cluster;
    if (!cluster || exchange->local)
        return false;
    const struct directory *directory = cluster_directory(cluster);
    const struct lease_server *author = cluster_deputy(cluster);
    for (size_t i = 0; !author && i < directory->server_count; i++)
        if (directory->servers[i].row.number % LIMIT_SERVERS == incident % LIMIT_SERVERS)
            author = &directory->servers[i].row;
    if (!author || author->id == cluster_id(cluster))
        return false;
    forward(exchange, author);
    return true;
}

void forward_dismiss(struct http *http)
{
    for (struct exchange *exchange = http->away, *next; exchange; exchange = next) {
        next = exchange->next;
        exchange_fail(exchange, HTTP_SERVUNAVAIL, "the server is stopping");
    }
    http->away = NULL;
}
