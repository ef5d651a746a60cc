/*
 * The agent's handle, and its record of each thread that uses it.
 *
 * Lock order: the world's lock (threads.c), `cutter.lock`, `threads_lock`; and, only inside an
 * operation (gate.h), an outbound stream's guard, `registry`, an inbound stream's guard.
 */
#ifndef AGENTS_C_STATE_H
#define AGENTS_C_STATE_H

#include "agents/c/cutter.h"
#include "agents/c/loop.h"
#include "agents/c/notifier.h"
#include "agents/c/payees.h"
#include "agents/c/settings.h"
#include "agents/c/sync.h"
#include "agents/core/process.h"

struct thread {
    _Alignas(64) _Atomic(still_agent *) agent; /* NULL once that has been freed. */
    _Atomic uint32_t busy;                     /* Inside an operation. */
    _Atomic uint64_t step;                     /* Odd inside a step, and never the same twice. */
    unsigned depth;
    bool accepted_stale;
    struct task *task; /* The current one. NULL on the agent's own threads, which are not tasks. */
    uint64_t clock;
    void (*deferred)(void *argument);
    void *deferred_argument;

    struct task *own_task;
    uint64_t overdue_step;   /* A step that a cut has already given up on. Under `threads_lock`. */
    struct thread *previous; /* Among the agent's threads. */
    struct thread *next;
    struct thread *sibling; /* The same thread's record for another agent. */
};

enum phase { PHASE_OPEN, PHASE_CLOSING, PHASE_CLOSED, PHASE_FORKED };

struct still_agent {
    /* Read by every operation, and written only around a cut. */
    _Alignas(64) struct beacon gate;
    struct process process;

    _Alignas(64) struct beacon phase;
    struct beacon steps_ended; /* Advances when a step ends while steps are held. */
    _Atomic bool has_owners;   /* A stream has had an owner; see guard.h. */
    pthread_mutex_t registry;
    pthread_mutex_t threads_lock;
    struct thread *threads;

    struct settings settings;
    struct payees payees;
    struct cutter cutter;
    struct loop loop;
    struct notifier notifier;
    struct channels *channels;
    struct thread loop_thread;
    struct thread cutter_thread;
    struct thread notifier_thread;
    still_agent *previous; /* Among the agents of this process. */
    still_agent *next;
};

#endif
