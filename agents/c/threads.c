#include "agents/c/threads.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>

#include "agents/c/descriptor.h"
#include "agents/c/gate.h"
#include "agents/core/list.h"

_Thread_local struct thread *thread_records;

/* The lock keeps an agent from being freed under a thread that is exiting. */
static pthread_mutex_t world_lock = PTHREAD_MUTEX_INITIALIZER;
static still_agent *world;
static pthread_key_t exit_key;
static bool prepared;

static bool is_agents_own(const still_agent *agent, const struct thread *thread)
{
    return thread == &agent->loop_thread || thread == &agent->cutter_thread ||
           thread == &agent->notifier_thread;
}

static void enlist(still_agent *agent, struct thread *thread)
{
    pthread_mutex_lock(&agent->threads_lock);
    LIST_APPEND(agent->threads, thread);
    pthread_mutex_unlock(&agent->threads_lock);
}

static void dismiss(still_agent *agent, struct thread *thread)
{
    if (thread->depth > 0) {
        agent->process.spoiled = "one of its threads exited in the middle of a step";
        step_close(agent, thread);
    }
    if (thread->own_task && registry_begin(agent, thread)) {
        process_close_task(&agent->process, thread->own_task);
        registry_end(agent, thread);
    }
    pthread_mutex_lock(&agent->threads_lock);
    LIST_UNLINK(agent->threads, thread);
    pthread_mutex_unlock(&agent->threads_lock);
}

static void on_thread_exit(void *unused)
{
    (void)unused;
    pthread_mutex_lock(&world_lock);
    while (thread_records) {
        struct thread *thread = thread_records;
        still_agent *agent = thread->agent;
        thread_records = thread->sibling;
        if (agent && is_agents_own(agent, thread))
            continue;
        if (agent && agent->phase.value != PHASE_FORKED)
            dismiss(agent, thread);
        free(thread);
    }
    pthread_mutex_unlock(&world_lock);
}

static struct thread *new_record(still_agent *agent)
{
    struct thread *thread = aligned_alloc(_Alignof(struct thread), sizeof *thread);
    if (!thread || pthread_setspecific(exit_key, &exit_key) != 0) {
        free(thread);
        return NULL;
    }
    *thread = (struct thread){.agent = agent};
    enlist(agent, thread);
    if (registry_begin(agent, thread)) {
        if (process_open_task(&agent->process, NULL, &thread->own_task) == 0) {
            thread->own_task->thread = (uintptr_t)pthread_self();
            thread->own_task->began_ms = now_ms();
        }
        registry_end(agent, thread);
    }
    thread->task = thread->own_task;
    if (thread->task)
        return thread;
    dismiss(agent, thread);
    free(thread);
    return NULL;
}

/* Takes the agent's record, if any, out of this thread's list, and frees those of freed agents. */
static struct thread *take_record(const still_agent *agent)
{
    for (struct thread **link = &thread_records; *link;) {
        struct thread *thread = *link;
        still_agent *owner = thread->agent;
        if (owner && owner != agent) {
            link = &thread->sibling;
            continue;
        }
        *link = thread->sibling;
        if (owner)
            return thread;
        free(thread);
    }
    return NULL;
}

struct thread *thread_find(still_agent *agent)
{
    if (!agent)
        return NULL;
    struct thread *thread = take_record(agent);
    if (!thread && !(agent->gate.value & GATE_DEAD)) {
        int saved = errno;
        thread = new_record(agent);
        errno = saved;
        /* It goes on unseen, so it could wake any task and change any balance. */
        if (!thread)
            agent->process.doubt = "it ran out of memory while noting one of its threads";
    }
    if (thread) {
        thread->sibling = thread_records;
        thread_records = thread;
    }
    return thread;
}

static void before_fork(void)
{
    pthread_mutex_lock(&world_lock);
    descriptors_before_fork();
}

static void after_fork_in_parent(void)
{
    descriptors_after_fork(false);
    pthread_mutex_unlock(&world_lock);
}

/* The child has the agents' memory but not their threads, and their locks may be held for ever. */
static void after_fork_in_child(void)
{
    descriptors_after_fork(true);
    for (still_agent *agent = world; agent; agent = agent->next) {
        agent->gate.value = GATE_DEAD;
        agent->phase.value = PHASE_FORKED;
    }
    pthread_mutex_unlock(&world_lock);
}

/* Not pthread_once(), so that a failure can be tried again. */
static bool prepare(void)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    if (!prepared && pthread_key_create(&exit_key, on_thread_exit) == 0) {
        prepared = pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child) == 0;
        if (!prepared)
            pthread_key_delete(exit_key);
    }
    bool ready = prepared;
    pthread_mutex_unlock(&lock);
    return ready;
}

int threads_attach(still_agent *agent)
{
    if (!prepare())
        return STILL_ESYSTEM;
    agent->loop_thread.agent = agent;
    agent->cutter_thread.agent = agent;
    agent->notifier_thread.agent = agent;
    enlist(agent, &agent->loop_thread);
    enlist(agent, &agent->notifier_thread);
    pthread_mutex_lock(&world_lock);
    LIST_APPEND(world, agent);
    pthread_mutex_unlock(&world_lock);
    return 0;
}

void threads_detach(still_agent *agent)
{
    if (!agent->threads)
        return;
    pthread_mutex_lock(&world_lock);
    LIST_UNLINK(world, agent);
    for (struct thread *thread = agent->threads, *next; thread; thread = next) {
        next = thread->next;
        thread->agent = NULL;
    }
    pthread_mutex_unlock(&world_lock);
    take_record(agent);
}

bool thread_start(pthread_t *handle, void *(*run)(void *), still_agent *agent)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int failure = pthread_create(handle, NULL, run, agent);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return failure == 0;
}

void thread_adopt(struct thread *thread, const char *name)
{
    thread_records = thread;
    pthread_setname_np(pthread_self(), name);
}

bool thread_is_agents_own(still_agent *agent)
{
    for (const struct thread *thread = thread_records; thread; thread = thread->sibling)
        if (is_agents_own(agent, thread))
            return true;
    return false;
}
