/*
 * Frames over one accepted socket, with bounds on input, output and time. An idle connection holds
 * no buffer. Handlers are called from the loop only, never from within one of these functions.
 */
#ifndef SERVER_SERVICE_CONNECTION_H
#define SERVER_SERVICE_CONNECTION_H

#include <event2/event.h>
#include <openssl/types.h>

#include "agents/wire/bytes.h"

struct connection;

struct connection_handlers {
    /* From its type byte on; borrowed. */
    void (*frame)(void *context, struct wire_span frame);
    /* The last call, which should free the connection. `fault` is NULL for an ordinary end. */
    void (*closed)(void *context, const char *fault);
};

/* Takes the non-blocking socket, even on failure. Until it is admitted, the peer may send only
 * small frames, and it has `handshake_ms`. With a context, it must speak TLS. */
struct connection *connection_new(struct event_base *base, int socket, SSL_CTX *tls,
                                  uint64_t handshake_ms, const struct connection_handlers *handlers,
                                  void *context);
void connection_free(struct connection *connection);

/* NULL on a plain connection. */
const SSL *connection_tls(const struct connection *connection);

void connection_admit(struct connection *connection, uint64_t frame_limit);
/* While paused it reads no more, though it delivers the frames that it has read. */
void connection_pause(struct connection *connection, bool paused);
/* Copies whole frames. */
void connection_send(struct connection *connection, struct wire_span bytes);
/* Closes once what was sent has gone out. No more frames are delivered. */
void connection_finish(struct connection *connection);
/* Tells the peer why, and finishes with that as the fault. */
void connection_refuse(struct connection *connection, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
