#include <zmq.h>

#include "tests/bench/agent/messaging.h"

static void *context;
static void *push;
static void *pull;

static void open_sockets(int side, int socket)
{
    (void)side;
    char address[ADDRESS_BYTES] = "";
    context = zmq_ctx_new();
    push = zmq_socket(context, ZMQ_PUSH);
    pull = zmq_socket(context, ZMQ_PULL);
    require(zmq_bind(pull, "tcp://127.0.0.1:*") == 0 &&
                zmq_getsockopt(pull, ZMQ_LAST_ENDPOINT, address, &(size_t){sizeof address}) == 0,
            "zmq_bind");
    swap_addresses(socket, address);
    require(zmq_connect(push, address) == 0, "zmq_connect");
}

static void send_message(const char message[MESSAGE_BYTES])
{
    if (zmq_send(push, message, MESSAGE_BYTES, 0) != MESSAGE_BYTES)
        require(false, "zmq_send");
}

static void receive_message(char message[MESSAGE_BYTES])
{
    if (zmq_recv(pull, message, MESSAGE_BYTES, 0) != MESSAGE_BYTES)
        require(false, "zmq_recv");
}

static void close_sockets(void)
{
    zmq_close(push);
    zmq_close(pull);
    zmq_ctx_term(context);
}

const struct transport zeromq_transport = {"zeromq", open_sockets, send_message, receive_message,
                                           close_sockets};
