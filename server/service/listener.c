#include "server/service/listener.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "server/service/clock.h"
#include "server/service/log.h"

enum {
    PAUSE_MS = 250,
    /* A peer whose machine has gone is noticed after half a minute. */
    KEEPALIVE_IDLE_SECONDS = 15,
    KEEPALIVE_INTERVAL_SECONDS = 5,
    KEEPALIVE_PROBES = 3,
    /* Keepalive is off while data is unacknowledged, and then this applies. */
    UNACKNOWLEDGED_MS = 30000,
};

struct endpoint endpoint_of(const struct sockaddr *address, socklen_t length)
{
    struct endpoint endpoint = {"unknown", false};
    char host[64];
    char port[8];
    if (getnameinfo(address, length, host, sizeof host, port, sizeof port,
                    NI_NUMERICHOST | NI_NUMERICSERV) != 0)
        return endpoint;
    snprintf(endpoint.text, sizeof endpoint.text, strchr(host, ':') ? "[%s]:%s" : "%s:%s", host,
             port);
    endpoint.loopback = strncmp(host, "127.", 4) == 0 || strcmp(host, "::1") == 0 ||
                        strncmp(host, "::ffff:127.", 11) == 0;
    return endpoint;
}

bool address_is_wildcard(const char *address)
{
    return strncmp(address, "0.0.0.0:", strlen("0.0.0.0:")) == 0 ||
           strncmp(address, "[::]:", strlen("[::]:")) == 0;
}

static void resume(evutil_socket_t unused, short what, void *listener)
{
    (void)unused, (void)what;
    evconnlistener_enable(listener);
}

/* The connection stays in the queue, so without a pause the loop would spin on it. */
static void on_accept_error(struct evconnlistener *listener, void *unused)
{
    (void)unused;
    log_warning("cannot accept connections for now: %s", strerror(errno));
    struct timeval pause = clock_span_ms(PAUSE_MS);
    if (event_base_once(evconnlistener_get_base(listener), -1, EV_TIMEOUT, resume, listener,
                        &pause) == 0)
        evconnlistener_disable(listener);
}

/* Accepted sockets inherit these. libevent has set SO_KEEPALIVE. */
static void tune(int socket)
{
    static const int options[][2] = {
        {TCP_NODELAY, 1},
        {TCP_KEEPIDLE, KEEPALIVE_IDLE_SECONDS},
        {TCP_KEEPINTVL, KEEPALIVE_INTERVAL_SECONDS},
        {TCP_KEEPCNT, KEEPALIVE_PROBES},
        {TCP_USER_TIMEOUT, UNACKNOWLEDGED_MS},
    };
    for (size_t i = 0; i < sizeof options / sizeof *options; i++)
        setsockopt(socket, IPPROTO_TCP, options[i][0], &options[i][1], sizeof(int));
}

/* NULL, or why not. */
static const char *resolve(const char *address, struct addrinfo **found)
{
    const char *colon = strrchr(address, ':');
    const char *port = colon ? colon + 1 : "";
    size_t length = colon ? (size_t)(colon - address) : 0;
    if (length > 2 && address[0] == '[' && colon[-1] == ']') {
        address++;
        length -= 2;
    }
    char host[NI_MAXHOST];
    if (length == 0 || length >= sizeof host || !*port || port[strspn(port, "0123456789")] ||
        strtoul(port, NULL, 10) > UINT16_MAX)
        return "expected HOST:PORT, with a port from 0 to 65535";
    snprintf(host, sizeof host, "%.*s", (int)length, address);
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    int status = getaddrinfo(host, port, &hints, found);
    return status ? gai_strerror(status) : NULL;
}

bool listener_probe(const char *address, bool *loopback, struct text_buffer *error)
{
    struct addrinfo *found = NULL;
    const char *cause = resolve(address, &found);
    if (cause) {
        text_print(error, "cannot listen on %s: %s", address, cause);
        return false;
    }
    *loopback = true;
    for (const struct addrinfo *each = found; each; each = each->ai_next)
        *loopback &= endpoint_of(each->ai_addr, each->ai_addrlen).loopback;
    freeaddrinfo(found);
    return true;
}

struct evconnlistener *listener_open(struct event_base *base, const char *address,
                                     struct endpoint *bound, struct text_buffer *error)
{
    struct addrinfo *found = NULL;
    struct evconnlistener *listener = NULL;
    const char *cause = resolve(address, &found);
    for (struct addrinfo *each = found; each && !listener; each = each->ai_next) {
        listener = evconnlistener_new_bind(
            base, NULL, NULL, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE,
            SOMAXCONN, each->ai_addr, (int)each->ai_addrlen);
        cause = strerror(errno);
        /* Another address of the same name would hide that a server is running already. */
        if (!listener && errno == EADDRINUSE)
            break;
    }
    if (found)
        freeaddrinfo(found);
    if (!listener) {
        text_print(error, "cannot listen on %s: %s", address, cause);
        return NULL;
    }
    struct sockaddr_storage local;
    socklen_t length = sizeof local;
    getsockname(evconnlistener_get_fd(listener), (struct sockaddr *)&local, &length);
    *bound = endpoint_of((struct sockaddr *)&local, length);
    tune(evconnlistener_get_fd(listener));
    evconnlistener_set_error_cb(listener, on_accept_error);
    return listener;
}
