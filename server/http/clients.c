#include "server/http/clients.h"

#include <event2/bufferevent.h>
#include <event2/event.h>
#include <stdlib.h>
#include <utlist.h>

#include "server/http/limits.h"
#include "server/service/clock.h"
#include "server/service/log.h"

struct client {
    struct clients *clients;
    struct bufferevent *stream;           /* Referenced until the connection is known. */
    struct evhttp_connection *connection; /* NULL until then. */
    struct event *timer;
    struct client *prev, *next;
};

struct clients {
    struct client *all; /* Those that were served longest ago come first. */
    size_t count;
    struct timeval request_time;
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

static void on_close(struct evhttp_connection *connection, void *client)
{
    (void)connection;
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
    event_add(client->timer, &client->clients->request_time);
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

/* For NULL, evhttp makes a plain stream of its own. */
static struct bufferevent *new_stream(struct event_base *base, void *context)
{
    struct clients *clients = context;
    struct client *client = calloc(1, sizeof *client);
    if (!client)
        return NULL;
    client->timer = evtimer_new(base, on_timer, client);
    client->stream = client->timer ? bufferevent_socket_new(base, -1, BEV_OPT_CLOSE_ON_FREE) : NULL;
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

struct clients *clients_new(struct evhttp *server, uint64_t request_ms)
{
    struct clients *clients = calloc(1, sizeof *clients);
    if (!clients)
        return NULL;
    clients->request_time = clock_span_ms(request_ms);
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
    struct client *client = context;
    event_add(client->timer, &client->clients->request_time);
}

void clients_serve(struct clients *clients, struct evhttp_request *request)
{
    struct client *client;
    DL_SEARCH_SCALAR(clients->all, client, connection, evhttp_request_get_connection(request));
    if (!client)
        return;
    DL_DELETE(clients->all, client);
    DL_APPEND(clients->all, client);
    event_del(client->timer);
    evhttp_request_set_on_complete_cb(request, on_answered, client);
}
