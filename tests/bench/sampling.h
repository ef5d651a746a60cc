/* What the benchmark's programs share: the clock, their output, and sockets on loopback. */
#ifndef TESTS_BENCH_SAMPLING_H
#define TESTS_BENCH_SAMPLING_H

#include <stdbool.h>
#include <stddef.h>

double seconds_now(void);
/* Prints `NAME VALUE`, which the driver gathers by name. */
void sample(const char *name, double value);
_Noreturn void give_up(const char *what);

/* Exits with a message unless the condition holds. */
static inline void require(bool condition, const char *what)
{
    if (!condition)
        give_up(what);
}

/* Keeps the calling thread on the nth of the processors that it may use. */
void pin_thread(int nth);

/* Two ends of a TCP connection, blocking and without Nagle's delay. */
void connect_pair(int sockets[2]);
void write_all(int socket, const void *bytes, size_t size);
/* False at the end of the stream. */
bool read_all(int socket, void *bytes, size_t size);

#endif
