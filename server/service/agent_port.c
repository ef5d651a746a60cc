#include "server/service/agent_port.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "server/service/application.h"
#include "server/service/connection.h"
#include "server/service/log.h"
#include "server/service/service.h"

#define HASH_NONFATAL_OOM 1
#include <uthash.h>

/* Connections beyond the limit that are kept just long enough to be told so. */
enum { REFUSALS_AT_ONCE = 64 };

struct peer {
    uint64_t id;
    struct agent_port *port;
    struct connection *connection;
    struct application *application; /* NULL until it is admitted. */
    struct credential credential;
    struct endpoint endpoint;
    UT_hash_handle hh;
};

struct agent_port {
    struct service *service;
    struct evconnlistener *listener;
    struct peer *peers;
    uint64_t last_id;
    struct log_throttle faults;
};

/* Refuses the peer if not. Credentials come first, so that a stranger learns nothing of the config.
 */
static bool is_welcome(struct peer *peer, const char *name)
{
    const struct service *service = peer->port->service;
    struct text_buffer refusal = {0};
    bool welcome =
        access_admits_agent(service->config, &service->protection->contexts, &peer->credential,
                            connection_tls(peer->connection), name, &refusal);
    if (welcome && !config_application(service->config, name)) {
        text_print(&refusal, "the server's config does not list application \"%s\"", name);
        welcome = false;
    }
    if (!welcome)
        connection_refuse(peer->connection, "%s", text_string(&refusal));
    text_free(&refusal);
    return welcome;
}

/* NULL once the peer has been refused. */
static struct application *admit(struct peer *peer, const char *name)
{
    struct service *service = peer->port->service;
    if (!is_welcome(peer, name))
        return NULL;
    struct application *application = service_find(service, name);
    if (application)
        return application;
    if (service->application_count >= service->config->limits.applications) {
        connection_refuse(peer->connection,
                          "the server has its limit of %" PRIu64
                          " applications (limits.applications)",
                          service->config->limits.applications);
        return NULL;
    }
    application = service_add(service, name);
    if (!application)
        connection_refuse(peer->connection, "the server is out of memory");
    return application;
}

static void greet(struct peer *peer, struct wire_span frame)
{
    struct wire_reader reader = wire_reader_of(frame);
    struct wire_hello hello;
    if (wire_read_fixed(&reader, 1) != WIRE_HELLO || !wire_read_hello(&reader, &hello)) {
        connection_refuse(peer->connection, "expected an agent's greeting, with valid names");
        return;
    }
    peer->credential = access_credential_of_agent(&hello, connection_tls(peer->connection));
    char *name = wire_span_copy(hello.application);
    if (name)
        peer->application = admit(peer, name);
    else
        connection_refuse(peer->connection, "the server is out of memory");
    free(name);
    if (!peer->application)
        return;
    connection_admit(peer->connection, peer->port->service->config->limits.report_bytes);
    struct coordinator_event event = {COORDINATOR_HELLO, .connection = peer->id, .hello = &hello};
    if (application_step(peer->application, &event, NULL) == COORDINATOR_NO_MEMORY)
        connection_refuse(peer->connection, "the server is out of memory");
}

static void on_frame(void *context, struct wire_span frame)
{
    struct peer *peer = context;
    struct coordinator_event event = {COORDINATOR_FRAME, .connection = peer->id, .frame = frame};
    if (!peer->application) {
        greet(peer, frame);
        return;
    }
    application_step(peer->application, &event, NULL);
    if (application_holds_input(peer->application))
        connection_pause(peer->connection, true);
}

static void on_closed(void *context, const char *fault)
{
    struct peer *peer = context;
    if (fault && log_allowed(&peer->port->faults, "connections"))
        log_warning("closed the connection from %s: %s", peer->endpoint.text, fault);
    HASH_DELETE(hh, peer->port->peers, peer);
    struct coordinator_event event = {COORDINATOR_DISCONNECT, .connection = peer->id};
    if (peer->application)
        application_step(peer->application, &event, NULL);
    connection_free(peer->connection);
    free(peer);
}

static void on_accept(struct evconnlistener *listener, evutil_socket_t socket,
                      struct sockaddr *address, int length, void *context)
{
    static const struct connection_handlers handlers = {on_frame, on_closed};
    struct agent_port *port = context;
    const struct config_limits *limits = &port->service->config->limits;
    size_t others = agent_port_count(port);
    struct peer *peer =
        others < limits->connections + REFUSALS_AT_ONCE ? malloc(sizeof *peer) : NULL;
    if (!peer) {
        close(socket);
        return;
    }
    *peer = (struct peer){
        .id = ++port->last_id,
        .port = port,
        .endpoint = endpoint_of(address, (socklen_t)length),
        .connection = connection_new(evconnlistener_get_base(listener), socket,
                                     port->service->protection->contexts.agents,
                                     limits->handshake_ms, &handlers, peer),
    };
    if (peer->connection)
        HASH_ADD(hh, port->peers, id, sizeof peer->id, peer);
    if (!peer->hh.tbl) {
        if (peer->connection)
            connection_free(peer->connection);
        free(peer);
    } else if (others >= limits->connections) {
        connection_refuse(peer->connection,
                          "the server has its limit of %" PRIu64
                          " connections (limits.connections)",
                          limits->connections);
    }
}

struct agent_port *agent_port_open(struct service *service, const char *address,
                                   struct endpoint *bound, struct text_buffer *error)
{
    struct agent_port *port = calloc(1, sizeof *port);
    if (!port) {
        text_print(error, "out of memory");
        return NULL;
    }
    port->service = service;
    port->listener = listener_open(service->base, address, bound, error);
    if (!port->listener) {
        free(port);
        return NULL;
    }
    evconnlistener_set_cb(port->listener, on_accept, port);
    return port;
}

void agent_port_close(struct agent_port *port)
{
    if (!port)
        return;
    evconnlistener_free(port->listener);
    struct peer *peer = port->peers;
    HASH_CLEAR(hh, port->peers);
    while (peer) {
        struct peer *next = peer->hh.next;
        connection_free(peer->connection);
        free(peer);
        peer = next;
    }
    free(port);
}

size_t agent_port_count(const struct agent_port *port)
{
    return HASH_COUNT(port->peers);
}

void agent_port_review(struct agent_port *port)
{
    for (struct peer *peer = port->peers; peer; peer = peer->hh.next)
        if (peer->application)
            is_welcome(peer, peer->application->name);
}

static struct peer *find(const struct agent_port *port, uint64_t id)
{
    struct peer *peer;
    HASH_FIND(hh, port->peers, &id, sizeof id, peer);
    return peer;
}

void agent_port_send(struct agent_port *port, uint64_t connection, struct wire_span bytes)
{
    struct peer *peer = find(port, connection);
    if (peer)
        connection_send(peer->connection, bytes);
}

void agent_port_finish(struct agent_port *port, uint64_t connection)
{
    struct peer *peer = find(port, connection);
    if (peer)
        connection_finish(peer->connection);
}

void agent_port_resume(struct agent_port *port, const struct application *application)
{
    for (struct peer *peer = port->peers; peer; peer = peer->hh.next)
        if (peer->application == application)
            connection_pause(peer->connection, false);
}

void agent_port_dismiss(struct agent_port *port, const struct application *application,
                        const char *reason)
{
    for (struct peer *peer = port->peers; peer; peer = peer->hh.next)
        if (peer->application == application)
            connection_refuse(peer->connection, "%s", reason);
}
