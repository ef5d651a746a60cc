/*
 * The agent's waiting primitives. They rest on futexes rather than condition variables, so that no
 * call into the agent becomes a cancellation point, and none is left locked in a forked child.
 */
#ifndef AGENTS_C_SYNC_H
#define AGENTS_C_SYNC_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#define NEVER UINT64_MAX

/* Monotonic, and never 0. */
uint64_t now_us(void);

static inline uint64_t now_ms(void)
{
    return now_us() / 1000;
}

/* A word that threads can wait on. Change `value` with sequential consistency, then call wake. */
struct beacon {
    _Atomic uint32_t value;
    _Atomic uint32_t sleepers;
};

/* Returns when the value may no longer be `seen`; false if the deadline has passed. */
bool beacon_wait(struct beacon *beacon, uint32_t seen, uint64_t deadline_ms);
void beacon_wake(struct beacon *beacon);

static inline void beacon_advance(struct beacon *beacon)
{
    beacon->value++;
    beacon_wake(beacon);
}

/* For waits that should take nanoseconds: spins at first, then sleeps, so that a thread of lower
 * priority can finish. `attempt` counts from 0. */
void back_off(unsigned attempt);

static inline void spin_lock(_Atomic uint32_t *lock)
{
    for (unsigned attempt = 0; atomic_exchange_explicit(lock, 1, memory_order_acquire); attempt++)
        back_off(attempt);
}

static inline void spin_unlock(_Atomic uint32_t *lock)
{
    atomic_store_explicit(lock, 0, memory_order_release);
}

#endif
