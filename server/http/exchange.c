#include "server/http/exchange.h"

#include <event2/buffer.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "server/cluster/cluster.h"
#include "server/http/forward.h"
#include "server/service/clock.h"

struct exchange *exchange_new(struct http *http, struct evhttp_request *request)
{
    struct exchange *exchange = malloc(sizeof *exchange);
    if (!exchange) {
        evhttp_send_error(request, HTTP_SERVUNAVAIL, NULL);
        return NULL;
    }
    *exchange = (struct exchange){.http = http, .service = http->service, .request = request};
    TAILQ_INIT(&exchange->parameters);
    exchange->began_us = clock_steady_us();
    exchange->local =
        http->service->cluster &&
        evhttp_find_header(evhttp_request_get_input_headers(request), CALL_HEADER_LOCAL);
    return exchange;
}

static void forget_work(struct exchange *exchange)
{
    incident_free_list(exchange->incidents);
    text_free(&exchange->body.text);
    if (exchange->timer)
        event_free(exchange->timer);
    exchange->incidents = NULL;
    exchange->body = (struct json_writer){0};
    exchange->page = (struct page){0};
    exchange->timer = NULL;
}

void exchange_restart(struct exchange *exchange)
{
    forget_work(exchange);
    exchange->handle(exchange);
}

static void exchange_free(struct exchange *exchange)
{
    for (size_t i = 0; i < EXCHANGE_NAMES; i++)
        free(exchange->names[i]);
    evhttp_clear_headers(&exchange->parameters);
    forget_work(exchange);
    call_cancel(exchange->call);
    merge_free(exchange->merge);
    free(exchange);
}

static void free_body(const void *data, size_t length, void *body)
{
    (void)data, (void)length;
    free(body);
}

static void add_headers(struct evhttp_request *request)
{
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    if (!evhttp_find_header(headers, "Content-Type"))
        evhttp_add_header(headers, "Content-Type", "application/json");
    evhttp_add_header(headers, "Cache-Control", "no-store");
    evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
    evhttp_add_header(headers, "Cross-Origin-Resource-Policy", "same-origin");
}

void exchange_reply_in_chunks(struct exchange *exchange)
{
    add_headers(exchange->request);
    evhttp_send_reply_start(exchange->request, HTTP_OK, NULL);
    exchange_free(exchange);
}

static void send_reply(struct exchange *exchange, int status, struct evbuffer *content)
{
    add_headers(exchange->request);
    if (exchange->local) {
        char count[24];
        snprintf(count, sizeof count, "%zu", exchange->service->application_count);
        evhttp_add_header(evhttp_request_get_output_headers(exchange->request),
                          CALL_HEADER_APPLICATIONS, count);
    }
    /* libevent has no phrase for this one. */
    const char *phrase = status == HTTP_TOO_MANY_REQUESTS ? "Too Many Requests" : NULL;
    evhttp_send_reply(exchange->request, status, phrase, content);
    exchange_free(exchange);
}

void exchange_reply_with(struct exchange *exchange, int status, struct evbuffer *content)
{
    bool head = evhttp_request_get_command(exchange->request) == EVHTTP_REQ_HEAD;
    send_reply(exchange, status, head ? NULL : content);
}

void exchange_reply(struct exchange *exchange, int status)
{
    struct evhttp_request *request = exchange->request;
    struct text_buffer *body = &exchange->body.text;
    text_append(body, "\n", 1);
    bool ready = !body->failed;
    if (ready && evhttp_request_get_command(request) != EVHTTP_REQ_HEAD) {
        ready = evbuffer_add_reference(evhttp_request_get_output_buffer(request), body->data,
                                       body->length, free_body, body->data) == 0;
        if (ready)
            *body = (struct text_buffer){0};
    }
    send_reply(exchange, ready ? status : HTTP_SERVUNAVAIL, NULL);
}

void exchange_fail(struct exchange *exchange, int status, const char *format, ...)
{
    struct text_buffer message = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprint(&message, format, arguments);
    va_end(arguments);

    struct json_writer *body = &exchange->body;
    text_free(&body->text);
    *body = (struct json_writer){0};
    json_begin_object(body, NULL);
    json_begin_object(body, "error");
    json_write_integer(body, "status", status);
    json_write_text(body, "message", text_string(&message));
    json_end_object(body);
    json_end_object(body);
    text_free(&message);
    exchange_reply(exchange, status);
}

void exchange_fail_reading(struct exchange *exchange, const char *error)
{
    exchange_fail(exchange, HTTP_SERVUNAVAIL, "cannot read the store: %s", error);
}

struct application *exchange_application(struct exchange *exchange)
{
    struct application *application = service_find(exchange->service, exchange->names[0]);
    if (!application && !forward_to_owner(exchange, exchange->names[0]))
        exchange_fail(exchange, HTTP_NOTFOUND, "there is no application \"%s\"",
                      exchange->names[0]);
    return application;
}

bool exchange_number(struct exchange *exchange, const char *what, const char *text, uint64_t least,
                     uint64_t most, uint64_t *number)
{
    if (!text)
        return true;
    uint64_t value = strtoull(text, NULL, 10);
    if (*text && !text[strspn(text, "0123456789")] && value >= least && value <= most) {
        *number = value;
        return true;
    }
    exchange_fail(exchange, HTTP_BADREQUEST,
                  "%s must be a whole number from %" PRIu64 " to %" PRIu64 ", not \"%s\"", what,
                  least, most, text);
    return false;
}

const char *exchange_parameter(const struct exchange *exchange, const char *key)
{
    return evhttp_find_header(&exchange->parameters, key);
}

void exchange_read(struct exchange *exchange, bool (*read)(struct reading *, struct store *),
                   void (*done)(struct reading *, const char *error))
{
    exchange->reading = (struct reading){.read = read, .done = done};
    /* A database that has gone silent would keep the client waiting for the same answer. */
    const char *error = cluster_error(exchange->service->cluster);
    if (error)
        done(&exchange->reading, error);
    else
        recorder_read(exchange->service->recorder, &exchange->reading);
}
