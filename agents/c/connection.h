/*
 * A connected socket with its buffers, and TLS if it is asked for. Every read and write of the
 * agent happens here.
 * Calls on one connection must not overlap, and all but connection_write() belong on the loop.
 */
#ifndef AGENTS_C_CONNECTION_H
#define AGENTS_C_CONNECTION_H

#include <event2/event.h>

#include "agents/c/cipher.h"

/* Zeroed, it is closed. */
struct connection {
    struct queue input;
    struct queue output;
    int socket;
    size_t read_size;
    struct event *readable;
    struct event *writable;
    struct cipher cipher;
};

/* Takes over the socket, even when it fails. `ready` gets EV_READ, or EV_WRITE after
 * connection_await_room(). */
bool connection_open(struct connection *connection, struct event_base *base, int socket,
                     event_callback_fn ready, void *context);
/* Straight after opening; it does nothing without a context. If it fails, close the connection.
 * Output is held back until the peer has proved itself. */
bool connection_secure(struct connection *connection, SSL_CTX *context,
                       const struct cipher_peer *peer);
/* False if there is TLS, and the peer's certificate is not for this process. */
bool connection_admits(const struct connection *connection, struct wire_span application,
                       struct wire_span name);
void connection_close(struct connection *connection);

/* Adds one block to `input`. Returns NULL, or why the connection is over. */
const char *connection_read(struct connection *connection);
/* Writes what it can of `output`, and returns false if it needs room for more. A failure, even of
 * the output's writer, is left for connection_read() to find, after the peer's last words. */
bool connection_write(struct connection *connection);
void connection_await_room(struct connection *connection);
/* Writes a frame without fields, if that can be done at once, and closes. */
void connection_close_with(struct connection *connection, unsigned frame_type);

#endif
