/* A TCP relay, one connection at a time, that breaks connections and can change its target. */
#ifndef TESTS_UNIT_CHANNEL_PROXY_H
#define TESTS_UNIT_CHANNEL_PROXY_H

#include <stdatomic.h>

#include "tests/unit/channel/fixture.h"

struct proxy {
    char address[STILL_ADDRESS_SIZE];
    /* If not 0, each connection is cut after a seeded number of bytes, up to this many. */
    size_t most_bytes;
    atomic_uint connections;

    _Atomic(const char *) target;
    atomic_bool stopping;
    int listener;
    unsigned seed;
    pthread_t thread;
};

void proxy_start(struct proxy *proxy, const char *target);
/* Breaks the connection. Later ones go to `target`, or are hung up on if it is NULL. */
void proxy_redirect(struct proxy *proxy, const char *target);
void proxy_stop(struct proxy *proxy);

#endif
