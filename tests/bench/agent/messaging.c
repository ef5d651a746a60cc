/* usage: messaging TRANSPORT. Times messages one way, and then round trips. */
#include "tests/bench/agent/messaging.h"

#include <stdint.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { WARM_UP = 1000, STREAMED = 4000000, ROUND_TRIPS = 10000 };

void swap_addresses(int socket, char address[ADDRESS_BYTES])
{
    write_all(socket, address, ADDRESS_BYTES);
    require(read_all(socket, address, ADDRESS_BYTES), "the other's address");
}

static void send_number(const struct transport *transport, uint64_t number)
{
    char message[MESSAGE_BYTES] = {0};
    memcpy(message, &number, sizeof number);
    transport->send(message);
}

static void expect_number(const struct transport *transport, uint64_t number)
{
    char message[MESSAGE_BYTES];
    transport->receive(message);
    if (memcmp(message, &number, sizeof number) != 0)
        require(false, "messages in order");
}

/* `count` messages one way and one back, `times` over. Returns the seconds. */
static double exchange(const struct transport *transport, int side, uint64_t times, uint64_t count)
{
    double start = seconds_now();
    for (uint64_t time = 0; time < times; time++) {
        for (uint64_t number = 0; number < count; number++)
            (side == 0 ? send_number : expect_number)(transport, number);
        (side == 0 ? expect_number : send_number)(transport, time);
    }
    return seconds_now() - start;
}

int main(int argc, char **argv)
{
    const struct transport *all[] = {&channel_transport, &libevent_transport, &zeromq_transport};
    const struct transport *transport = NULL;
    for (size_t i = 0; argc == 2 && i < sizeof all / sizeof(void *); i++)
        if (strcmp(argv[1], all[i]->name) == 0)
            transport = all[i];
    if (!transport)
        return 2;
    int sockets[2];
    connect_pair(sockets);
    pid_t child = fork();
    int side = child == 0;
    close(sockets[!side]);
    transport->open(side, sockets[side]);

    exchange(transport, side, WARM_UP, 1);
    double streaming = exchange(transport, side, 1, STREAMED);
    double echoing = exchange(transport, side, ROUND_TRIPS, 1);
    transport->close();
    if (side == 0) {
        int status;
        require(waitpid(child, &status, 0) == child && status == 0, "the receiver's end");
        sample("rate", STREAMED / streaming / 1e6);
        sample("round_trip", echoing * 1e6 / ROUND_TRIPS);
    }
    return 0;
}
