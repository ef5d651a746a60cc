#include "server/cluster/call.h"

#include <event2/buffer.h>
#include <event2/bufferevent_ssl.h>
#include <event2/dns.h>
#include <event2/event.h>
#include <event2/keyvalq_struct.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <utlist.h>

#include "agents/tls/tls.h"
#include "server/security/contexts.h"
#include "server/service/clock.h"

enum { HEADER_BYTES = 64 * 1024 };

struct caller {
    struct event_base *base;
    struct evdns_base *resolver;
    SSL_CTX *tls;
    bool secure;
    struct call *calls;
};

struct call {
    struct caller *caller;
    struct call_plan plan;
    int64_t server;
    struct call_fingerprint certificate;
    struct evhttp_connection *connection;
    struct event *over; /* A connection cannot be freed from within its own callbacks. */
    struct call_answer answer;
    struct evkeyvalq headers;
    struct call *prev, *next;
};

static struct call_fingerprint fingerprint_of(const X509 *certificate)
{
    struct call_fingerprint fingerprint = {""};
    unsigned char digest[EVP_MAX_MD_SIZE];
    unsigned size = 0;
    if (certificate && X509_digest(certificate, EVP_sha256(), digest, &size))
        OPENSSL_buf2hexstr_ex(fingerprint.digits, sizeof fingerprint.digits, NULL, digest, size, 0);
    return fingerprint;
}

struct call_fingerprint call_fingerprint_of(const struct contexts *contexts)
{
    return fingerprint_of(contexts->http ? SSL_CTX_get0_certificate(contexts->http) : NULL);
}

static int check_certificate(X509_STORE_CTX *chain, void *unused)
{
    (void)unused;
    const SSL *ssl = X509_STORE_CTX_get_ex_data(chain, SSL_get_ex_data_X509_STORE_CTX_idx());
    const struct call *call = SSL_get_app_data(ssl);
    return call && strcmp(fingerprint_of(X509_STORE_CTX_get0_cert(chain)).digits,
                          call->certificate.digits) == 0;
}

struct caller *caller_new(struct event_base *base, bool secure)
{
    char ignored[TLS_ERROR_BYTES];
    struct caller *caller = malloc(sizeof *caller);
    if (!caller)
        return NULL;
    *caller = (struct caller){base, evdns_base_new(base, 0),
                              tls_context_new(&(struct tls_files){0}, ignored), secure, NULL};
    if (!caller->resolver || !caller->tls) {
        caller_free(caller);
        return NULL;
    }
    evdns_base_resolv_conf_parse(caller->resolver, DNS_OPTIONS_ALL, "/etc/resolv.conf");
    SSL_CTX_set_cert_verify_callback(caller->tls, check_certificate, NULL);
    return caller;
}

void caller_free(struct caller *caller)
{
    if (!caller)
        return;
    if (caller->resolver)
        evdns_base_free(caller->resolver, 0);
    SSL_CTX_free(caller->tls);
    free(caller);
}

void caller_review(struct caller *caller, const struct directory *directory)
{
    for (struct call *call = caller->calls; call; call = call->next) {
        if (!directory_server(directory, call->server)) {
            call->answer.delivered = true;
            event_active(call->over, 0, 0);
        }
    }
}

void call_cancel(struct call *call)
{
    if (!call)
        return;
    DL_DELETE(call->caller->calls, call);
    if (call->connection) {
        SSL *ssl = bufferevent_openssl_get_ssl(evhttp_connection_get_bufferevent(call->connection));
        if (ssl)
            SSL_set_app_data(ssl, NULL);
        evhttp_connection_free(call->connection);
    }
    if (call->over)
        event_free(call->over);
    if (call->answer.body)
        evbuffer_free(call->answer.body);
    evhttp_clear_headers(&call->headers);
    free(call);
}

static void on_over(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    struct call *call = context;
    call->plan.done(call->plan.context, &call->answer);
    call_cancel(call);
}

/* evhttp reports a failure to connect by the lack of both an error and a status. */
static void on_error(enum evhttp_request_error error, void *context)
{
    (void)error;
    ((struct call *)context)->answer.delivered = true;
}

static void on_chunk(struct evhttp_request *request, void *context)
{
    const struct call *call = context;
    if (evhttp_request_get_response_code(request) == HTTP_OK)
        call->plan.flow(call->plan.context, evhttp_request_get_input_buffer(request));
}

static void on_answer(struct evhttp_request *request, void *context)
{
    struct call *call = context;
    event_active(call->over, 0, 0);
    if (!request || evhttp_request_get_response_code(request) == 0)
        return;
    call->answer.delivered = true;
    for (const struct evkeyval *it = TAILQ_FIRST(evhttp_request_get_input_headers(request)); it;
         it = TAILQ_NEXT(it, next))
        evhttp_add_header(&call->headers, it->key, it->value);
    if (evbuffer_add_buffer(call->answer.body, evhttp_request_get_input_buffer(request)) == 0)
        call->answer.status = evhttp_request_get_response_code(request);
}

static struct evhttp_connection *connect_to(struct call *call, const char *address)
{
    const struct caller *caller = call->caller;
    const char *colon = strrchr(address, ':');
    bool secure = call->certificate.digits[0] != '\0';
    if (!colon || (caller->secure && !secure))
        return NULL;
    char host[256];
    int bracket = address[0] == '[';
    snprintf(host, sizeof host, "%.*s", (int)(colon - address) - 2 * bracket, address + bracket);
    uint16_t port = (uint16_t)strtoul(colon + 1, NULL, 10);
    if (!secure)
        return evhttp_connection_base_new(caller->base, caller->resolver, host, port);

    SSL *ssl = SSL_new(caller->tls);
    struct bufferevent *stream =
        ssl ? bufferevent_openssl_socket_new(caller->base, -1, ssl, BUFFEREVENT_SSL_CONNECTING,
                                             BEV_OPT_CLOSE_ON_FREE)
            : NULL;
    /* Given no stream, evhttp would make a plain one and send the token over that. */
    if (!stream)
        return NULL;
    SSL_set_app_data(ssl, call);
    bufferevent_openssl_set_allow_dirty_shutdown(stream, 1);
    return evhttp_connection_base_bufferevent_new(caller->base, caller->resolver, stream, host,
                                                  port);
}

static bool pass_on(struct evhttp_request *from, struct evhttp_request *to)
{
    const char *credentials =
        evhttp_find_header(evhttp_request_get_input_headers(from), "Authorization");
    struct evbuffer *body = evhttp_request_get_input_buffer(from);
    const unsigned char *bytes = evbuffer_pullup(body, -1);
    return (!credentials || evhttp_add_header(evhttp_request_get_output_headers(to),
                                              "Authorization", credentials) == 0) &&
           (!bytes || evhttp_request_get_command(from) != EVHTTP_REQ_POST ||
            evbuffer_add(evhttp_request_get_output_buffer(to), bytes, evbuffer_get_length(body)) ==
                0);
}

static bool send_request(struct call *call, const char *token)
{
    const struct call_plan *plan = &call->plan;
    struct evhttp_request *request = evhttp_request_new(on_answer, call);
    if (!request)
        return false;
    evhttp_request_set_error_cb(request, on_error);
    if (plan->flow)
        evhttp_request_set_chunked_cb(request, on_chunk);
    char bearer[256];
    snprintf(bearer, sizeof bearer, "Bearer %s", token);
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    /* Every server answers to this name. */
    if (evhttp_add_header(headers, "Host", "localhost") != 0 ||
        evhttp_add_header(headers, "Connection", "close") != 0 ||
        (!plan->onward && evhttp_add_header(headers, CALL_HEADER_LOCAL, "1") != 0) ||
        (plan->as_server && evhttp_add_header(headers, "Authorization", bearer) != 0) ||
        (plan->request && !pass_on(plan->request, request))) {
        evhttp_request_free(request);
        return false;
    }
    struct timeval silence = clock_span_ms(plan->silence_ms);
    evhttp_connection_set_timeout_tv(call->connection, &silence);
    evhttp_connection_set_max_headers_size(call->connection, HEADER_BYTES);
    bool post = plan->request && evhttp_request_get_command(plan->request) == EVHTTP_REQ_POST;
    return evhttp_make_request(call->connection, request, post ? EVHTTP_REQ_POST : EVHTTP_REQ_GET,
                               plan->target) == 0;
}

struct call *call_start(struct caller *caller, const struct lease_server *server,
                        const struct call_plan *plan)
{
    struct call *call = malloc(sizeof *call);
    if (!call)
        return NULL;
    *call = (struct call){.caller = caller,
                          .plan = *plan,
                          .server = server->id,
                          .over = event_new(caller->base, -1, 0, on_over, call),
                          .answer = {.headers = &call->headers, .body = evbuffer_new()}};
    TAILQ_INIT(&call->headers);
    DL_APPEND(caller->calls, call);
    if (!call->over || !call->answer.body) {
        call_cancel(call);
        return NULL;
    }
    snprintf(call->certificate.digits, sizeof call->certificate.digits, "%s", server->certificate);
    call->connection = connect_to(call, server->http);
    if (!call->connection || !send_request(call, server->token))
        event_active(call->over, 0, 0);
    return call;
}

struct json_document *call_parse(const struct call_answer *answer)
{
    struct json_error error;
    const unsigned char *bytes = evbuffer_pullup(answer->body, -1);
    return bytes ? json_parse("", bytes, evbuffer_get_length(answer->body), 0, &error) : NULL;
}
