/*
 * This process as an MPI rank, and how the program's thread shares it with the watcher.
 *
 * The program's thread changes the state only between blocking calls. The watcher reads it only
 * during one, and keeps that call from returning meanwhile. The watcher pays for the memory barrier
 * of both, so a call costs the program no lock and no atomic read-modify-write.
 */
#ifndef AGENTS_MPI_RANK_H
#define AGENTS_MPI_RANK_H

#include <mpi.h>
#include <pthread.h>
#include <stdatomic.h>

#include "agents/mpi/map.h"

/* In a wrapper: its name, and the place in the program that called it. */
#define HERE ((struct origin){__func__, __builtin_return_address(0)})

/* What the server calls a rank of MPI_COMM_WORLD. */
#define RANK_NAME "rank-%d"

struct origin {
    const char *function;
    const void *caller;
};

struct operation;

struct blocking_call {
    struct origin origin;
    struct operation *const *operations;
    size_t count;
    bool any; /* One of the operations ends it; otherwise it takes all. */
};

struct rank {
    /* False makes every wrapper pass its call straight on. */
    bool watched;
    bool needs_fence; /* The kernel lacks membarrier(). */
    atomic_bool held;
    _Atomic(const struct blocking_call *) call;
    _Atomic uint64_t calls_begun;
    /* A standard send of this many bytes cannot complete before its receive is posted. */
    uint64_t rendezvous_bytes;
    struct communicator *world;

    /* Blocking collectives send their data in whole pieces, which the limit above applies to. */
    bool sends_collectives_whole;
    int number;
    uint64_t job;
    _Atomic(const char *) unwatched_because;
    pthread_mutex_t hold;
    struct map lines;
    size_t tagged_lines;
    struct map communicators;
    struct map requests;
};

/* Global, since MPI's own interface has no handle that could carry it. */
extern __attribute__((visibility("hidden"))) struct rank this_rank;

void rank_prepare(void);
/* The counts can no longer be trusted, so the rank is active from now on. `reason` is static. */
__attribute__((cold)) void rank_give_up(const char *reason);
__attribute__((cold)) void rank_await_watcher(void);

static inline void rank_block(const struct blocking_call *call)
{
    uint64_t begun = atomic_load_explicit(&this_rank.calls_begun, memory_order_relaxed);
    atomic_store_explicit(&this_rank.calls_begun, begun + 1, memory_order_relaxed);
    atomic_store_explicit(&this_rank.call, call, memory_order_release);
}

static inline void rank_unblock(void)
{
    atomic_store_explicit(&this_rank.call, NULL, memory_order_relaxed);
    atomic_signal_fence(memory_order_seq_cst);
    if (this_rank.needs_fence)
        atomic_thread_fence(memory_order_seq_cst);
    if (atomic_load_explicit(&this_rank.held, memory_order_acquire))
        rank_await_watcher();
}

/* Whether a wrapper may touch the state. One of the program's callbacks may call MPI from inside a
 * blocking call, which then no longer counts as blocked. */
static inline bool rank_is_watched(void)
{
    if (atomic_load_explicit(&this_rank.call, memory_order_relaxed))
        rank_unblock();
    return this_rank.watched;
}

/* Whether the counts still hold, given the result of a call. After a failure there is no
 * telling what was sent or received. */
static inline bool rank_succeeded(int result)
{
    if (result != MPI_SUCCESS && this_rank.watched)
        rank_give_up("an MPI call has returned an error");
    return this_rank.watched;
}

/* For the watcher: the number of the blocking call in progress, or 0. */
uint64_t rank_peek(void);
/* That call, or NULL if it has returned. Either way, call rank_release() soon. */
const struct blocking_call *rank_hold(uint64_t number);
void rank_release(void);

#endif
