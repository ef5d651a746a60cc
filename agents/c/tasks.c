/* The public calls on tasks: their lives, states, holds and waits. */
#include "agents/c/gate.h"
#include "agents/c/threads.h"
#include "agents/c/tracing.h"

/* The calling thread, inside an operation; or NULL if there is nothing to watch. */
static struct thread *begin(still_agent *agent)
{
    struct thread *thread = thread_current(agent);
    return thread && operation_begin(agent, thread) ? thread : NULL;
}

int still_task_label(still_agent *agent, const still_task_labels *labels)
{
    if (!labels)
        return STILL_EINVAL;
    struct thread *thread = begin(agent);
    if (!thread)
        return 0;
    const char *txn = thread->task->labels[TASK_TXN];
    /* A retry under the same label keeps its age, and so is not the victim for ever. */
    bool begins = labels->version == 0 && labels->txn && strcmp(labels->txn, txn ? txn : "") != 0;
    int status = task_label(thread->task, labels);
    if (status == 0 && begins)
        thread->task->began_ms = now_ms();
    operation_end(thread);
    return status;
}

int still_task_open(still_agent *agent, const still_task_labels *labels, still_task **task)
{
    if (!task)
        return STILL_EINVAL;
    *task = NULL;
    struct thread *thread = thread_current(agent);
    if (!thread || !registry_begin(agent, thread))
        return 0;
    struct task *opened = NULL;
    int status = process_open_task(&agent->process, labels, &opened);
    if (status == 0) {
        opened->host = agent;
        opened->began_ms = now_ms();
    }
    registry_end(agent, thread);
    *task = (still_task *)opened;
    return status;
}

void still_task_enter(still_agent *agent, still_task *task)
{
    struct thread *thread = thread_current(agent);
    struct task *entered = (struct task *)task;
    if (thread)
        thread->task = entered && entered->host == agent ? entered : thread->own_task;
}

void still_task_close(still_task *task)
{
    struct task *closed = (struct task *)task;
    still_agent *agent = closed ? closed->host : NULL;
    struct thread *thread = thread_current(agent);
    if (!closed || !thread || !registry_begin(agent, thread))
        return;
    if (thread->task == closed)
        thread->task = thread->own_task;
    process_close_task(&agent->process, closed);
    registry_end(agent, thread);
}

static void become(still_agent *agent, enum wire_task_state state)
{
    struct thread *thread = begin(agent);
    if (!thread)
        return;
    task_become(thread->task, state);
    operation_end(thread);
}

void still_active(still_agent *agent)
{
    become(agent, WIRE_ACTIVE);
}

void still_idle(still_agent *agent)
{
    become(agent, WIRE_IDLE);
}

void still_done(still_agent *agent)
{
    become(agent, WIRE_DONE);
}

static int holdable(const still_resource *resource, struct wire_resource *converted)
{
    int status = task_resource(resource, converted);
    return status == 0 && resource->type != STILL_LOCK && resource->type != STILL_POOL
               ? STILL_EINVAL
               : status;
}

int still_hold_at(still_agent *agent, const still_resource *resource, const char *where)
{
    struct wire_resource held;
    int status = holdable(resource, &held);
    struct thread *thread = begin(agent);
    if (!thread)
        return status;
    task_become(thread->task, WIRE_ACTIVE);
    if (status == 0)
        status = task_hold(thread->task, &held, where);
    if (status == 0 && tracing_is_on(agent))
        tracing_hold(agent, thread, WIRE_EVENT_ACQUIRE, &held, where);
    operation_end(thread);
    return status;
}

/* Another task's hold has been given back for it, and there is no telling whose. A hold that stayed
 * on the books could make a deadlock of nothing. */
static void drop_every_hold(still_agent *agent, const struct wire_resource *resource)
{
    pthread_mutex_lock(&agent->cutter.lock);
    if (gate_freeze(agent))
        process_drop_holds(&agent->process, resource);
    else
        agent->process.doubt = "a hold was withdrawn by a task that did not have it";
    gate_thaw(agent, false);
    pthread_mutex_unlock(&agent->cutter.lock);
}

int still_release(still_agent *agent, const still_resource *resource)
{
    struct wire_resource held;
    int status = holdable(resource, &held);
    struct thread *thread = status == 0 ? begin(agent) : NULL;
    if (!thread)
        return status;
    status = task_release(thread->task, &held);
    if (tracing_is_on(agent))
        tracing_hold(agent, thread, WIRE_EVENT_RELEASE, &held, NULL);
    operation_end(thread);
    if (status == STILL_ENOTHELD)
        drop_every_hold(agent, &held);
    return status;
}

/* Ends the operation. */
static int commit_wait(still_agent *agent, struct thread *thread)
{
    int status = task_wait_commit(thread->task);
    bool endless = status == 0 && !thread->task->timeout;
    if (status == 0 && tracing_is_on(agent))
        tracing_wait(agent, thread);
    operation_end(thread);
    if (endless)
        loop_watch_waits(agent);
    return status;
}

int task_wait(still_agent *agent, const struct wire_resource *condition, bool timeout,
              const char *where)
{
    struct thread *thread = begin(agent);
    if (!thread)
        return 0;
    task_wait_begin(thread->task,
                    &(struct task_wait){.timeout = timeout, .where = where, .now_ms = now_ms()});
    task_wait_add(thread->task, condition);
    return commit_wait(agent, thread);
}

static int add_conditions(struct task *task, const still_wait_set *wait, const char *where)
{
    if (!wait || !wait->resources || wait->count == 0)
        return STILL_EINVAL;
    if (wait->version != 0)
        return STILL_EVERSION;
    task_wait_begin(task, &(struct task_wait){wait->need, wait->timeout, where, now_ms()});
    for (size_t i = 0; i < wait->count; i++) {
        struct wire_resource condition;
        int status = task_resource(&wait->resources[i], &condition);
        if (status != 0)
            return status;
        /* A size that was left out would make a wait that nothing can end. */
        if ((condition.type == WIRE_POOL || condition.type == WIRE_SPACE) && condition.size == 0)
            return STILL_EINVAL;
        task_wait_add(task, &condition);
    }
    return 0;
}

int still_wait_at(still_agent *agent, const still_wait_set *wait, const char *where)
{
    struct thread *thread = begin(agent);
    if (!thread)
        return 0;
    task_become(thread->task, WIRE_ACTIVE);
    int status = add_conditions(thread->task, wait, where);
    if (status == 0)
        return commit_wait(agent, thread);
    operation_end(thread);
    return status;
}
