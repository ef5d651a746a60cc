#include "agents/c/channel/sleepers.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

struct sleeper {
    pthread_cond_t wake;
    const void *from;
    bool choosy;
    bool asleep;
    LIST_ENTRY(sleeper) entry;
};

void sleepers_init(struct sleepers *sleepers)
{
    *sleepers = (struct sleepers){.descriptor = -1};
}

void sleepers_free(struct sleepers *sleepers)
{
    for (struct sleeper *sleeper = LIST_FIRST(&sleepers->spare), *next; sleeper; sleeper = next) {
        next = LIST_NEXT(sleeper, entry);
        pthread_cond_destroy(&sleeper->wake);
        free(sleeper);
    }
    if (sleepers->descriptor >= 0)
        close(sleepers->descriptor);
}

static struct sleeper *take_spare(struct sleepers *sleepers)
{
    struct sleeper *sleeper = LIST_FIRST(&sleepers->spare);
    if (sleeper) {
        LIST_REMOVE(sleeper, entry);
        return sleeper;
    }
    sleeper = calloc(1, sizeof *sleeper);
    if (!sleeper)
        return NULL;
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&sleeper->wake, &attributes);
    pthread_condattr_destroy(&attributes);
    return sleeper;
}

int sleepers_wait(struct sleepers *sleepers, pthread_mutex_t *lock, const void *from, bool choosy,
                  const struct timespec *deadline)
{
    struct sleeper *sleeper = take_spare(sleepers);
    if (!sleeper)
        return STILL_ENOMEM;
    sleeper->from = from;
    sleeper->choosy = choosy;
    sleeper->asleep = true;
    LIST_INSERT_HEAD(&sleepers->asleep, sleeper, entry);

    /* A thread cancelled here would die holding the lock. */
    int cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    int error = deadline ? pthread_cond_timedwait(&sleeper->wake, lock, deadline)
                         : pthread_cond_wait(&sleeper->wake, lock);
    pthread_setcancelstate(cancel_state, NULL);

    if (sleeper->asleep)
        LIST_REMOVE(sleeper, entry);
    LIST_INSERT_HEAD(&sleepers->spare, sleeper, entry);
    return error == ETIMEDOUT ? STILL_ETIMEDOUT : 0;
}

/* Usually there is just one, which is signalled late so that it does not wake into a held lock. */
static void rouse(struct sleepers *sleepers, struct sleeper *sleeper)
{
    LIST_REMOVE(sleeper, entry);
    sleeper->asleep = false;
    if (sleepers->roused)
        pthread_cond_signal(&sleeper->wake);
    else
        sleepers->roused = sleeper;
}

void sleepers_wake(struct sleepers *sleepers, const void *from, size_t messages)
{
    for (struct sleeper *sleeper = LIST_FIRST(&sleepers->asleep), *next; sleeper; sleeper = next) {
        next = LIST_NEXT(sleeper, entry);
        if (!sleeper->choosy && messages > 0) {
            messages--;
            rouse(sleepers, sleeper);
        } else if (sleeper->choosy && (!sleeper->from || sleeper->from == from)) {
            rouse(sleepers, sleeper);
        }
    }
}

void sleepers_wake_all(struct sleepers *sleepers)
{
    while (!LIST_EMPTY(&sleepers->asleep))
        rouse(sleepers, LIST_FIRST(&sleepers->asleep));
}

void sleepers_unlock(struct sleepers *sleepers, pthread_mutex_t *lock)
{
    struct sleeper *roused = sleepers->roused;
    sleepers->roused = NULL;
    pthread_mutex_unlock(lock);
    if (roused)
        pthread_cond_signal(&roused->wake);
}

int sleepers_descriptor(struct sleepers *sleepers)
{
    if (sleepers->descriptor < 0)
        sleepers->descriptor = eventfd(sleepers->readable, EFD_NONBLOCK | EFD_CLOEXEC);
    return sleepers->descriptor < 0 ? STILL_ESYSTEM : sleepers->descriptor;
}

void sleepers_set_readable(struct sleepers *sleepers, bool readable)
{
    if (sleepers->readable == readable)
        return;
    sleepers->readable = readable;
    if (sleepers->descriptor < 0)
        return;
    int cancel_state;
    eventfd_t count;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    if (readable)
        eventfd_write(sleepers->descriptor, 1);
    else
        eventfd_read(sleepers->descriptor, &count);
    pthread_setcancelstate(cancel_state, NULL);
}
