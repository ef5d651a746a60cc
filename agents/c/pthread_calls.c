/* Monitored mutexes, rwlocks, condition variables and threads. */
#include <errno.h>

#include "agents/c/gate.h"
#include "agents/c/threads.h"
#include "agents/c/tracing.h"

enum { ABORT_CHECK_NS = 20000000, SECOND_NS = 1000000000 };

/* A robust mutex whose owner died is locked all the same. */
static bool is_locked(int result)
{
    return result == 0 || result == EOWNERDEAD;
}

WIRE_INLINE void note_hold(still_agent *agent, const void *lock, bool shared, const char *label,
                           const char *where)
{
    struct thread *thread = thread_current(agent);
    if (!thread || !operation_begin(agent, thread))
        return;
    task_hold_address(thread->task, lock, shared, label, where);
    if (tracing_is_on(agent))
        tracing_local_hold(agent, thread, WIRE_EVENT_ACQUIRE, shared, label, where);
    operation_end(thread);
}

/* Returns whether there was a hold, and copies it to `released` unless that is NULL. */
WIRE_INLINE bool note_release(still_agent *agent, const void *lock, struct hold *released)
{
    struct thread *thread = thread_current(agent);
    if (!thread || !operation_begin(agent, thread))
        return false;
    const struct hold *hold = task_release_address(thread->task, lock);
    if (hold && released)
        *released = *hold;
    if (hold && tracing_is_on(agent))
        tracing_local_hold(agent, thread, WIRE_EVENT_RELEASE, hold->flags & WIRE_SHARED, hold->name,
                           NULL);
    operation_end(thread);
    return hold != NULL;
}

static void note_wait(still_agent *agent, const void *lock, bool shared, const char *label,
                      const char *where)
{
    struct wire_resource condition = task_address_resource(lock, shared, label);
    task_wait(agent, &condition, false, where);
}

/* Nothing can interrupt a wait for a mutex, so it is made of short ones. */
static int lock_unless_aborted(still_agent *agent, pthread_mutex_t *mutex)
{
    for (;;) {
        struct timespec deadline;
        clock_gettime(CLOCK_REALTIME, &deadline);
        deadline.tv_nsec += ABORT_CHECK_NS;
        deadline.tv_sec += deadline.tv_nsec / SECOND_NS;
        deadline.tv_nsec %= SECOND_NS;
        int result = pthread_mutex_timedlock(mutex, &deadline);
        if (result != ETIMEDOUT)
            return result;
        if (task_wait_aborted(agent))
            return EDEADLK;
    }
}

static inline int lock_mutex(still_agent *agent, pthread_mutex_t *mutex, bool abortable,
                             const char *label, const char *where)
{
    int result = pthread_mutex_trylock(mutex);
    if (result == EBUSY) {
        note_wait(agent, mutex, false, label, where);
        result = abortable ? lock_unless_aborted(agent, mutex) : pthread_mutex_lock(mutex);
    }
    if (is_locked(result))
        note_hold(agent, mutex, false, label, where);
    else
        still_active(agent);
    return result;
}

int still_mutex_lock_at(still_agent *agent, pthread_mutex_t *mutex, const char *label,
                        const char *where)
{
    return lock_mutex(agent, mutex, false, label, where);
}

int still_mutex_lock_abortable_at(still_agent *agent, pthread_mutex_t *mutex, const char *label,
                                  const char *where)
{
    return lock_mutex(agent, mutex, true, label, where);
}

int still_mutex_unlock(still_agent *agent, pthread_mutex_t *mutex)
{
    note_release(agent, mutex, NULL);
    return pthread_mutex_unlock(mutex);
}

int still_rwlock_lock_at(still_agent *agent, pthread_rwlock_t *rwlock, bool shared,
                         const char *label, const char *where)
{
    int result = shared ? pthread_rwlock_tryrdlock(rwlock) : pthread_rwlock_trywrlock(rwlock);
    if (result == EBUSY) {
        note_wait(agent, rwlock, shared, label, where);
        result = shared ? pthread_rwlock_rdlock(rwlock) : pthread_rwlock_wrlock(rwlock);
    }
    if (result == 0)
        note_hold(agent, rwlock, shared, label, where);
    else
        still_active(agent);
    return result;
}

int still_rwlock_unlock(still_agent *agent, pthread_rwlock_t *rwlock)
{
    note_release(agent, rwlock, NULL);
    return pthread_rwlock_unlock(rwlock);
}

int still_cond_wait(still_agent *agent, pthread_cond_t *condition, pthread_mutex_t *mutex,
                    const struct timespec *deadline)
{
    struct hold hold = {0};
    bool held = note_release(agent, mutex, &hold);
    int result = deadline ? pthread_cond_timedwait(condition, mutex, deadline)
                          : pthread_cond_wait(condition, mutex);
    if (held && result != ENOTRECOVERABLE)
        note_hold(agent, mutex, false, hold.name, hold.where);
    return result;
}

/* On the creator's stack, until `started` says that the new thread is a task. */
struct launch {
    still_agent *agent;
    const still_task_labels *labels;
    void *(*start)(void *);
    void *argument;
    _Atomic bool started;
};

static void *run_launched(void *argument)
{
    struct launch *launch = argument;
    void *(*start)(void *) = launch->start;
    argument = launch->argument;
    still_active(launch->agent);
    if (launch->labels)
        still_task_label(launch->agent, launch->labels);
    launch->started = true;
    return start(argument);
}

int still_thread_create(still_agent *agent, pthread_t *thread, const still_task_labels *labels,
                        void *(*start)(void *), void *argument)
{
    struct launch launch = {agent, labels, start, argument, false};
    still_active(agent);
    int result = pthread_create(thread, NULL, run_launched, &launch);
    for (unsigned attempt = 0; result == 0 && !launch.started; attempt++)
        back_off(attempt);
    return result;
}

void still_thread_wait_at(still_agent *agent, pthread_t joined, const char *where)
{
    struct thread *thread = thread_current(agent);
    if (!thread || !registry_begin(agent, thread))
        return;
    struct task *task = agent->process.tasks;
    while (task && !(task->thread && pthread_equal((pthread_t)task->thread, joined)))
        task = task->next;
    task_wait_begin(thread->task, &(struct task_wait){.where = where, .now_ms = now_ms()});
    process_join_task(thread->task, task == thread->task ? NULL : task);
    bool waiting = task_wait_commit(thread->task) == 0;
    if (waiting && tracing_is_on(agent))
        tracing_wait(agent, thread);
    registry_end(agent, thread);
    if (waiting)
        loop_watch_waits(agent);
}

int still_thread_join_at(still_agent *agent, pthread_t thread, void **result, const char *where)
{
    still_thread_wait_at(agent, thread, where);
    int failure = pthread_join(thread, result);
    still_active(agent);
    return failure;
}
