#include <string.h>

#include <stillpoint/channel.h>

#include "tests/bench/agent/messaging.h"

static still_agent *agent;
static still_channel *channel;
static still_message received;
static int control;

static void open_channel(int side, int socket)
{
    const char *names[] = {"sender", "receiver"};
    char address[STILL_ADDRESS_SIZE] = "";
    require(still_agent_open(&agent, &(still_options){.name = names[side]}) == 0 &&
                still_listen(agent, "127.0.0.1:0", address) == 0 &&
                still_agent_wait_joined(agent, 10000) == 0,
            "joining");
    swap_addresses(socket, address);
    require(still_channel_open(agent, names[!side], address, NULL, &channel) == 0, "a channel");
    control = socket;
}

static void send_message(const char message[MESSAGE_BYTES])
{
    if (still_send(channel, message, MESSAGE_BYTES, NULL) != 0)
        require(false, "still_send");
}

static void receive_message(char message[MESSAGE_BYTES])
{
    if (still_receive(agent, NULL, &received) != 0)
        require(false, "still_receive");
    memcpy(message, received.data, MESSAGE_BYTES);
}

static void close_channel(void)
{
    swap_addresses(control, (char[ADDRESS_BYTES]){0});
    still_message_free(&received);
    still_agent_free(agent);
}

const struct transport channel_transport = {"channel", open_channel, send_message, receive_message,
                                            close_channel};
