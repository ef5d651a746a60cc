/* Server-sent events: each result, incident change and membership event, as it is shown. */
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "server/http/clients.h"
#include "server/http/forward.h"
#include "server/http/guard.h"
#include "server/http/limits.h"
#include "server/http/routes.h"

struct subscriber {
    struct http *http;
    struct evhttp_request *request;
    struct credential credential;
    char *application; /* NULL for all. */
    bool local;        /* It is another server, and gets this one's own events alone. */
    bool greeted;
    struct event *heartbeat;
    struct subscriber *prev, *next;
};

static void subscriber_free(struct subscriber *subscriber)
{
    DL_DELETE(subscriber->http->subscribers, subscriber);
    subscriber->http->subscriber_count--;
    if (subscriber->heartbeat)
        event_free(subscriber->heartbeat);
    free(subscriber->application);
    free(subscriber);
}

/* evhttp frees a request with its connection, unless the peer hung up: then it is left to us. */
static void on_closed(void *context)
{
    struct subscriber *subscriber = context;
    if (!evhttp_request_get_connection(subscriber->request))
        evhttp_send_reply_end(subscriber->request);
    subscriber_free(subscriber);
}

static struct bufferevent *transport(const struct subscriber *subscriber)
{
    return evhttp_connection_get_bufferevent(evhttp_request_get_connection(subscriber->request));
}

/* A subscriber gets every event or is cut off, so that it knows to look again. This may free it. */
static void send_text(struct subscriber *subscriber, const char *text)
{
    size_t backlog = evbuffer_get_length(bufferevent_get_output(transport(subscriber)));
    struct evbuffer *chunk = text && backlog <= LIMIT_EVENT_BACKLOG_BYTES ? evbuffer_new() : NULL;
    if (chunk && evbuffer_add(chunk, text, strlen(text)) == 0) {
        evhttp_send_reply_chunk(subscriber->request, chunk);
    } else {
        if (log_allowed(&subscriber->http->stream_drops, "event streams"))
            log_warning("closed an event stream: %s", backlog > LIMIT_EVENT_BACKLOG_BYTES
                                                          ? "its reader has fallen behind"
                                                          : "out of memory");
        evhttp_connection_free(evhttp_request_get_connection(subscriber->request));
    }
    if (chunk)
        evbuffer_free(chunk);
}

static void on_heartbeat(evutil_socket_t unused, short what, void *subscriber)
{
    (void)unused, (void)what;
    send_text(subscriber, ": keep-alive\n\n");
}

/* `json` is NULL if there was no memory for it. Being compact, it has no line break. */
static void send_event(struct http *http, const char *application, const char *type,
                       const char *json, bool relayed)
{
    struct text_buffer event = {0};
    if (json)
        text_print(&event, "event: %s\ndata: %s\n\n", type, json);
    for (struct subscriber *it = http->subscribers, *next; it; it = next) {
        next = it->next;
        if (!(relayed && it->local) &&
            (!it->application || strcmp(it->application, application) == 0))
            send_text(it, event.failed ? NULL : event.data);
    }
    text_free(&event);
}

static void publish(struct http *http, const char *application, const char *type, const char *json)
{
    send_event(http, application, type, json, false);
}

void stream_relay(struct http *http, const char *application, const char *type, const char *json)
{
    send_event(http, application, type, json, true);
}

void stream_cut_off(struct http *http)
{
    for (struct subscriber *it = http->subscribers, *next; it; it = next) {
        next = it->next;
        if (it->greeted && !it->local)
            evhttp_connection_free(evhttp_request_get_connection(it->request));
    }
}

void stream_greet(struct http *http)
{
    bool whole = relays_are_connected(http);
    for (struct subscriber *it = http->subscribers, *next; it; it = next) {
        next = it->next;
        if (!it->greeted && (whole || it->local)) {
            it->greeted = true;
            send_text(it, ": connected\n\n");
        }
    }
}

void stream_follow(struct http *http)
{
    const struct subscriber *it = http->subscribers;
    while (it && it->local)
        it = it->next;
    relays_review(http, it != NULL);
    stream_greet(http);
}

static void publish_written(struct http *http, const char *application, const char *type,
                            struct json_writer *data)
{
    publish(http, application, type, data->text.failed ? NULL : data->text.data);
    text_free(&data->text);
}

static void publish_incident(struct http *http, const struct incident *incident, const char *change)
{
    struct json_writer data = {0};
    json_begin_object(&data, NULL);
    json_write_text(&data, "change", change);
    incident_write_fields(&data, incident);
    json_end_object(&data);
    publish_written(http, incident->application, "incident", &data);
}

static void publish_change(struct http *http, const struct incident *incident)
{
    /* Acknowledging a broken total resolves it in the same step. */
    bool rebased = incident->resolved_ms && incident->resolved_ms == incident->acknowledged_ms &&
                   !incident->resolved_epoch;
    if (incident->only_acknowledged || rebased)
        publish_incident(http, incident, "acknowledged");
    if (!incident->only_acknowledged)
        publish_incident(http, incident, incident->resolved_ms ? "resolved" : "opened");
}

static void publish_membership(struct http *http, const char *application,
                               const struct store_event *event)
{
    struct json_writer data = {0};
    json_begin_object(&data, NULL);
    event_write_fields(&data, application, event);
    json_end_object(&data);
    publish_written(http, application, "membership", &data);
}

static void publish_result(struct http *http, const char *application,
                           const struct store_round *round)
{
    if (strlen(round->result) <= LIMIT_EVENT_RESULT_BYTES) {
        publish(http, application, "result", round->result);
        return;
    }
    struct json_writer data = {0};
    json_begin_object(&data, NULL);
    json_write_text(&data, "application", application);
    json_write_count(&data, "epoch", round->epoch);
    json_write_integer(&data, "time_ms", round->time_ms);
    json_write_flag(&data, "abridged", true);
    json_end_object(&data);
    publish_written(http, application, "result", &data);
}

void stream_publish(struct http *http, const struct store_entry *entry)
{
    if (!http->subscribers)
        return;
    for (const struct store_event *event = entry->events; event; event = event->next)
        publish_membership(http, entry->application, event);
    if (entry->round.epoch)
        publish_result(http, entry->application, &entry->round);
    for (const struct incident *incident = entry->incidents; incident; incident = incident->next)
        publish_change(http, incident);
}

void stream_review(struct http *http)
{
    for (struct subscriber *it = http->subscribers, *next; it; it = next) {
        next = it->next;
        if (guard_level(http->service, &it->credential) < ACCESS_READ)
            evhttp_connection_free(evhttp_request_get_connection(it->request));
    }
}

/* NULL if out of memory. */
static struct subscriber *subscribe(const struct exchange *exchange)
{
    struct http *http = exchange->http;
    struct subscriber *subscriber = malloc(sizeof *subscriber);
    if (!subscriber)
        return NULL;
    const char *application = exchange_parameter(exchange, "application");
    *subscriber = (struct subscriber){
        .http = http,
        .request = exchange->request,
        .credential = exchange->credential,
        .application = application ? strdup(application) : NULL,
        .local = exchange->local,
        .heartbeat = event_new(http->service->base, -1, EV_PERSIST, on_heartbeat, subscriber)};
    DL_APPEND(http->subscribers, subscriber);
    http->subscriber_count++;
    if ((subscriber->application || !application) && subscriber->heartbeat &&
        event_add(subscriber->heartbeat, &(struct timeval){LIMIT_EVENT_QUIET_SECONDS, 0}) == 0 &&
        clients_watch(http->clients, exchange->request, on_closed, subscriber))
        return subscriber;
    subscriber_free(subscriber);
    return NULL;
}

void route_stream(struct exchange *exchange)
{
    if (exchange->http->subscriber_count >= LIMIT_EVENT_STREAMS) {
        exchange_fail(exchange, HTTP_SERVUNAVAIL,
                      "the limit of %d event streams is reached; close one, or poll",
                      LIMIT_EVENT_STREAMS);
        return;
    }
    bool head = evhttp_request_get_command(exchange->request) == EVHTTP_REQ_HEAD;
    struct subscriber *subscriber = head ? NULL : subscribe(exchange);
    if (!head && !subscriber) {
        exchange_fail(exchange, HTTP_SERVUNAVAIL, "the server is out of memory");
        return;
    }
    struct evkeyvalq *headers = evhttp_request_get_output_headers(exchange->request);
    evhttp_add_header(headers, "Content-Type", "text/event-stream");
    evhttp_add_header(headers, "Connection", "close");
    evhttp_add_header(headers, "X-Accel-Buffering", "no"); /* For nginx. */
    if (head) {
        exchange_reply(exchange, HTTP_OK);
        return;
    }
    exchange_reply_in_chunks(exchange);
    /* A subscriber has nothing more to say. Reading goes on only to learn that it has gone. */
    bufferevent_set_timeouts(transport(subscriber), NULL,
                             &(struct timeval){LIMIT_HTTP_SILENCE_SECONDS, 0});
    bufferevent_enable(transport(subscriber), EV_READ);
    stream_follow(subscriber->http);
}
