#include "tests/bench/sampling.h"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

void sample(const char *name, double value)
{
    dprintf(STDOUT_FILENO, "%s %.9g\n", name, value);
}

void give_up(const char *what)
{
    fprintf(stderr, "failed: %s\n", what);
    _exit(1);
}

void pin_thread(int nth)
{
    cpu_set_t allowed;
    require(sched_getaffinity(getppid(), sizeof allowed, &allowed) == 0, "sched_getaffinity");
    nth %= CPU_COUNT(&allowed);
    size_t cpu = 0;
    while (!CPU_ISSET(cpu, &allowed) || nth-- > 0)
        cpu++;
    CPU_ZERO(&allowed);
    CPU_SET(cpu, &allowed);
    require(sched_setaffinity(0, sizeof allowed, &allowed) == 0, "sched_setaffinity");
}

void connect_pair(int sockets[2])
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    struct sockaddr *generic = (struct sockaddr *)&address;
    int listener = socket(AF_INET, SOCK_STREAM, 0);
    sockets[0] = socket(AF_INET, SOCK_STREAM, 0);
    require(bind(listener, generic, sizeof address) == 0 && listen(listener, 1) == 0 &&
                getsockname(listener, generic, &(socklen_t){sizeof address}) == 0 &&
                connect(sockets[0], generic, sizeof address) == 0,
            "connecting on loopback");
    sockets[1] = accept(listener, NULL, NULL);
    close(listener);
    for (int i = 0; i < 2; i++)
        require(setsockopt(sockets[i], IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int)) == 0,
                "TCP_NODELAY");
}

void write_all(int socket, const void *bytes, size_t size)
{
    require(send(socket, bytes, size, MSG_NOSIGNAL) == (ssize_t)size, "send");
}

bool read_all(int socket, void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t got = recv(socket, (char *)bytes + done, size - done, MSG_WAITALL);
        if (got <= 0)
            return false;
        done += (size_t)got;
    }
    return true;
}
