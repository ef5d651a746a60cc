/* The check that lets a thread give up a blocking call; see still_interrupt_when(). */
#ifndef AGENTS_C_CHANNEL_INTERRUPTION_H
#define AGENTS_C_CHANNEL_INTERRUPTION_H

#include <pthread.h>
#include <stdbool.h>
#include <time.h>

/* When a sleep must end, on CLOCK_MONOTONIC: `deadline` itself, which may be NULL for never, or the
 * time of the calling thread's next check. */
const struct timespec *interruption_deadline(const struct timespec *deadline);

/* Runs the calling thread's check, if one is due, with `lock` let go meanwhile. */
bool interruption_wanted(pthread_mutex_t *lock);

#endif
