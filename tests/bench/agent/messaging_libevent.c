/* A bare bufferevent on the calling thread: batched, with no lock, framing or flow control. */
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>

#include "tests/bench/agent/messaging.h"

enum { BATCH_BYTES = 64 * 1024 };

static struct event_base *base;
static struct bufferevent *connection;

static void open_connection(int side, int socket)
{
    (void)side;
    base = event_base_new();
    evutil_make_socket_nonblocking(socket);
    connection = bufferevent_socket_new(base, socket, 0);
    require(connection && bufferevent_enable(connection, EV_READ | EV_WRITE) == 0, "a bufferevent");
    bufferevent_set_max_single_write(connection, BATCH_BYTES);
}

static void turn(void)
{
    require(event_base_loop(base, EVLOOP_ONCE) == 0, "the other end");
}

static void flush_to(size_t size)
{
    while (evbuffer_get_length(bufferevent_get_output(connection)) > size)
        turn();
}

static void send_message(const char message[MESSAGE_BYTES])
{
    bufferevent_write(connection, message, MESSAGE_BYTES);
    flush_to(BATCH_BYTES);
}

static void receive_message(char message[MESSAGE_BYTES])
{
    while (evbuffer_get_length(bufferevent_get_input(connection)) < MESSAGE_BYTES)
        turn();
    bufferevent_read(connection, message, MESSAGE_BYTES);
}

static void close_connection(void)
{
    flush_to(0);
    bufferevent_free(connection);
    event_base_free(base);
}

const struct transport libevent_transport = {"libevent", open_connection, send_message,
                                             receive_message, close_connection};
