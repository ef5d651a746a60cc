/*
 * usage: bench_sockets COUNT loop|threads
 *
 * The least that a round could cost: a small request to each socket, and a small reply from each.
 * Another process answers, from one epoll loop or, as separate agents must, from a thread for each.
 */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/bench/sampling.h"

enum { MOST_SOCKETS = 1000, MESSAGE_BYTES = 16, EVENTS = 256, WARM_UPS = 2, TRIALS = 3 };

static int watch(const int *sockets, int count)
{
    int poller = epoll_create1(0);
    for (int i = 0; i < count; i++)
        require(epoll_ctl(poller, EPOLL_CTL_ADD, sockets[i],
                          &(struct epoll_event){EPOLLIN, {.fd = sockets[i]}}) == 0,
                "epoll_ctl");
    return poller;
}

/* Reads `count` messages from whichever sockets have them. */
static void take(int poller, int count, bool reply)
{
    while (count > 0) {
        struct epoll_event events[EVENTS];
        int ready = epoll_wait(poller, events, EVENTS, -1);
        for (int i = 0; i < ready; i++, count--) {
            char message[MESSAGE_BYTES];
            require(read_all(events[i].data.fd, message, sizeof message), "a message");
            if (reply)
                write_all(events[i].data.fd, message, sizeof message);
        }
    }
}

static void *answer_one(void *socket)
{
    for (char message[MESSAGE_BYTES]; read_all(*(int *)socket, message, sizeof message);)
        write_all(*(int *)socket, message, sizeof message);
    return NULL;
}

static void answer(int *sockets, int count, bool threads)
{
    if (!threads) {
        take(watch(sockets, count), count * (WARM_UPS + TRIALS), true);
        count = 1;
    }
    pthread_t thread;
    for (int i = 1; i < count; i++)
        require(pthread_create(&thread, NULL, answer_one, &sockets[i]) == 0, "a thread");
    answer_one(&sockets[0]);
}

int main(int argument_count, char **arguments)
{
    require(argument_count == 3, "usage: bench_sockets COUNT loop|threads");
    int count = (int)strtol(arguments[1], NULL, 10);
    require(count > 0 && count <= MOST_SOCKETS, "1 to 1,000 sockets");
    struct rlimit limit;
    getrlimit(RLIMIT_NOFILE, &limit);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max});

    static int near[MOST_SOCKETS];
    static int far[MOST_SOCKETS];
    for (int i = 0; i < count; i++) {
        int pair[2];
        connect_pair(pair);
        near[i] = pair[0];
        far[i] = pair[1];
    }
    pid_t child = fork();
    require(child >= 0, "fork");
    for (int i = 0; i < count; i++)
        close(child == 0 ? near[i] : far[i]);
    if (child == 0) {
        answer(far, count, strcmp(arguments[2], "threads") == 0);
        _exit(0);
    }
    int poller = watch(near, count);
    for (int trial = -WARM_UPS; trial < TRIALS; trial++) {
        double start = seconds_now();
        for (int i = 0; i < count; i++)
            write_all(near[i], (char[MESSAGE_BYTES]){0}, MESSAGE_BYTES);
        take(poller, count, false);
        if (trial >= 0)
            sample(arguments[2], (seconds_now() - start) * 1e3);
    }
    close(near[0]);
    waitpid(child, NULL, 0);
    return 0;
}
