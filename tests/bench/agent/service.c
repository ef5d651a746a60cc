/*
 * A request-and-reply service on its own sockets: a client pays, and a server books the payment
 * under a mutex. Every step, stamp, wait and lock is declared, unless BARE compiles the agent out.
 */
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

#include <stillpoint/agent.h>

#include "tests/bench/sampling.h"

#ifdef BARE
#define WATCHED(...)
#define lock(mutex) pthread_mutex_lock(mutex)
#define unlock(mutex) pthread_mutex_unlock(mutex)
#else
#define WATCHED(...) __VA_ARGS__
#define lock(mutex) still_mutex_lock(agent, mutex)
#define unlock(mutex) still_mutex_unlock(agent, mutex)
#endif

enum { BATCH = 1000 };
static const double SECONDS = 1.0;

struct message {
    WATCHED(char stamp[STILL_STAMP_SIZE];)
    int64_t amount;
    char body[56];
};

static int64_t balance = 1000;

#ifndef BARE
static still_agent *agent;
static still_link *peer;

static void record(still_record *out, void *context)
{
    (void)context;
    still_record_total(out, "money", balance);
}

static void join(const char *name, const char *other)
{
    require(still_agent_open(&agent, &(still_options){.name = name, .record = record}) == 0 &&
                still_link_open(agent, other, STILL_FIFO, &peer) == 0 &&
                still_agent_wait_joined(agent, 10000) == 0,
            "joining");
}
#endif

static void pay(int socket, const char *kind, int64_t amount)
{
    struct message message = {.amount = amount};
    (void)kind;
    WATCHED(still_step_begin(agent);)
    balance -= amount;
    WATCHED(still_cargo cargo = {.kind = kind, .total = "money", .amount = amount};
            require(still_stamp(peer, &cargo, message.stamp, sizeof message.stamp) > 0, "a stamp");
            still_step_end(agent);)
    write_all(socket, &message, sizeof message);
}

static bool take_payment(int socket)
{
    static pthread_mutex_t accounts = PTHREAD_MUTEX_INITIALIZER;
    struct message message;
    if (!read_all(socket, &message, sizeof message))
        return false;
    WATCHED(
        require(still_step_accept(agent, message.stamp, sizeof message.stamp) > 0, "accepting");)
    lock(&accounts);
    balance += message.amount;
    unlock(&accounts);
    WATCHED(still_step_end(agent);)
    return true;
}

static void serve(int socket)
{
    WATCHED(join("server", "client");)
    pin_thread(1);
    for (;;) {
        WATCHED(still_idle(agent);)
        if (!take_payment(socket))
            return;
        pay(socket, "reply", 5);
    }
}

static void call_many(int socket)
{
    for (int i = 0; i < BATCH; i++) {
        pay(socket, "request", 5);
        WATCHED(still_message_wait(agent, "server", "reply");)
        require(take_payment(socket), "a reply");
    }
}

int main(void)
{
    int sockets[2];
    connect_pair(sockets);
    pid_t server = fork();
    close(sockets[server == 0 ? 0 : 1]);
    if (server == 0) {
        serve(sockets[1]);
    } else {
        WATCHED(join("client", "server");)
        pin_thread(0);
        call_many(sockets[0]);
        double start = seconds_now();
        double calls = 0;
        while (seconds_now() - start < SECONDS) {
            call_many(sockets[0]);
            calls += BATCH;
        }
        sample("rate", calls / (seconds_now() - start));
        close(sockets[0]);
        int status;
        require(waitpid(server, &status, 0) == server && status == 0, "the server's end");
    }
    WATCHED(still_agent_free(agent);)
    return 0;
}
