#include <event2/buffer.h>
#include <stdlib.h>

#include "server/alerts/alerts.h"
#include "server/alerts/limits.h"
#include "server/config/units.h"
#include "server/http/routes.h"
#include "server/service/clock.h"

struct request {
    struct silence_request request;
    struct exchange *exchange;
    const struct incident *incident; /* The exchange's. NULL if an application is silenced. */
};

void alerts_write(struct json_writer *body, const struct service *service)
{
    struct alert_counters counters;
    json_begin_array(body, "receivers");
    for (size_t i = 0; alerts_counters(service->alerts, i, &counters); i++) {
        json_begin_object(body, NULL);
        json_write_text(body, "name", counters.receiver);
        json_write_text(body, "type", counters.type);
        json_write_text(body, "error", counters.error);
        json_write_count(body, "sent", counters.sent);
        json_write_count(body, "failed", counters.failed);
        json_write_count(body, "queued", counters.queued);
        json_write_count(body, "dropped", counters.dropped);
        json_end_object(body);
    }
    json_end_array(body);
}

static void reply_with_report(void *exchange)
{
    exchange_reply(exchange, HTTP_OK);
}

void route_alert_test(struct exchange *exchange)
{
    const struct trial_plan plan = {.receiver = exchange_parameter(exchange, "receiver"),
                                    .report = &exchange->body,
                                    .done = reply_with_report,
                                    .context = exchange};
    bool known = !plan.receiver || config_receiver(exchange->service->config, plan.receiver);
    struct text_buffer error = {0};
    if (!alerts_test(exchange->service->alerts, plan, &error))
        exchange_fail(exchange, known ? HTTP_CONFLICT : HTTP_NOTFOUND, "%s", text_string(&error));
    text_free(&error);
}

static void write_silence(struct json_writer *body, const struct silence *silence)
{
    json_begin_object(body, NULL);
    json_write_text(body, "application", silence->application);
    json_write_text(body, "detector", *silence->detector ? silence->detector : NULL);
    write_if_any(body, "incident", silence->incident);
    write_if_any(body, "until_ms", (uint64_t)silence->until_ms);
    json_end_object(body);
}

/* The cursor is a position in the list, and the query's `last` counts them off. */
static bool list_silence(void *context, const struct silence *silence)
{
    struct exchange *exchange = context;
    struct store_query *query = &exchange->query;
    if (++query->last >= query->first && silence->until_ms > clock_wall_ms() &&
        page_admit(exchange, query->last))
        write_silence(&exchange->body, silence);
    return !exchange->page.more;
}

static bool read_silences(struct reading *reading, struct store *store)
{
    return store->operations->silences(store, NULL, list_silence, reading);
}

void route_silences(struct exchange *exchange)
{
    const struct service *service = exchange->service;
    uint64_t after = 0;
    if (!page_begin(exchange, &after))
        return;
    exchange->query = (struct store_query){.first = after + 1};
    /* A server has in memory only those of its own applications. */
    if (service->cluster) {
        exchange_read(exchange, read_silences, page_reply_read);
        return;
    }
    for (const struct silence *it = alerts_silences(service->alerts); it; it = it->next)
        list_silence(exchange, it);
    page_reply(exchange);
}

static void reply_with_silence(struct silence_request *silence_request,
                               const struct silence *silence, const char *error)
{
    struct request request = *(struct request *)silence_request;
    struct exchange *exchange = request.exchange;
    free(silence_request);
    if (error) {
        exchange_fail(exchange, HTTP_SERVUNAVAIL, "%s", error);
        return;
    }
    if (request.incident) {
        struct incident incident = *request.incident;
        incident.silenced_until_ms = alerts_silenced_until(exchange->service->alerts, &incident);
        incident_write(&exchange->body, &incident, true);
    } else {
        write_silence(&exchange->body, silence);
    }
    exchange_reply(exchange, HTTP_OK);
}

static uint64_t read_duration(struct json_document *body, const cJSON *value)
{
    uint64_t ms = 0;
    if (!value || (cJSON_IsNumber(value) && json_real(body, value, 1) == 0))
        return 0;
    if (!cJSON_IsString(value) || !units_parse(UNITS_DURATION, value->valuestring, &ms))
        json_fail(body, value, "expected %s", units_describe(UNITS_DURATION));
    if (ms > LIMIT_SILENCE_DAYS * UNITS_DAY)
        json_fail(body, value, "must be at most %dd", LIMIT_SILENCE_DAYS);
    return ms;
}

/* Returns the duration. Only a silence that is not one incident's takes a detector. */
static uint64_t read_body(struct json_document *body, const struct config *config,
                          struct silence *silence)
{
    const cJSON *root = json_object(body, json_root(body));
    if (!root)
        return 0;
    for (const cJSON *it = root->child; it; it = it->next)
        if (strcmp(it->string, "duration") != 0 &&
            (silence->incident || strcmp(it->string, "detector") != 0))
            json_fail(body, it, "unknown key; the body takes duration%s",
                      silence->incident ? "" : " and detector");
    const cJSON *detector = json_member(root, "detector");
    silence->detector = json_text(body, detector, silence->detector);
    if (detector && !config_may_alert(config, silence->detector))
        json_fail(body, detector, "unknown detector \"%.100s\"", silence->detector);
    return read_duration(body, json_require(body, root, "duration"));
}

static void submit(struct exchange *exchange, struct application *application,
                   const struct incident *incident)
{
    struct silence silence =
        incident ? silence_of(incident) : (struct silence){application->name, .detector = ""};
    struct evbuffer *input = evhttp_request_get_input_buffer(exchange->request);
    const unsigned char *bytes = evbuffer_pullup(input, -1);
    struct json_error fault;
    struct json_document *body =
        bytes ? json_parse("the body", bytes, evbuffer_get_length(input), 0, &fault)
              : json_parse("the body", "{}", 2, 0, &fault);
    uint64_t duration_ms = body ? read_body(body, exchange->service->config, &silence) : 0;
    struct request *request;
    if (!body || json_failed(body, &fault)) {
        exchange_fail(exchange, HTTP_BADREQUEST, "%s", fault.message);
    } else if (!(request = malloc(sizeof *request))) {
        exchange_fail(exchange, HTTP_SERVUNAVAIL, "the server is out of memory");
    } else {
        *request = (struct request){{.done = reply_with_silence}, exchange, incident};
        alerts_silence(exchange->service->alerts, application, silence, duration_ms,
                       &request->request);
    }
    json_free(body);
}

static void silence_incident(struct reading *reading, const char *error)
{
    struct exchange *exchange = (struct exchange *)reading;
    const struct incident *incident = incident_found(exchange, error);
    if (!incident)
        return;
    struct application *application = service_find(exchange->service, incident->application);
    if (incident->resolved_ms || !application)
        exchange_fail(exchange, HTTP_CONFLICT, "the incident has been resolved");
    else
        submit(exchange, application, incident);
}

void route_silence_incident(struct exchange *exchange)
{
    incident_look_up(exchange, silence_incident);
}

void route_silence_application(struct exchange *exchange)
{
    struct application *application = exchange_application(exchange);
    if (application)
        submit(exchange, application, NULL);
}
