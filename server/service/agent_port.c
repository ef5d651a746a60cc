#include "server/service/agent_port.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "agents/wire/limits.h"
#include "server/cluster/cluster.h"
#include "server/service/application.h"
#include "server/service/connection.h"
#include "server/service/inquest.h"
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
    struct text_buffer greeting;     /* Kept while it waits for its application to have an owner. */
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

static void refuse_application(struct peer *peer)
{
    connection_refuse(peer->connection,
                      "the server has its limit of %" PRIu64 " applications (limits.applications)",
                      peer->port->service->config->limits.applications);
}

static void send_and_free(struct peer *peer, struct wire_writer *frame)
{
    if (!frame->failed)
        connection_send(peer->connection, wire_written(frame));
    wire_writer_free(frame);
}

static void pulse(struct peer *peer)
{
    struct wire_writer frame = {0};
    wire_write_pulse(&frame, cluster_lease_ms(peer->port->service->cluster));
    send_and_free(peer, &frame);
}

static void redirect(struct peer *peer, const char *address)
{
    struct wire_writer frame = {0};
    wire_write_redirect(&frame, wire_span_of(address));
    send_and_free(peer, &frame);
    connection_finish(peer->connection);
}

/* For an application that does not run on this one of several servers. */
static void send_on(struct peer *peer, const char *name, struct wire_span greeting)
{
    struct cluster *cluster = peer->port->service->cluster;
    const struct lease_server *owner;
    enum cluster_place place = cluster_locate(cluster, name, &owner);
    if (place == CLUSTER_ELSEWHERE) {
        redirect(peer, owner->listen);
    } else if (place == CLUSTER_UNAVAILABLE) {
        connection_refuse(peer->connection,
                          "no server is known to run \"%s\", and the store is failing", name);
    } else if (place == CLUSTER_UNKNOWN && !cluster_announce(cluster, name)) {
        refuse_application(peer);
    } else {
        connection_admit(peer->connection, LIMIT_HANDSHAKE_BYTES);
        text_append(&peer->greeting, greeting.bytes, greeting.size);
        if (peer->greeting.failed)
            connection_refuse(peer->connection, "the server is out of memory");
    }
}

/* NULL once the peer has been refused, sent on or left to wait. */
static struct application *admit(struct peer *peer, const char *name, struct wire_span greeting)
{
    struct service *service = peer->port->service;
    if (!is_welcome(peer, name))
        return NULL;
    struct application *application = service_find(service, name);
    if (application)
        return application;
    if (service->cluster) {
        send_on(peer, name, greeting);
        return NULL;
    }
    if (service->application_count >= service->config->limits.applications) {
        refuse_application(peer);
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
        peer->application = admit(peer, name, frame);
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
        if (peer->greeting.length)
            return;
        greet(peer, frame);
        if (peer->port->service->cluster)
            pulse(peer);
        return;
    }
    if (inquest_hear(peer->application, peer->id, frame))
        return;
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
    text_free(&peer->greeting);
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
        text_free(&peer->greeting);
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

void agent_port_send_away(struct agent_port *port, const struct application *application)
{
    for (struct peer *peer = port ? port->peers : NULL; peer; peer = peer->hh.next) {
        if (peer->application == application) {
            peer->application = NULL;
            connection_pause(peer->connection, false);
            redirect(peer, "");
        }
    }
}

void agent_port_route(struct agent_port *port)
{
    for (struct peer *peer = port->peers; peer; peer = peer->hh.next) {
        struct text_buffer greeting = peer->greeting;
        peer->greeting = (struct text_buffer){0};
        if (greeting.length)
            greet(peer, (struct wire_span){(const uint8_t *)greeting.data, greeting.length});
        text_free(&greeting);
    }
}

void agent_port_pulse(struct agent_port *port)
{
    for (struct peer *peer = port->peers; peer; peer = peer->hh.next)
        if (peer->application || peer->greeting.length)
            pulse(peer);
}
