/*
 * Who to wake when the inbox changes: threads blocked in a receive, and the application's event
 * loop. The inbox's lock guards all of it.
 */
#ifndef AGENTS_C_CHANNEL_SLEEPERS_H
#define AGENTS_C_CHANNEL_SLEEPERS_H

#include "agents/c/channel/peer.h"

LIST_HEAD(sleeper_list, sleeper);

struct sleepers {
    struct sleeper_list asleep; /* Newest first, since its thread's cache is the warmest. */
    /* Sleepers are reused rather than freed, so that one may be signalled after unlocking. */
    struct sleeper_list spare;
    struct sleeper *roused;
    int descriptor; /* -1 until it is asked for. */
    bool readable;
};

void sleepers_init(struct sleepers *sleepers);
void sleepers_free(struct sleepers *sleepers);

/* Sleeps until woken, perhaps for nothing. `from` is a peer or a group. It and `deadline` (on the
 * monotonic clock) may be NULL. A `choosy` thread may leave a message where it is. Returns 0,
 * STILL_ETIMEDOUT or STILL_ENOMEM. */
int sleepers_wait(struct sleepers *sleepers, pthread_mutex_t *lock, const void *from, bool choosy,
                  const struct timespec *deadline);

/* After either of these, unlock with sleepers_unlock(). The first wakes every choosy thread that
 * may care about `from`, and one other thread for each new message. */
void sleepers_wake(struct sleepers *sleepers, const void *from, size_t messages);
void sleepers_wake_all(struct sleepers *sleepers);
void sleepers_unlock(struct sleepers *sleepers, pthread_mutex_t *lock);

/* The descriptor, or STILL_ESYSTEM. */
int sleepers_descriptor(struct sleepers *sleepers);
void sleepers_set_readable(struct sleepers *sleepers, bool readable);

#endif
