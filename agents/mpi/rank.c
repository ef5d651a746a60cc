#include "agents/mpi/rank.h"

#include <linux/membarrier.h>
#include <sys/syscall.h>
#include <unistd.h>

struct rank this_rank = {.hold = PTHREAD_MUTEX_INITIALIZER, .rendezvous_bytes = UINT64_MAX};

static bool membarrier(int command)
{
    return syscall(SYS_membarrier, command, 0, 0) == 0;
}

void rank_prepare(void)
{
    this_rank.needs_fence = !membarrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED);
    this_rank.watched = true;
}

void rank_give_up(const char *reason)
{
    const char *none = NULL;
    this_rank.watched = false;
    atomic_compare_exchange_strong(&this_rank.unwatched_because, &none, reason);
}

void rank_await_watcher(void)
{
    pthread_mutex_lock(&this_rank.hold);
    pthread_mutex_unlock(&this_rank.hold);
}

uint64_t rank_peek(void)
{
    return atomic_load(&this_rank.call) ? atomic_load(&this_rank.calls_begun) : 0;
}

const struct blocking_call *rank_hold(uint64_t number)
{
    pthread_mutex_lock(&this_rank.hold);
    atomic_store(&this_rank.held, true);
    if (!this_rank.needs_fence && !membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED))
        return NULL;
    const struct blocking_call *call = atomic_load(&this_rank.call);
    bool same = atomic_load(&this_rank.calls_begun) == number;
    return same && !atomic_load(&this_rank.unwatched_because) ? call : NULL;
}

void rank_release(void)
{
    atomic_store(&this_rank.held, false);
    pthread_mutex_unlock(&this_rank.hold);
}
