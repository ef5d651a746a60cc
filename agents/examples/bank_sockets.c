/* Transfers on the application's own TCP connections, each with a stamp attached. */
#include "bank.h"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct packet {
    unsigned char stamp[STILL_STAMP_SIZE];
    bank_transfer transfer;
} packet;

typedef struct route {
    pthread_mutex_t order; /* STILL_FIFO promises that packets leave in the order of stamping. */
    still_link *link;
    int socket;
} route;

typedef struct network {
    int listener;
    route routes[EXAMPLE_PROCESS_MAX];
} network;

static bool send_transfer(bank_branch *branch, int to, const bank_transfer *transfer)
{
    route *out = &((network *)branch->routes)->routes[to];
    still_cargo cargo = bank_cargo(transfer);
    packet sent = {.transfer = *transfer};

    /* The mutex and the socket can both block, so they stay outside the step. */
    pthread_mutex_lock(&out->order);
    still_step_begin(branch->agent);
    bool debited = bank_debit(branch, transfer);
    if (debited)
        example_check(still_stamp(out->link, &cargo, sent.stamp, sizeof sent.stamp), "stamp");
    still_step_end(branch->agent);
    if (debited)
        example_check_system((int)send(out->socket, &sent, sizeof sent, MSG_NOSIGNAL), "send");
    pthread_mutex_unlock(&out->order);
    return debited;
}

/* One thread for each incoming connection, so packets are accepted in their order. */
static void *receive_transfers(void *context)
{
    bank_branch *branch = context;
    int listener = ((network *)branch->routes)->listener;
    FILE *in = fdopen(example_check_system(accept(listener, NULL, NULL), "accept"), "r");
    example_check_system(in ? 0 : -1, "read a connection");

    packet received;
    bool dropped = false;
    while (fread(&received, sizeof received, 1, in) == 1) {
        if (bank_fault_due(branch, "drop")) {
            dropped = true;
            continue;
        }
        example_check(still_step_accept(branch->agent, received.stamp, sizeof received.stamp),
                      "accept a stamp");
        bank_credit(branch, &received.transfer);
        still_step_end(branch->agent);
        /* It is the packet after the lost one that proves the loss. */
        if (dropped)
            example_say("done");
        dropped = false;
    }
    fclose(in);
    return NULL;
}

static struct sockaddr_in loopback(uint16_t port)
{
    return (struct sockaddr_in){
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
}

static int listen_on_free_port(char bound[STILL_ADDRESS_SIZE])
{
    struct sockaddr_in address = loopback(0);
    socklen_t size = sizeof address;
    int listener = example_check_system(socket(AF_INET, SOCK_STREAM, 0), "open a socket");
    example_check_system(bind(listener, (struct sockaddr *)&address, size), "bind");
    example_check_system(listen(listener, EXAMPLE_PROCESS_MAX), "listen");
    example_check_system(getsockname(listener, (struct sockaddr *)&address, &size), "get the port");
    snprintf(bound, STILL_ADDRESS_SIZE, "127.0.0.1:%d", ntohs(address.sin_port));
    return listener;
}

static int connect_to(const char *peer)
{
    const char *colon = strrchr(peer, ':');
    struct sockaddr_in address = loopback((uint16_t)strtol(colon ? colon + 1 : peer, NULL, 10));
    int connection = example_check_system(socket(AF_INET, SOCK_STREAM, 0), "open a socket");
    example_check_system(connect(connection, (struct sockaddr *)&address, sizeof address),
                         "connect");
    setsockopt(connection, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    return connection;
}

void bank_use_sockets(bank_branch *branch)
{
    static network net;
    char bound[STILL_ADDRESS_SIZE];
    net.listener = listen_on_free_port(bound);
    branch->routes = &net;
    branch->send = send_transfer;
    example_meet(branch->agent, bound, &branch->peers);

    for (int to = 0; to < branch->peers.count; to++) {
        if (to == branch->peers.self)
            continue;
        route *out = &net.routes[to];
        pthread_mutex_init(&out->order, NULL);
        out->socket = connect_to(branch->peers.addresses[to]);
        example_check(
            still_link_open(branch->agent, branch->peers.names[to], STILL_FIFO, &out->link),
            "open a link");
        bank_start_thread(branch, "receivers", receive_transfers);
    }
}
