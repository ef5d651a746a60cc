#include <event2/buffer.h>
#include <stdlib.h>

#include "server/http/limits.h"
#include "server/http/routes.h"
#include "server/service/acknowledgement.h"

struct request {
    struct acknowledgement acknowledgement;
    struct exchange *exchange;
    struct json_document *body;
};

static void request_free(struct request *request)
{
    json_free(request->body);
    free(request);
}

static void reply(struct acknowledgement *acknowledgement, enum acknowledgement_status status,
                  const char *error)
{
    struct request *request = (struct request *)acknowledgement;
    if (status == ACKNOWLEDGEMENT_STORED) {
        incident_write(&request->exchange->body, &acknowledgement->incident, true);
        exchange_reply(request->exchange, HTTP_OK);
    } else {
        exchange_fail(request->exchange,
                      status == ACKNOWLEDGEMENT_REFUSED ? HTTP_CONFLICT : HTTP_SERVUNAVAIL, "%s",
                      error);
    }
    request_free(request);
}

static const char *read_words(struct json_document *body, const cJSON *value)
{
    const char *text = json_text(body, value, NULL);
    if (text && !text[strspn(text, " \t\r\n")])
        json_fail(body, value, "it may not be empty");
    if (text && strlen(text) > LIMIT_ACKNOWLEDGEMENT_BYTES)
        json_fail(body, value, "it is longer than %d bytes", LIMIT_ACKNOWLEDGEMENT_BYTES);
    return text;
}

static bool read_body(struct request *request, struct json_error *error)
{
    struct evbuffer *input = evhttp_request_get_input_buffer(request->exchange->request);
    const unsigned char *bytes = evbuffer_pullup(input, -1);
    struct json_document *body = request->body =
        bytes ? json_parse("the body", bytes, evbuffer_get_length(input), 0, error)
              : json_parse("the body", "{}", 2, 0, error);
    if (!body)
        return false;
    const cJSON *root = json_object(body, json_root(body));
    for (const cJSON *it = root ? root->child : NULL; it; it = it->next)
        if (strcmp(it->string, "reason") != 0 && strcmp(it->string, "by") != 0 &&
            strcmp(it->string, "epoch") != 0)
            json_fail(body, it, "unknown key; the body takes reason, by and epoch");
    if (json_failed(body, error))
        return false;
    struct acknowledgement *acknowledgement = &request->acknowledgement;
    const char *by = read_words(body, json_member(root, "by"));
    acknowledgement->incident.acknowledged_by = by ? by : "anonymous";
    acknowledgement->incident.acknowledged_reason =
        read_words(body, json_require(body, root, "reason"));
    acknowledgement->epoch =
        (uint64_t)json_integer(body, json_member(root, "epoch"), 1, INT64_MAX, 0);
    return !json_failed(body, error);
}

static void acknowledge(struct reading *reading, const char *error)
{
    struct exchange *exchange = (struct exchange *)reading;
    const struct incident *incident = incident_found(exchange, error);
    if (!incident)
        return;
    struct application *application = service_find(exchange->service, incident->application);
    struct request *request = application ? malloc(sizeof *request) : NULL;
    if (!request) {
        exchange_fail(exchange, HTTP_SERVUNAVAIL, "%s",
                      application ? "the server is out of memory"
                                  : "the incident's application is not running here");
        return;
    }
    *request = (struct request){{.incident = *incident, .done = reply}, exchange, NULL};
    struct json_error fault;
    if (read_body(request, &fault)) {
        acknowledgement_submit(application, &request->acknowledgement);
        return;
    }
    exchange_fail(exchange, HTTP_BADREQUEST, "%s", fault.message);
    request_free(request);
}

void route_acknowledge(struct exchange *exchange)
{
    incident_look_up(exchange, acknowledge);
}
