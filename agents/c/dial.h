/* Addresses, and making a TCP connection without blocking the loop, not even to look up a name. */
#ifndef AGENTS_C_DIAL_H
#define AGENTS_C_DIAL_H

#include <stdbool.h>

#include <stillpoint/agent.h>

struct address {
    char host[256];
    char port[6];
};

/* Reads HOST:PORT or [IPV6]:PORT. Port 0 is allowed. */
bool address_parse(const char *text, struct address *address);

struct dial;

/* Gets a connected, non-blocking socket from descriptor_socket(), or -1 and the reason. */
typedef void dial_callback(int socket, const char *reason, void *context);

/* On the loop. Tries each of the host's addresses in turn. `done` runs once, never from inside this
 * call, and the dial is gone when it does. NULL without memory. */
struct dial *dial_start(still_agent *agent, const struct address *address, dial_callback *done,
                        void *context);
/* On the loop, before `done` has run; it then never does. */
void dial_cancel(struct dial *dial);

/* Turns off Nagle's delay, and has the kernel notice a peer whose machine is gone. */
void dial_tune(int socket);

#endif
