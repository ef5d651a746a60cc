#include <event2/buffer.h>
#include <stdlib.h>
#include <utlist.h>

#include "server/cluster/cluster.h"
#include "server/http/forward.h"
#include "server/http/limits.h"
#include "server/http/routes.h"

/* One other server's event stream. */
struct relay {
    struct http *http;
    int64_t server;
    struct call *call;
    bool connected;
    struct text_buffer input; /* The start of an event. */
    struct relay *next;
};

static void relay_free(struct relay *relay)
{
    LL_DELETE(relay->http->relays, relay);
    call_cancel(relay->call);
    text_free(&relay->input);
    free(relay);
}

/* `event` is without the empty line that ends it. */
static void pass_on(struct http *http, char *event)
{
    char *data = strstr(event, "\ndata: ");
    if (strncmp(event, "event: ", strlen("event: ")) != 0 || !data)
        return;
    *data = '\0';
    data += strlen("\ndata: ");
    struct json_error error;
    struct json_document *document = json_parse("", data, strlen(data), 0, &error);
    if (document)
        stream_relay(http, json_text(document, json_member(json_root(document), "application"), ""),
                     event + strlen("event: "), data);
    else
        stream_cut_off(http);
    json_free(document);
}

static void on_flow(void *context, struct evbuffer *bytes)
{
    struct relay *relay = context;
    struct text_buffer *input = &relay->input;
    const unsigned char *data = evbuffer_pullup(bytes, -1);
    if (data)
        text_append(input, data, evbuffer_get_length(bytes));
    if (input->failed) {
        stream_cut_off(relay->http);
        text_clear(input);
    }
    if (input->length == 0)
        return;
    if (!relay->connected) {
        relay->connected = true;
        stream_greet(relay->http);
    }
    char *start = input->data;
    for (char *end; (end = strstr(start, "\n\n")); start = end + 2) {
        *end = '\0';
        pass_on(relay->http, start);
    }
    input->length -= (size_t)(start - input->data);
    memmove(input->data, start, input->length + 1);
}

static void on_end(void *context, struct call_answer *answer)
{
    (void)answer;
    struct relay *relay = context;
    relay->call = NULL;
    stream_cut_off(relay->http);
    relay_free(relay);
}

static const struct relay *find(const struct http *http, int64_t server)
{
    const struct relay *relay = http->relays;
    while (relay && relay->server != server)
        relay = relay->next;
    return relay;
}

static void follow(struct http *http, const struct lease_server *server)
{
    struct relay *relay = malloc(sizeof *relay);
    if (!relay)
        return;
    *relay = (struct relay){.http = http, .server = server->id, .next = http->relays};
    http->relays = relay;
    relay->call =
        call_start(cluster_caller(http->service->cluster), server,
                   &(struct call_plan){.target = "/api/v1/stream",
                                       .as_server = true,
                                       .silence_ms = LIMIT_EVENT_QUIET_SECONDS * UINT64_C(2000),
                                       .flow = on_flow,
                                       .done = on_end,
                                       .context = relay});
    if (!relay->call)
        relay_free(relay);
}

void relays_review(struct http *http, bool wanted)
{
    const struct cluster *cluster = http->service->cluster;
    for (struct relay *relay = http->relays, *next; relay && !wanted; relay = next) {
        next = relay->next;
        relay_free(relay);
    }
    for (size_t i = 0; cluster && wanted && i < cluster_directory(cluster)->server_count; i++) {
        const struct lease_server *server = &cluster_directory(cluster)->servers[i].row;
        if (server->id != cluster_id(cluster) && !find(http, server->id))
            follow(http, server);
    }
}

bool relays_are_connected(const struct http *http)
{
    const struct cluster *cluster = http->service->cluster;
    for (size_t i = 0; cluster && i < cluster_directory(cluster)->server_count; i++) {
        int64_t server = cluster_directory(cluster)->servers[i].row.id;
        const struct relay *relay = find(http, server);
        if (server != cluster_id(cluster) && !(relay && relay->connected))
            return false;
    }
    return true;
}
