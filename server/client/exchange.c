/* One request and its answer, tried at each address of the client's host. */
#include <netdb.h>
#include <string.h>

#include <event2/buffer.h>
#include <event2/bufferevent_ssl.h>
#include <event2/event.h>
#include <event2/http.h>
#include <openssl/err.h>

#include "agents/tls/tls.h"
#include "server/client/state.h"

enum { HEADER_BYTES_LIMIT = 64 * 1024, BODY_BYTES_LIMIT = INT32_MAX };

static const char out_of_memory[] = "out of memory";

struct exchange {
    struct client *client;
    const struct client_request *request;
    struct client_answer *answer;
    const char *body;
    bool ended;       /* The attempt at the current address is over. */
    bool unreachable; /* It never connected, so another address may be tried. */
    bool late;
    bool greeted; /* The TLS handshake is done. */
    long verdict; /* On the server's certificate. */
};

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
    struct exchange *exchange = context;
    if (!exchange->answer->status)
        exchange->answer->failure = events & EV_TIMEOUT ? "timed out" : "cancelled";
    exchange->ended = exchange->late = true;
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
    if (ready && client->authorization[0])
        ready = evhttp_add_header(headers, "Authorization", client->authorization) == 0;
    for (const struct client_header *it = exchange->request->headers; ready && it && it->name; it++)
        ready = evhttp_add_header(headers, it->name, it->value) == 0;
    const char *body = exchange->body;
    if (ready && body)
        ready = evhttp_add_header(headers, "Content-Type", "application/json") == 0 &&
                evbuffer_add(evhttp_request_get_output_buffer(request), body, strlen(body)) == 0;
    enum evhttp_cmd_type method =
        exchange->request->method == CLIENT_POST ? EVHTTP_REQ_POST : EVHTTP_REQ_GET;
    if (ready)
        ready = evhttp_make_request(connection, request, method, target.data) == 0;
    else
        evhttp_request_free(request);
    text_free(&target);
    return ready;
}

static struct bufferevent *new_tls_stream(struct client *client)
{
    char ignored[TLS_ERROR_BYTES];
    if (!client->tls && (client->tls = tls_context_new(&(struct tls_files){0}, ignored)))
        SSL_CTX_set_default_verify_paths(client->tls);
    SSL *ssl = client->tls ? SSL_new(client->tls) : NULL;
    if (!ssl || !tls_expect_host(ssl, text_string(&client->host))) {
        SSL_free(ssl);
        return NULL;
    }
    struct bufferevent *stream = bufferevent_openssl_socket_new(
        client->base, -1, ssl, BUFFEREVENT_SSL_CONNECTING, BEV_OPT_CLOSE_ON_FREE);
    if (stream)
        bufferevent_openssl_set_allow_dirty_shutdown(stream, 1);
    return stream;
}

static struct evhttp_connection *new_connection(struct client *client, const char *address)
{
    if (!client->secure)
        return evhttp_connection_base_new(client->base, NULL, address, client->port);
    /* Given no stream, evhttp would make a plain one and send the token over that. */
    struct bufferevent *stream = new_tls_stream(client);
    return stream ? evhttp_connection_base_bufferevent_new(client->base, NULL, stream, address,
                                                           client->port)
                  : NULL;
}

/* evhttp reports a failed handshake as a closed connection, and a refused connection so too. */
static void explain_tls_failure(struct exchange *exchange, struct evhttp_connection *connection)
{
    struct bufferevent *stream = evhttp_connection_get_bufferevent(connection);
    const char *failure = NULL;
    for (unsigned long code; (code = bufferevent_get_openssl_error(stream));)
        if (ERR_GET_LIB(code) == ERR_LIB_SSL)
            failure = ERR_GET_REASON(code) == SSL_R_WRONG_VERSION_NUMBER
                          ? "what listens there does not speak TLS"
                          : ERR_reason_error_string(code);
    long verdict = exchange->verdict;
    if (verdict != X509_V_OK)
        failure = X509_verify_cert_error_string(verdict);
    if (failure) {
        exchange->answer->failure = failure;
        exchange->answer->tls_failed = true;
        exchange->unreachable = false;
    } else if (!exchange->greeted && !exchange->late) {
        exchange->answer->failure = "cannot connect";
        exchange->unreachable = true;
    }
}

/* evhttp clears the TLS state when a connection fails, so the facts are noted as they come. */
static void on_tls_progress(const SSL *ssl, int where, int result)
{
    (void)result;
    struct exchange *exchange = SSL_get_app_data(ssl);
    exchange->greeted |= (where & SSL_CB_HANDSHAKE_DONE) != 0;
    if (exchange->verdict == X509_V_OK)
        exchange->verdict = SSL_get_verify_result(ssl);
}

static void converse(struct exchange *exchange, struct evhttp_connection *connection)
{
    struct client *client = exchange->client;
    SSL *ssl = bufferevent_openssl_get_ssl(evhttp_connection_get_bufferevent(connection));
    if (ssl) {
        SSL_set_app_data(ssl, exchange);
        SSL_set_info_callback(ssl, on_tls_progress);
    }
    if (start_request(exchange, connection))
        while (!exchange->ended && event_base_loop(client->base, EVLOOP_ONCE) == 0)
            continue;
    if (ssl) {
        SSL_set_info_callback(ssl, NULL);
        if (!exchange->answer->status)
            explain_tls_failure(exchange, connection);
    }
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
        connection = new_connection(client, host);
    if (connection) {
        evhttp_connection_set_max_headers_size(connection, HEADER_BYTES_LIMIT);
        size_t most = exchange->request->most_bytes;
        evhttp_connection_set_max_body_size(connection, most ? (ev_ssize_t)most : BODY_BYTES_LIMIT);
        /* Its default of 50 seconds would cut a long poll short. Our own timer ends the wait. */
        evhttp_connection_set_timeout(connection, (int)(exchange->request->timeout_ms / 1000 + 2));
        converse(exchange, connection);
        evhttp_connection_free(connection);
    }
    if (!exchange->ended) {
        exchange->unreachable = true;
        exchange->answer->failure = "cannot connect";
    }
}

void client_send_json(struct client *client, const struct client_request *request, const char *json,
                      struct client_answer *answer)
{
    text_clear(&answer->body);
    answer->status = 0;
    answer->tls_failed = false;
    answer->failure = out_of_memory;
    /* evhttp would try only the first address, and "localhost" often has two. */
    struct addrinfo *addresses, hints = {.ai_socktype = SOCK_STREAM};
    int error = getaddrinfo(text_string(&client->host), NULL, &hints, &addresses);
    if (error) {
        answer->failure = gai_strerror(error);
        return;
    }
    struct exchange exchange = {client, request, answer, json, .unreachable = true};
    struct timeval limit = {(time_t)(request->timeout_ms / 1000),
                            (suseconds_t)(request->timeout_ms % 1000 * 1000)};
    struct event *timer = event_new(client->base, request->cancel ? *request->cancel : -1,
                                    request->cancel ? EV_READ : 0, on_timeout, &exchange);
    if (timer && evtimer_add(timer, &limit) == 0)
        for (struct addrinfo *next = addresses; next && exchange.unreachable; next = next->ai_next)
            try_address(&exchange, next);
    if (timer)
        event_free(timer);
    freeaddrinfo(addresses);
}

void client_send(struct client *client, const struct client_request *request,
                 struct client_answer *answer)
{
    client_send_json(client, request, NULL, answer);
}
