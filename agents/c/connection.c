#include "agents/c/connection.h"

#include <errno.h>
#include <sys/socket.h>

#include "agents/c/descriptor.h"
#include "agents/wire/frame.h"

/* Reads grow while they come back full, so that a quiet connection stays small. */
enum { SMALLEST_READ = 1024, LARGEST_READ = 256 * 1024 };

bool connection_open(struct connection *connection, struct event_base *base, int socket,
                     event_callback_fn ready, void *context)
{
    *connection = (struct connection){
        .socket = socket,
        .read_size = SMALLEST_READ,
        .readable = event_new(base, socket, EV_READ | EV_PERSIST, ready, context),
        .writable = event_new(base, socket, EV_WRITE, ready, context),
    };
    if (connection->readable && connection->writable && event_add(connection->readable, NULL) == 0)
        return true;
    connection_close(connection);
    return false;
}

bool connection_secure(struct connection *connection, SSL_CTX *context,
                       const struct cipher_peer *peer)
{
    return !context || cipher_open(&connection->cipher, context, peer);
}

bool connection_admits(const struct connection *connection, struct wire_span application,
                       struct wire_span name)
{
    return !connection->cipher.ssl || tls_peer_is(connection->cipher.ssl, application, name);
}

void connection_close(struct connection *connection)
{
    if (connection->read_size == 0)
        return;
    if (connection->readable)
        event_free(connection->readable);
    if (connection->writable)
        event_free(connection->writable);
    descriptor_close(connection->socket);
    cipher_close(&connection->cipher);
    queue_free(&connection->input);
    queue_free(&connection->output);
    *connection = (struct connection){0};
}

static const char *receive(struct connection *connection, struct wire_writer *back)
{
    if (!wire_writer_reserve(back, connection->read_size))
        return "out of memory";
    ssize_t size = recv(connection->socket, back->bytes + back->size, connection->read_size, 0);
    if (size == 0)
        return "the connection was closed";
    if (size < 0)
        return errno == EAGAIN || errno == EINTR ? NULL : "the connection broke";
    back->size += (size_t)size;
    if ((size_t)size == connection->read_size && connection->read_size < LARGEST_READ)
        connection->read_size *= 2;
    return NULL;
}

const char *connection_read(struct connection *connection)
{
    struct cipher *cipher = &connection->cipher;
    if (!cipher->ssl)
        return receive(connection, &connection->input.back);
    const char *failure = receive(connection, &cipher->received.back);
    if (failure)
        return cipher->failure ? cipher->failure : failure;
    size_t before = queue_size(&connection->input);
    cipher_unseal(cipher, &connection->input.back);
    if (!connection_write(connection))
        connection_await_room(connection);
    /* The peer's last words come first. The write has seen to it that there is another read. */
    return queue_size(&connection->input) > before ? NULL : cipher->failure;
}

/* Nothing more can be written, and the socket becomes readable. */
static void abandon(struct connection *connection)
{
    shutdown(connection->socket, SHUT_RDWR);
    queue_free(&connection->output);
    queue_free(&connection->cipher.sealed);
}

/* Returns whether none of the queue is left. */
static bool transmit(struct connection *connection, struct queue *queue)
{
    struct wire_span bytes = queue_bytes(queue);
    if (bytes.size == 0)
        return true;
    ssize_t size = send(connection->socket, bytes.bytes, bytes.size, MSG_NOSIGNAL);
    if (size >= 0)
        queue_remove(queue, 0, (size_t)size);
    else if (errno != EAGAIN && errno != EINTR)
        abandon(connection);
    return queue_size(queue) == 0;
}

bool connection_write(struct connection *connection)
{
    struct cipher *cipher = &connection->cipher;
    if (connection->output.back.failed)
        abandon(connection);
    if (!cipher->ssl)
        return transmit(connection, &connection->output);
    do {
        if (queue_size(&cipher->sealed) == 0)
            cipher_seal(cipher, &connection->output);
        bool sent = transmit(connection, &cipher->sealed);
        if (cipher->failure)
            abandon(connection);
        else if (!sent)
            return false;
    } while (cipher->established && queue_size(&connection->output) > 0);
    return true;
}

void connection_await_room(struct connection *connection)
{
    if (event_add(connection->writable, NULL) != 0)
        abandon(connection);
}

void connection_close_with(struct connection *connection, unsigned frame_type)
{
    struct wire_writer *writer = &connection->output.back;
    wire_frame_end(writer, wire_frame_begin(writer, frame_type));
    connection_write(connection);
    connection_close(connection);
}
