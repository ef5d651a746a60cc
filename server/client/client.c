#include "server/client/client.h"

#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include <event2/buffer.h>
#include <event2/event.h>
#include <event2/http.h>

enum { HEADER_BYTES_LIMIT = 64 * 1024, BODY_BYTES_LIMIT = INT32_MAX, HTTP_PORT = 80 };

static const char out_of_memory[] = "out of memory";

struct client {
    struct event_base *base;
    struct text_buffer host;      /* Without the brackets of an IPv6 address. */
    struct text_buffer authority; /* For the Host header. */
    struct text_buffer prefix;
    uint16_t port;
};

struct exchange {
    struct client *client;
    const struct client_request *request;
    struct client_answer *answer;
    bool ended;       /* The attempt at the current address is over. */
    bool unreachable; /* It never connected, so another address may be tried. */
};

static const char *take_url(struct client *client, const struct evhttp_uri *uri)
{
    const char *host = uri ? evhttp_uri_get_host(uri) : NULL;
    if (!host || !*host || !evhttp_uri_get_scheme(uri) || evhttp_uri_get_query(uri) ||
        evhttp_uri_get_fragment(uri) || evhttp_uri_get_userinfo(uri))
        return "expected a URL such as http://127.0.0.1:7412";
    if (strcasecmp(evhttp_uri_get_scheme(uri), "http") != 0)
        return "only http:// is supported";

    int port = evhttp_uri_get_port(uri);
    client->port = (uint16_t)(port < 0 ? HTTP_PORT : port);
    size_t bracket = host[0] == '[';
    text_append(&client->host, host + bracket, strlen(host) - 2 * bracket);
    text_print(&client->authority, "%s", host);
    if (port >= 0)
        text_print(&client->authority, ":%d", port);

    const char *path = evhttp_uri_get_path(uri);
    size_t length = strlen(path);
    while (length > 0 && path[length - 1] == '/')
        length--;
    text_append(&client->prefix, path, length);
    bool failed = client->host.failed || client->authority.failed || client->prefix.failed;
    return failed ? out_of_memory : NULL;
}

struct client *client_open(const char *url, const char **error)
{
    *error = out_of_memory;
    struct client *client = calloc(1, sizeof *client);
    if (!client)
        return NULL;
    struct text_buffer whole = {0};
    text_print(&whole, "%s%s", strstr(url, "://") ? "" : "http://", url);
    struct evhttp_uri *uri = evhttp_uri_parse(text_string(&whole));
    text_free(&whole);
    *error = take_url(client, uri);
    if (uri)
        evhttp_uri_free(uri);
    if (!*error && !(client->base = event_base_new()))
        *error = "cannot make an event loop";
    if (!*error)
        return client;
    client_close(client);
    return NULL;
}

void client_close(struct client *client)
{
    if (!client)
        return;
    if (client->base)
        event_base_free(client->base);
    text_free(&client->host);
    text_free(&client->authority);
    text_free(&client->prefix);
    free(client);
}

void client_encode(struct text_buffer *path, const char *name)
{
    char *encoded = evhttp_uriencode(name, -1, 0);
    if (encoded)
        text_append(path, encoded, strlen(encoded));
    else
        path->failed = true;
    free(encoded);
}

static void on_error(enum evhttp_request_error error, void *context)
{
    struct exchange *exchange = context;
    if (error == EVREQ_HTTP_INVALID_HEADER)
        exchange->answer->failure = "what listens there does not speak HTTP";
    else if (error == EVREQ_HTTP_DATA_TOO_LONG)
        exchange->answer->failure = "the answer is too large";
    else
        exchange->answer->failure = "the connection was closed";
}

static void on_answer(struct evhttp_request *request, void *context)
{
    struct exchange *exchange = context;
    struct client_answer *answer = exchange->answer;
    exchange->ended = true;
    if (answer->failure)
        return;
    /* evhttp reports a failure to connect only by the lack of both an error and a status. */
    if (!request || evhttp_request_get_response_code(request) == 0) {
        exchange->unreachable = true;
        answer->failure = "cannot connect";
        return;
    }
    struct evbuffer *body = evhttp_request_get_input_buffer(request);
    size_t length = evbuffer_get_length(body);
    const unsigned char *bytes = evbuffer_pullup(body, -1);
    if (bytes)
        text_append(&answer->body, bytes, length);
    if (answer->body.length == length)
        answer->status = evhttp_request_get_response_code(request);
    else
        answer->failure = out_of_memory;
}

static void on_timeout(evutil_socket_t socket, short events, void *context)
{
    (void)socket;
    (void)events;
    struct exchange *exchange = context;
    if (!exchange->answer->status)
        exchange->answer->failure = "timed out";
    exchange->ended = true;
    exchange->unreachable = false;
}

static bool start_request(struct exchange *exchange, struct evhttp_connection *connection)
{
    const struct client *client = exchange->client;
    struct evhttp_request *request = evhttp_request_new(on_answer, exchange);
    if (!request)
        return false;
    evhttp_request_set_error_cb(request, on_error);
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    struct text_buffer target = {0};
    text_print(&target, "%s%s", text_string(&client->prefix), exchange->request->path);
    bool ready = !target.failed &&
                 evhttp_add_header(headers, "Host", text_string(&client->authority)) == 0 &&
                 evhttp_add_header(headers, "Accept", "application/json") == 0 &&
                 evhttp_add_header(headers, "User-Agent", "stillpoint/" STILLPOINT_VERSION) == 0;
    enum evhttp_cmd_type method =
        exchange->request->method == CLIENT_POST ? EVHTTP_REQ_POST : EVHTTP_REQ_GET;
    if (ready)
        ready = evhttp_make_request(connection, request, method, target.data) == 0;
    else
        evhttp_request_free(request);
    text_free(&target);
    return ready;
}

static void try_address(struct exchange *exchange, const struct addrinfo *address)
{
    struct client *client = exchange->client;
    exchange->ended = exchange->unreachable = false;
    exchange->answer->failure = NULL;
    char host[NI_MAXHOST];
    struct evhttp_connection *connection = NULL;
    if (getnameinfo(address->ai_addr, address->ai_addrlen, host, sizeof host, NULL, 0,
                    NI_NUMERICHOST) == 0)
        connection = evhttp_connection_base_new(client->base, NULL, host, client->port);
    if (connection) {
        evhttp_connection_set_max_headers_size(connection, HEADER_BYTES_LIMIT);
        evhttp_connection_set_max_body_size(connection, BODY_BYTES_LIMIT);
        /* Its default of 50 seconds would cut a long poll short. Our own timer ends the wait. */
        evhttp_connection_set_timeout(connection, (int)(exchange->request->timeout_ms / 1000 + 2));
        if (start_request(exchange, connection))
            while (!exchange->ended && event_base_loop(client->base, EVLOOP_ONCE) == 0)
                continue;
        evhttp_connection_free(connection);
    }
    if (!exchange->ended) {
        exchange->unreachable = true;
        exchange->answer->failure = "cannot connect";
    }
}

void client_send(struct client *client, const struct client_request *request,
                 struct client_answer *answer)
{
    text_clear(&answer->body);
    answer->status = 0;
    answer->failure = out_of_memory;
    /* evhttp would try only the first address, and "localhost" often has two. */
    struct addrinfo *addresses, hints = {.ai_socktype = SOCK_STREAM};
    int error = getaddrinfo(text_string(&client->host), NULL, &hints, &addresses);
    if (error) {
        answer->failure = gai_strerror(error);
        return;
    }
    struct exchange exchange = {client, request, answer, .unreachable = true};
    struct timeval limit = {(time_t)(request->timeout_ms / 1000),
                            (suseconds_t)(request->timeout_ms % 1000 * 1000)};
    struct event *timer = evtimer_new(client->base, on_timeout, &exchange);
    if (timer && evtimer_add(timer, &limit) == 0)
        for (struct addrinfo *next = addresses; next && exchange.unreachable; next = next->ai_next)
            try_address(&exchange, next);
    if (timer)
        event_free(timer);
    freeaddrinfo(addresses);
}
