#include "server/http/clients.h"

#include <event2/bufferevent.h>
#include <event2/bufferevent_ssl.h>
#include <event2/event.h>
#include <openssl/err.h>
#include <stdlib.h>
#include <utlist.h>

#include "server/http/limits.h"
#include "server/service/clock.h"
#include "server/service/log.h"
#include "server/service/service.h"

struct client {
    struct clients *clients;
    struct bufferevent *stream;           /* Referenced until the connection is known. */
    struct evhttp_connection *connection; /* NULL until then. */
    struct event *timer;
    void (*closed)(void *context);
    void *closed_context;
    struct client *prev, *next;
};

struct clients {
    struct client *all; /* Those that were served longest ago come first. */
    size_t count;
    const struct service *service;
    struct log_throttle refusals;
};

static void forget(struct client *client)
{
    DL_DELETE(client->clients->all, client);
    client->clients->count--;
    if (!client->connection)
        bufferevent_decref(client->stream);
    event_free(client->timer);
    free(client);
}

static void start_clock(struct client *client)
{
    struct timeval span = clock_span_ms(client->clients->service->config->limits.handshake_ms);
    event_add(client->timer, &span);
}

static void log_tls_failure(struct clients *clients, struct evhttp_connection *connection)
{
    struct bufferevent *stream = evhttp_connection_get_bufferevent(connection);
    unsigned long code;
    do /* libevent lists values of SSL_get_error() among the real codes. */
        code = bufferevent_get_openssl_error(stream);
    while (code && ERR_GET_LIB(code) != ERR_LIB_SSL);
    const char *reason = ERR_GET_REASON(code) == SSL_R_HTTP_REQUEST ? "this port takes only HTTPS"
                                                                    : ERR_reason_error_string(code);
    if (!code || !reason || !log_allowed(&clients->refusals, "HTTP"))
        return;
    char *host;
    ev_uint16_t port;
    evhttp_connection_get_peer(connection, &host, &port);
    log_warning("closed the HTTP connection from %s: %s", host, reason);
}

static void on_close(struct evhttp_connection *connection, void *context)
{
    struct client *client = context;
    log_tls_failure(client->clients, connection);
    if (client->closed)
        client->closed(client->closed_context);
    forget(client);
}

/* The connection that has been idle longest gives way; at worst that is the newcomer. */
static void make_room(struct clients *clients)
{
    struct client *idle = clients->all;
    while (idle && !(idle->connection && evtimer_pending(idle->timer, NULL)))
        idle = idle->next;
    if (log_allowed(&clients->refusals, "HTTP"))
        log_warning("closed an HTTP connection: the limit is %d", LIMIT_HTTP_CONNECTIONS);
    if (idle)
        evhttp_connection_free(idle->connection);
}

/* libevent 2.1 announces no new connection, but makes it the argument of the stream's callbacks. */
static void meet(struct client *client)
{
    void *connection;
    bufferevent_getcb(client->stream, NULL, NULL, NULL, &connection);
    if (!connection) {
        forget(client);
        return;
    }
    bufferevent_decref(client->stream);
    client->connection = connection;
    evhttp_connection_set_closecb(connection, on_close, client);
    start_clock(client);
    if (client->clients->count > LIMIT_HTTP_CONNECTIONS)
        make_room(client->clients);
}

static void on_timer(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    struct client *client = context;
    if (client->connection)
        evhttp_connection_free(client->connection);
    else
        meet(client);
}

static struct bufferevent *open_stream(struct event_base *base, SSL_CTX *tls)
{
    if (!tls)
        return bufferevent_socket_new(base, -1, BEV_OPT_CLOSE_ON_FREE);
    SSL *ssl = SSL_new(tls);
    struct bufferevent *stream =
        ssl ? bufferevent_openssl_socket_new(base, -1, ssl, BUFFEREVENT_SSL_ACCEPTING,
                                             BEV_OPT_CLOSE_ON_FREE)
            : NULL;
    if (stream)
        bufferevent_openssl_set_allow_dirty_shutdown(stream, 1);
    return stream;
}

/* For NULL, evhttp makes a plain stream of its own, which guard.c refuses if TLS is on. */
static struct bufferevent *new_stream(struct event_base *base, void *context)
{
    struct clients *clients = context;
    struct client *client = calloc(1, sizeof *client);
    if (!client)
        return NULL;
    client->timer = evtimer_new(base, on_timer, client);
    client->stream =
        client->timer ? open_stream(base, clients->service->protection->contexts.http) : NULL;
    if (!client->stream) {
        if (client->timer)
            event_free(client->timer);
        free(client);
        return NULL;
    }
    client->clients = clients;
    DL_APPEND(clients->all, client);
    clients->count++;
    bufferevent_setwatermark(client->stream, EV_READ, 0,
                             2 * (LIMIT_HTTP_HEADER_BYTES + LIMIT_HTTP_BODY_BYTES));
    bufferevent_incref(client->stream);
    event_active(client->timer, EV_TIMEOUT, 0);
    return client->stream;
}

struct clients *clients_new(struct evhttp *server, const struct service *service)
{
    struct clients *clients = calloc(1, sizeof *clients);
    if (!clients)
        return NULL;
    clients->service = service;
    evhttp_set_bevcb(server, new_stream, clients);
    return clients;
}

void clients_free(struct clients *clients)
{
    for (struct client *client = clients ? clients->all : NULL, *next; client; client = next) {
        next = client->next;
        forget(client);
    }
    free(clients);
}

static void on_answered(struct evhttp_request *request, void *context)
{
    (void)request;
    start_clock(context);
}

static struct client *find(const struct clients *clients, struct evhttp_request *request)
{
    struct client *client;
    DL_SEARCH_SCALAR(clients->all, client, connection, evhttp_request_get_connection(request));
    return client;
}

bool clients_watch(struct clients *clients, struct evhttp_request *request,
                   void (*closed)(void *context), void *context)
{
    struct client *client = find(clients, request);
    if (!client)
        return false;
    client->closed = closed;
    client->closed_context = context;
    return true;
}

void clients_serve(struct clients *clients, struct evhttp_request *request)
{
    struct client *client = find(clients, request);
    if (!client)
        return;
    DL_DELETE(clients->all, client);
    DL_APPEND(clients->all, client);
    event_del(client->timer);
    evhttp_request_set_on_complete_cb(request, on_answered, client);
}
