#include "agents/c/channel/interruption.h"

#include <stillpoint/channel.h>

enum { CHECK_NS = 50000000, SECOND_NS = 1000000000 };

static _Thread_local struct check {
    bool (*function)(void *context);
    void *context;
    /* Kept from sleep to sleep, so that a thread that is often woken for nothing still checks. */
    struct timespec due;
} check;

void still_interrupt_when(bool (*function)(void *context), void *context)
{
    check = (struct check){.function = function, .context = context};
}

static bool is_before(const struct timespec *one, const struct timespec *other)
{
    return one->tv_sec == other->tv_sec ? one->tv_nsec < other->tv_nsec
                                        : one->tv_sec < other->tv_sec;
}

const struct timespec *interruption_deadline(const struct timespec *deadline)
{
    return check.function && (!deadline || is_before(&check.due, deadline)) ? &check.due : deadline;
}

bool interruption_wanted(pthread_mutex_t *lock)
{
    if (!check.function)
        return false;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    if (is_before(&now, &check.due))
        return false;

    /* The check may itself make a blocking call. */
    struct check mine = check;
    check.function = NULL;
    pthread_mutex_unlock(lock);
    bool wanted = mine.function(mine.context);
    pthread_mutex_lock(lock);
    mine.due.tv_sec = now.tv_sec + (now.tv_nsec + CHECK_NS) / SECOND_NS;
    mine.due.tv_nsec = (now.tv_nsec + CHECK_NS) % SECOND_NS;
    check = mine;
    return wanted;
}
