/*
 * Which threads use which agents: a record for each pair, made on first use and dropped when the
 * thread exits. This is the library's only global state, with the sockets of descriptor.h.
 */
#ifndef AGENTS_C_THREADS_H
#define AGENTS_C_THREADS_H

#include "agents/c/state.h"

/* The calling thread's records, the one last used first. */
extern _Thread_local struct thread *thread_records __attribute__((tls_model("initial-exec")));

struct thread *thread_find(still_agent *agent);

/* The calling thread's record. NULL if the agent is NULL or closed, or memory has run out. */
static inline struct thread *thread_record(still_agent *agent)
{
    struct thread *thread = thread_records;
    if (thread && agent && atomic_load_explicit(&thread->agent, memory_order_relaxed) == agent)
        return thread;
    return thread_find(agent);
}

/* Likewise, but NULL on the agent's own threads too, so that calls from a callback watch nothing.
 */
static inline struct thread *thread_current(still_agent *agent)
{
    struct thread *thread = thread_record(agent);
    return thread && thread->task ? thread : NULL;
}

/* Why there was no record, or no operation. */
static inline int thread_failure(const still_agent *agent)
{
    return agent && agent_is_open(agent) ? STILL_ENOMEM : STILL_ECLOSED;
}

/* Likewise, but the verdicts' callbacks count: though no task runs them, they may open steps. */
static inline struct thread *thread_stepping(still_agent *agent)
{
    struct thread *thread = thread_record(agent);
    return thread && (thread->task || thread == &agent->notifier_thread) ? thread : NULL;
}

/* Makes an agent known, before any thread uses it. Returns 0 or a STILL_E* code. */
int threads_attach(still_agent *agent);
/* Disowns the threads' records, once the agent's own threads have ended. */
void threads_detach(still_agent *agent);

/* Starts one of the agent's own threads, with every signal blocked. It begins with thread_adopt().
 */
bool thread_start(pthread_t *handle, void *(*run)(void *), still_agent *agent);
void thread_adopt(struct thread *thread, const char *name);
bool thread_is_agents_own(still_agent *agent);

#endif
