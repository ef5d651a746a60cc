/* The server's two clocks. */
#ifndef SERVER_SERVICE_CLOCK_H
#define SERVER_SERVICE_CLOCK_H

#include <stdint.h>
#include <sys/time.h>
#include <time.h>

static inline int64_t clock_read_us(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

static inline uint64_t clock_steady_us(void)
{
    return (uint64_t)clock_read_us(CLOCK_MONOTONIC);
}

static inline uint64_t clock_steady_ms(void)
{
    return clock_steady_us() / 1000;
}

static inline int64_t clock_wall_ms(void)
{
    return clock_read_us(CLOCK_REALTIME) / 1000;
}

static inline struct timeval clock_span_us(uint64_t us)
{
    return (struct timeval){(time_t)(us / 1000000), (suseconds_t)(us % 1000000)};
}

static inline struct timeval clock_span_ms(uint64_t ms)
{
    return clock_span_us(ms * 1000);
}

#endif
