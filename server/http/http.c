#include "server/http/http.h"

#include <stdlib.h>
#include <utlist.h>

#include "server/http/clients.h"
#include "server/http/forward.h"
#include "server/http/guard.h"
#include "server/http/limits.h"
#include "server/http/routes.h"

static void on_request(struct evhttp_request *request, void *context)
{
    struct http *http = context;
    clients_serve(http->clients, request);
    struct exchange *exchange = exchange_new(http, request);
    if (exchange && guard_admits(exchange))
        routes_dispatch(exchange);
}

static void on_shown(void *http, const struct store_entry *entry)
{
    results_wake(http, entry);
    stream_publish(http, entry);
}

static void on_moved(void *http)
{
    results_follow(http);
    stream_follow(http);
}

static void on_reloaded(void *http)
{
    results_review(http);
    stream_review(http);
}

static void configure(struct http *http)
{
    /* All the usual ones, so that the refusal of one is ours, and JSON. */
    evhttp_set_allowed_methods(http->server, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD | EVHTTP_REQ_POST |
                                                 EVHTTP_REQ_PUT | EVHTTP_REQ_PATCH |
                                                 EVHTTP_REQ_DELETE | EVHTTP_REQ_OPTIONS |
                                                 EVHTTP_REQ_TRACE);
    evhttp_set_max_headers_size(http->server, LIMIT_HTTP_HEADER_BYTES);
    evhttp_set_max_body_size(http->server, LIMIT_HTTP_BODY_BYTES);
    evhttp_set_timeout(http->server, LIMIT_HTTP_SILENCE_SECONDS);
    evhttp_set_gencb(http->server, on_request, http);
}

struct http *http_open(struct service *service, const char *address, struct endpoint *bound,
                       struct text_buffer *error)
{
    struct evconnlistener *listener = listener_open(service->base, address, bound, error);
    if (!listener)
        return NULL;
    struct http *http = malloc(sizeof *http);
    if (http) {
        *http = (struct http){.service = service,
                              .server = evhttp_new(service->base),
                              .address = address,
                              .loopback = bound->loopback,
                              .observer = {.shown = on_shown, .moved = on_moved, .context = http},
                              .reloader = {.commit = on_reloaded, .context = http}};
        LL_APPEND(service->reload.reloaders, &http->reloader);
        LL_PREPEND(service->observers, &http->observer);
        if (http->server)
            http->clients = clients_new(http->server, service);
        if (http->clients && evhttp_bind_listener(http->server, listener)) {
            configure(http);
            return http;
        }
        http_close(http);
    }
    evconnlistener_free(listener);
    text_print(error, "out of memory");
    return NULL;
}

void http_close(struct http *http)
{
    results_dismiss(http);
    forward_dismiss(http);
    relays_review(http, false);
    LL_DELETE(http->service->reload.reloaders, &http->reloader);
    LL_DELETE(http->service->observers, &http->observer);
    if (http->server)
        evhttp_free(http->server);
    clients_free(http->clients);
    free(http);
}
