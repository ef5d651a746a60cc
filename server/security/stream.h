/* Bytes over one accepted, non-blocking socket, with or without TLS. The handshake advances as the
 * stream is read. */
#ifndef SERVER_SECURITY_STREAM_H
#define SERVER_SECURITY_STREAM_H

#include <event2/buffer.h>
#include <openssl/ssl.h>
#include <stdbool.h>

struct stream {
    int socket;
    SSL *ssl;      /* NULL on a plain stream. */
    bool examined; /* The peer's first bytes have been looked at. */
};

enum stream_status {
    STREAM_WAITING,  /* Read again when the socket is readable. */
    STREAM_BLOCKED,  /* TLS has something to send: read again when the socket is writable, too. */
    STREAM_ENDED,    /* `fault` is NULL for an ordinary end. */
    STREAM_NEEDS_TLS /* The peer does not speak it. The stream is plain now, only to say so. */
};

struct stream_input {
    size_t size; /* These bytes come before the status. */
    enum stream_status status;
    const char *fault;
};

/* Takes the socket, even on failure. A NULL context makes a plain stream. */
bool stream_open(struct stream *stream, int socket, SSL_CTX *context);
void stream_close(struct stream *stream);

/* `capacity` is at least 16 KB. Whatever is left unread keeps the socket readable. */
struct stream_input stream_read(struct stream *stream, void *block, size_t capacity);
/* False during the handshake. */
bool stream_ready(const struct stream *stream);
/* Once it is ready: drains as much as the socket takes. False if the peer has gone. */
bool stream_write(struct stream *stream, struct evbuffer *output);

#endif
