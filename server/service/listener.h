/* A listening TCP socket, for agents or for HTTP. When descriptors run out it pauses and tries
 * again. The sockets it accepts have keepalive on and Nagle's delay off. */
#ifndef SERVER_SERVICE_LISTENER_H
#define SERVER_SERVICE_LISTENER_H

#include <event2/listener.h>
#include <stdbool.h>

#include "server/json/buffer.h"

struct endpoint {
    char text[80]; /* HOST:PORT, in numbers. */
    bool loopback;
};

struct endpoint endpoint_of(const struct sockaddr *address, socklen_t length);

/* Whether HOST:PORT stands for every address of the machine. */
bool address_is_wildcard(const char *address);

/* Finds, without binding, whether all that `address` stands for is loopback. On failure, adds a
 * sentence to `error`. */
bool listener_probe(const char *address, bool *loopback, struct text_buffer *error);

/* `address` is HOST:PORT, with an IPv6 host in brackets; port 0 takes any that is free. It accepts
 * once it is given a callback. The loop must not run again after it is freed. NULL on failure, with
 * a sentence added to `error`. */
struct evconnlistener *listener_open(struct event_base *base, const char *address,
                                     struct endpoint *bound, struct text_buffer *error);

#endif
