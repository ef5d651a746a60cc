#include "agents/c/dial.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>

#include <event2/dns.h>
#include <event2/event.h>

#include "agents/c/descriptor.h"
#include "agents/c/transport.h"

enum {
    CONNECT_SECONDS = 5,
    KEEPALIVE_IDLE_SECONDS = 10,
    KEEPALIVE_INTERVAL_SECONDS = 5,
    KEEPALIVE_PROBES = 3,
};

struct dial {
    struct event_base *base;
    dial_callback *done; /* NULL once cancelled. */
    void *context;
    struct evdns_base *resolver;
    struct evdns_getaddrinfo_request *lookup;
    struct evutil_addrinfo *addresses;
    const struct evutil_addrinfo *untried;
    struct event *event;
    int socket;
    const char *reason;
};

bool address_parse(const char *text, struct address *address)
{
    const char *colon = text ? strrchr(text, ':') : NULL;
    if (!colon)
        return false;
    const char *port = colon + 1;
    size_t digits = strspn(port, "0123456789");
    if (digits == 0 || digits >= sizeof address->port || port[digits] != '\0' ||
        strtol(port, NULL, 10) > UINT16_MAX)
        return false;
    size_t size = (size_t)(colon - text);
    bool bracketed = size >= 2 && text[0] == '[' && text[size - 1] == ']';
    if (bracketed) {
        text++;
        size -= 2;
    }
    if (size == 0 || size >= sizeof address->host || strcspn(text, bracketed ? "/ " : ":/ ") < size)
        return false;
    *address = (struct address){0};
    memcpy(address->host, text, size);
    memcpy(address->port, port, digits);
    return true;
}

void dial_tune(int socket)
{
    setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    setsockopt(socket, SOL_SOCKET, SO_KEEPALIVE, &(int){1}, sizeof(int));
    setsockopt(socket, IPPROTO_TCP, TCP_KEEPIDLE, &(int){KEEPALIVE_IDLE_SECONDS}, sizeof(int));
    setsockopt(socket, IPPROTO_TCP, TCP_KEEPINTVL, &(int){KEEPALIVE_INTERVAL_SECONDS}, sizeof(int));
    setsockopt(socket, IPPROTO_TCP, TCP_KEEPCNT, &(int){KEEPALIVE_PROBES}, sizeof(int));
}

static void dial_free(struct dial *dial)
{
    if (dial->event)
        event_free(dial->event);
    descriptor_close(dial->socket);
    if (dial->addresses)
        evutil_freeaddrinfo(dial->addresses);
    if (dial->resolver)
        evdns_base_free(dial->resolver, 0);
    free(dial);
}

static void finish(struct dial *dial, int socket)
{
    struct dial copy = *dial;
    dial_free(dial);
    if (copy.done)
        copy.done(socket, socket < 0 ? copy.reason : NULL, copy.context);
}

/* With nothing listening on a local port, the kernel may pick that very port as the source. */
static bool is_connected_to_itself(int socket)
{
    struct sockaddr_storage ends[2] = {{0}};
    return getsockname(socket, (struct sockaddr *)&ends[0], &(socklen_t){sizeof ends[0]}) == 0 &&
           getpeername(socket, (struct sockaddr *)&ends[1], &(socklen_t){sizeof ends[1]}) == 0 &&
           memcmp((const char *)&ends[0], (const char *)&ends[1], sizeof ends[0]) == 0;
}

static void on_event(evutil_socket_t socket, short what, void *argument);

static bool try_address(struct dial *dial, const struct evutil_addrinfo *address)
{
    dial->socket = descriptor_socket(address->ai_family);
    if (dial->socket < 0 ||
        (connect(dial->socket, address->ai_addr, address->ai_addrlen) != 0 && errno != EINPROGRESS))
        return false;
    event_assign(dial->event, dial->base, dial->socket, EV_WRITE, on_event, dial);
    return event_add(dial->event, &(struct timeval){.tv_sec = CONNECT_SECONDS}) == 0;
}

/* Runs when the addresses are known, and again when each attempt has ended. */
static void on_event(evutil_socket_t socket, short what, void *argument)
{
    struct dial *dial = argument;
    if (socket >= 0) {
        int failure = ETIMEDOUT;
        if (what & EV_WRITE)
            getsockopt(socket, SOL_SOCKET, SO_ERROR, &failure, &(socklen_t){sizeof failure});
        if (failure == 0 && !is_connected_to_itself(socket)) {
            dial_tune(socket);
            dial->socket = -1;
            finish(dial, socket);
            return;
        }
        dial->reason = strerror(failure ? failure : ECONNREFUSED);
    }
    while (dial->untried && dial->done) {
        const struct evutil_addrinfo *address = dial->untried;
        dial->untried = address->ai_next;
        event_del(dial->event);
        descriptor_close(dial->socket);
        if (try_address(dial, address))
            return;
        dial->reason = strerror(errno);
    }
    finish(dial, -1);
}

static void on_lookup(int failure, struct evutil_addrinfo *addresses, void *argument)
{
    struct dial *dial = argument;
    dial->lookup = NULL;
    dial->untried = dial->addresses = addresses;
    if (failure != 0)
        dial->reason = evutil_gai_strerror(failure);
    event_active(dial->event, EV_TIMEOUT, 0);
}

struct dial *dial_start(still_agent *agent, const struct address *address, dial_callback *done,
                        void *context)
{
    struct dial *dial = malloc(sizeof *dial);
    if (!dial)
        return NULL;
    *dial = (struct dial){.base = agent_base(agent),
                          .done = done,
                          .context = context,
                          .socket = -1,
                          .reason = "the name has no address"};
    dial->event = evtimer_new(dial->base, on_event, dial);
    if (!dial->event) {
        dial_free(dial);
        return NULL;
    }

    struct evutil_addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = EVUTIL_AI_NUMERICHOST};
    struct evutil_addrinfo *numeric = NULL;
    int failure = evutil_getaddrinfo(address->host, address->port, &hints, &numeric);
    if (failure == EVUTIL_EAI_NONAME)
        dial->resolver = evdns_base_new(dial->base, 0);
    if (!dial->resolver) {
        on_lookup(failure, numeric, dial);
        return dial;
    }
    /* This reads /etc/hosts too, and does so even where there is no resolv.conf. */
    evdns_base_resolv_conf_parse(dial->resolver, DNS_OPTIONS_ALL, "/etc/resolv.conf");
    hints.ai_flags = 0;
    dial->lookup =
        evdns_getaddrinfo(dial->resolver, address->host, address->port, &hints, on_lookup, dial);
    return dial;
}

void dial_cancel(struct dial *dial)
{
    dial->done = NULL;
    /* A cancelled lookup still calls back, from the loop, and that frees the dial. */
    if (dial->lookup)
        evdns_getaddrinfo_cancel(dial->lookup);
    else
        dial_free(dial);
}
