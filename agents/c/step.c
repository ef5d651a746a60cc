/* Steps, and the changes to a total that only a step may declare. */
#include "agents/c/gate.h"
#include "agents/c/threads.h"

void still_step_begin(still_agent *agent)
{
    struct thread *thread = thread_stepping(agent);
    if (thread)
        step_open(agent, thread);
}

void still_step_end(still_agent *agent)
{
    struct thread *thread = thread_stepping(agent);
    if (!thread || thread->depth == 0 || --thread->depth > 0)
        return;
    step_close(agent, thread);
    void (*deferred)(void *) = thread->deferred;
    if (deferred) {
        thread->deferred = NULL;
        deferred(thread->deferred_argument);
    }
}

bool step_is_open(still_agent *agent)
{
    struct thread *thread = thread_stepping(agent);
    return thread && thread->depth > 0;
}

bool step_defer(still_agent *agent, void (*function)(void *argument), void *argument)
{
    struct thread *thread = thread_stepping(agent);
    if (!thread || thread->depth == 0 || thread->deferred)
        return false;
    thread->deferred = function;
    thread->deferred_argument = argument;
    return true;
}

static int book(still_agent *agent, bool minted, const char *total, int64_t amount)
{
    struct thread *thread = thread_stepping(agent);
    if (!thread || !registry_begin(agent, thread))
        return 0;
    struct process *process = &agent->process;
    int status =
        thread->depth == 0
            ? STILL_ENOSTEP
            : process_book(process, minted ? &process->minted : &process->burned, total, amount);
    registry_end(agent, thread);
    return status;
}

int still_mint(still_agent *agent, const char *total, int64_t amount)
{
    return book(agent, true, total, amount);
}

int still_burn(still_agent *agent, const char *total, int64_t amount)
{
    return book(agent, false, total, amount);
}
