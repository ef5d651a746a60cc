#include "server/service/connection.h"

#include <event2/buffer.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "agents/wire/frame.h"
#include "agents/wire/limits.h"
#include "server/json/buffer.h"
#include "server/security/stream.h"
#include "server/service/clock.h"
#include "server/service/limits.h"

/* A bufferevent would read 4 KB at a time. One block a turn keeps the loop fair. */
enum { READ_BLOCK_BYTES = 256 * 1024 };
/* A START may bring a REPORT and the next REQUEST. */
enum { ANSWERS_PER_SEND = 2 };

struct connection {
    struct stream stream;
    bool read_blocked; /* Until the socket is writable. */
    struct event *readable;
    struct event *writable;
    struct event *deadline;
    struct text_buffer partial; /* The start of a frame. */
    struct evbuffer *output;
    uint64_t frame_limit;
    uint64_t second;  /* Of the steady clock. */
    int64_t unbidden; /* Frames in that second, less those that the server may have asked for. */
    bool paused;
    bool finishing;
    struct text_buffer fault;
    const struct connection_handlers *handlers;
    void *context;
};

static void end(struct connection *connection, const char *fault)
{
    if (connection->finishing)
        fault = connection->fault.data;
    connection->handlers->closed(connection->context, fault);
}

static void finish_within(struct connection *connection, uint64_t ms)
{
    struct timeval span = clock_span_ms(ms);
    connection->finishing = true;
    event_add(connection->deadline, &span);
    event_active(connection->writable, EV_WRITE, 0);
}

static void abandon(struct connection *connection, const char *fault)
{
    text_print(&connection->fault, "%s", fault);
    finish_within(connection, 0);
}

static void refuse_size(struct connection *connection, uint32_t size)
{
    /* The first two bytes of a TLS handshake, read as the low half of a size. */
    enum { TLS_OPENING = SSL3_RT_HANDSHAKE | SSL3_VERSION_MAJOR << 8 };
    bool greeting = connection->frame_limit == LIMIT_HANDSHAKE_BYTES;
    if (greeting && (size & UINT16_MAX) == TLS_OPENING)
        connection_refuse(connection, "it speaks TLS, but the server's config has no \"tls\"");
    else
        connection_refuse(connection,
                          "a frame of %" PRIu32 " bytes is over the limit of %" PRIu64 "%s", size,
                          connection->frame_limit,
                          greeting ? " for a handshake; this port is for Stillpoint's agents"
                                   : " (limits.report_bytes)");
}

static bool within_rate(struct connection *connection)
{
    uint64_t second = clock_steady_us() / 1000000;
    if (second != connection->second)
        connection->unbidden = 0;
    connection->second = second;
    if (++connection->unbidden <= LIMIT_FRAMES_PER_SECOND)
        return true;
    connection_refuse(connection, "over the limit of %d frames a second", LIMIT_FRAMES_PER_SECOND);
    return false;
}

/* Returns how many of the bytes it has used. */
static size_t deliver(struct connection *connection, struct wire_span bytes)
{
    struct wire_reader reader = wire_reader_of(bytes);
    size_t used = 0;
    while (!connection->finishing) {
        uint32_t size = wire_read_fixed(&reader, WIRE_FRAME_HEAD_BYTES);
        if (size > connection->frame_limit) {
            refuse_size(connection, size);
            break;
        }
        struct wire_span frame = wire_read_bytes(&reader, size);
        if (reader.failed || !within_rate(connection))
            break;
        used = reader.offset;
        connection->handlers->frame(connection->context, frame);
    }
    return used;
}

static void take_input(struct connection *connection, struct wire_span input)
{
    struct text_buffer earlier = connection->partial;
    if (earlier.length) {
        text_append(&earlier, input.bytes, input.size);
        input = (struct wire_span){(const uint8_t *)earlier.data, earlier.length};
    }
    size_t used = deliver(connection, input);
    if (earlier.length && used == 0) {
        connection->partial = earlier;
    } else {
        connection->partial = (struct text_buffer){.failed = earlier.failed};
        if (used < input.size)
            text_append(&connection->partial, input.bytes + used, input.size - used);
        text_free(&earlier);
    }
    if (connection->partial.failed && !connection->finishing)
        abandon(connection, "out of memory");
}

static void on_readable(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    struct connection *connection = context;
    uint8_t block[READ_BLOCK_BYTES];
    bool was_ready = stream_ready(&connection->stream);
    struct stream_input input = stream_read(&connection->stream, block, sizeof block);
    if (input.size && !connection->finishing)
        take_input(connection, (struct wire_span){block, input.size});
    if (input.status == STREAM_ENDED) {
        end(connection, input.fault);
        return;
    }
    if (input.status == STREAM_NEEDS_TLS)
        connection_refuse(connection, "this port takes only TLS; set STILLPOINT_CA for the agent");
    connection->read_blocked = input.status == STREAM_BLOCKED;
    if (connection->read_blocked || (!was_ready && stream_ready(&connection->stream)))
        event_add(connection->writable, NULL);
}

static void on_writable(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    struct connection *connection = context;
    struct evbuffer *output = connection->output;
    if (connection->read_blocked)
        event_active(connection->readable, EV_READ, 0);
    if (!stream_ready(&connection->stream))
        return;
    /* If the peer has gone, reading finds that out, after the frames that it sent first. */
    if (evbuffer_get_length(output) && !stream_write(&connection->stream, output))
        evbuffer_drain(output, evbuffer_get_length(output));
    if (evbuffer_get_length(output))
        event_add(connection->writable, NULL);
    else if (connection->finishing) /* Closing with input unread could destroy the last frame. */
        shutdown(connection->stream.socket, SHUT_WR);
}

static void on_deadline(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    end(context, "it did not introduce itself in time (limits.handshake_timeout)");
}

struct connection *connection_new(struct event_base *base, int socket, SSL_CTX *tls,
                                  uint64_t handshake_ms, const struct connection_handlers *handlers,
                                  void *context)
{
    struct connection *connection = malloc(sizeof *connection);
    if (!connection) {
        close(socket);
        return NULL;
    }
    *connection = (struct connection){
        .readable = event_new(base, socket, EV_READ | EV_PERSIST, on_readable, connection),
        .writable = event_new(base, socket, EV_WRITE, on_writable, connection),
        .deadline = evtimer_new(base, on_deadline, connection),
        .output = evbuffer_new(),
        .frame_limit = LIMIT_HANDSHAKE_BYTES,
        .handlers = handlers,
        .context = context,
    };
    struct timeval handshake = clock_span_ms(handshake_ms);
    if (stream_open(&connection->stream, socket, tls) && connection->readable &&
        connection->writable && connection->deadline && connection->output &&
        event_add(connection->readable, NULL) == 0 &&
        event_add(connection->deadline, &handshake) == 0)
        return connection;
    connection_free(connection);
    return NULL;
}

void connection_free(struct connection *connection)
{
    struct event *events[] = {connection->readable, connection->writable, connection->deadline};
    for (size_t i = 0; i < sizeof events / sizeof(struct event *); i++)
        if (events[i])
            event_free(events[i]);
    if (connection->output)
        evbuffer_free(connection->output);
    text_free(&connection->partial);
    text_free(&connection->fault);
    stream_close(&connection->stream);
    free(connection);
}

const SSL *connection_tls(const struct connection *connection)
{
    return connection->stream.ssl;
}

void connection_admit(struct connection *connection, uint64_t frame_limit)
{
    if (connection->finishing)
        return;
    connection->frame_limit = frame_limit;
    event_del(connection->deadline);
}

void connection_pause(struct connection *connection, bool paused)
{
    if (paused == connection->paused)
        return;
    connection->paused = paused;
    if (paused)
        event_del(connection->readable);
    else if (event_add(connection->readable, NULL) != 0 && !connection->finishing)
        abandon(connection, "out of memory");
}

void connection_send(struct connection *connection, struct wire_span bytes)
{
    if (connection->finishing)
        return;
    connection->unbidden -= ANSWERS_PER_SEND;
    size_t unsent = evbuffer_get_length(connection->output);
    if (unsent > LIMIT_UNSENT_BYTES)
        abandon(connection, "it has stopped reading");
    else if (evbuffer_add(connection->output, bytes.bytes, bytes.size) != 0)
        abandon(connection, "out of memory");
    else if (unsent == 0)
        event_active(connection->writable, EV_WRITE, 0);
}

void connection_finish(struct connection *connection)
{
    if (!connection->finishing)
        finish_within(connection, LIMIT_LINGER_MS);
}

void connection_refuse(struct connection *connection, const char *format, ...)
{
    if (connection->finishing)
        return;
    va_list arguments;
    va_start(arguments, format);
    text_vprint(&connection->fault, format, arguments);
    va_end(arguments);
    struct wire_writer writer = {0};
    wire_write_refuse(&writer,
                      &(struct wire_refuse){.reason = wire_span_of(connection->fault.data)});
    if (!writer.failed)
        connection_send(connection, wire_written(&writer));
    wire_writer_free(&writer);
    connection_finish(connection);
}
