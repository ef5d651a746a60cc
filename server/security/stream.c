#include "server/security/stream.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include <openssl/err.h>

#include "agents/tls/tls.h"

enum { RECORD_BYTES = SSL3_RT_MAX_PLAIN_LENGTH };

bool stream_open(struct stream *stream, int socket, SSL_CTX *context)
{
    *stream = (struct stream){.socket = socket, .ssl = context ? SSL_new(context) : NULL};
    if (!stream->ssl)
        return !context;
    SSL_set_accept_state(stream->ssl);
    SSL_set_mode(stream->ssl, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
    return SSL_set_fd(stream->ssl, socket) == 1;
}

void stream_close(struct stream *stream)
{
    SSL_free(stream->ssl);
    close(stream->socket);
}

static struct stream_input socket_failure(void)
{
    return (struct stream_input){
        .status = STREAM_ENDED,
        .fault = errno == 0 || errno == ECONNRESET || errno == EPIPE ? NULL : strerror(errno)};
}

static struct stream_input read_plain(int socket, void *block, size_t capacity, int flags)
{
    errno = 0;
    ssize_t size = recv(socket, block, capacity, flags);
    if (size > 0 || errno == EAGAIN || errno == EINTR)
        return (struct stream_input){.size = size > 0 ? (size_t)size : 0};
    return socket_failure();
}

/* TLS opens with a handshake record of version 3.1 or later. A greeting opens with its size, whose
 * third byte is 0. */
static bool could_be_tls(const unsigned char *bytes, size_t size)
{
    return bytes[0] == SSL3_RT_HANDSHAKE && (size < 2 || bytes[1] == SSL3_VERSION_MAJOR) &&
           (size < 3 || bytes[2] != 0);
}

static struct stream_input explain(const SSL *ssl)
{
    switch (SSL_get_error(ssl, 0)) {
    case SSL_ERROR_WANT_READ:
        return (struct stream_input){.status = STREAM_WAITING};
    case SSL_ERROR_WANT_WRITE:
        return (struct stream_input){.status = STREAM_BLOCKED};
    case SSL_ERROR_ZERO_RETURN:
        return (struct stream_input){.status = STREAM_ENDED};
    case SSL_ERROR_SYSCALL:
        return socket_failure();
    default:
        return (struct stream_input){.status = STREAM_ENDED, .fault = tls_failure(ssl)};
    }
}

/* Only with room for a whole record, so that none is left half read where no event would tell. */
static struct stream_input read_records(SSL *ssl, char *block, size_t capacity)
{
    struct stream_input input = {0};
    size_t size = 0;
    for (size_t more; capacity - size >= RECORD_BYTES; size += more) {
        ERR_clear_error();
        errno = 0;
        if (SSL_read_ex(ssl, block + size, capacity - size, &more) != 1) {
            input = explain(ssl);
            break;
        }
    }
    input.size = size;
    return input;
}

struct stream_input stream_read(struct stream *stream, void *block, size_t capacity)
{
    if (!stream->ssl)
        return read_plain(stream->socket, block, capacity, 0);
    if (!stream->examined) {
        unsigned char head[3];
        struct stream_input input = read_plain(stream->socket, head, sizeof head, MSG_PEEK);
        if (input.size == 0)
            return input;
        stream->examined = true;
        if (!could_be_tls(head, input.size)) {
            SSL_free(stream->ssl);
            stream->ssl = NULL;
            return (struct stream_input){.status = STREAM_NEEDS_TLS};
        }
    }
    return read_records(stream->ssl, block, capacity);
}

bool stream_ready(const struct stream *stream)
{
    return !stream->ssl || SSL_is_init_finished(stream->ssl);
}

bool stream_write(struct stream *stream, struct evbuffer *output)
{
    if (!stream->ssl)
        return evbuffer_write(output, stream->socket) >= 0 || errno == EAGAIN || errno == EINTR;
    /* A retry offers the same bytes, and perhaps more, as OpenSSL demands. */
    for (size_t length, written; (length = evbuffer_get_length(output)) > 0;) {
        length = length < RECORD_BYTES ? length : RECORD_BYTES;
        const void *bytes = evbuffer_pullup(output, (ev_ssize_t)length);
        if (!bytes)
            return false;
        ERR_clear_error();
        if (SSL_write_ex(stream->ssl, bytes, length, &written) != 1)
            return SSL_get_error(stream->ssl, 0) == SSL_ERROR_WANT_WRITE;
        evbuffer_drain(output, written);
    }
    return true;
}
