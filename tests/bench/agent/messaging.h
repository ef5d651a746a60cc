/* A way to pass 64-byte messages between two processes, for messaging.c to time. */
#ifndef TESTS_BENCH_AGENT_MESSAGING_H
#define TESTS_BENCH_AGENT_MESSAGING_H

#include "tests/bench/sampling.h"

enum { MESSAGE_BYTES = 64, ADDRESS_BYTES = 80 };

struct transport {
    const char *name;
    /* `side` is 0 or 1. `socket` is connected to the other process. */
    void (*open)(int side, int socket);
    void (*send)(const char message[MESSAGE_BYTES]);
    void (*receive)(char message[MESSAGE_BYTES]);
    void (*close)(void);
};

extern const struct transport channel_transport;
extern const struct transport libevent_transport;
extern const struct transport zeromq_transport;

/* Gives this process's address to the other, and takes the other's in its place. */
void swap_addresses(int socket, char address[ADDRESS_BYTES]);

#endif
