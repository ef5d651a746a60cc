#include "agents/c/victim.h"

#include <signal.h>
#include <stdio.h>

#include "agents/c/gate.h"
#include "agents/c/threads.h"

/* Returns the oldest task, or NULL if none may be touched. thaw() must follow. */
static struct task *freeze(still_agent *agent)
{
    pthread_mutex_lock(&agent->cutter.lock);
    return gate_freeze(agent) && !(agent->gate.value & GATE_DEAD) ? agent->process.tasks : NULL;
}

static void thaw(still_agent *agent)
{
    gate_thaw(agent, false);
    pthread_mutex_unlock(&agent->cutter.lock);
}

/* The task, if it is still in that wait. The cursor only moves forward, as ids do. */
static struct task *find_waiting(struct task **cursor, const struct wire_victim *wait)
{
    while (*cursor && (*cursor)->id < wait->task)
        *cursor = (*cursor)->next;
    struct task *task = *cursor;
    bool same = task && task->id == wait->task && task->changes == wait->changes;
    return same && task->state == WIRE_WAITING ? task : NULL;
}

static const char *copy_label(char copy[STILL_NAME_MAX + 1], const char *label)
{
    if (!label)
        return NULL;
    snprintf(copy, STILL_NAME_MAX + 1, "%s", label);
    return copy;
}

bool victim_choose(still_agent *agent, const struct wire_victim *wait, struct victim_copy *copy)
{
    struct task *cursor = freeze(agent);
    struct task *task = find_waiting(&cursor, wait);
    bool fresh = task && task->chosen_at != task->changes;
    if (fresh) {
        task->chosen_at = task->changes;
        copy->victim = (still_victim){.name = copy_label(copy->name, task->labels[TASK_NAME]),
                                      .txn = copy_label(copy->txn, task->labels[TASK_TXN]),
                                      .task = task->thread ? NULL : (still_task *)task,
                                      .id = wait->task,
                                      .changes = wait->changes};
    }
    thaw(agent);
    return fresh;
}

void victims_abort(still_agent *agent, struct wire_reader waits)
{
    struct wire_victim wait;
    struct task *cursor = freeze(agent);
    while (wire_reader_more(&waits) && wire_read_victim(&waits, &wait)) {
        struct task *task = find_waiting(&cursor, &wait);
        if (task)
            task->chosen_at = task->aborted_at = task->changes;
    }
    thaw(agent);
    agent->notifier.aborted_waits = true;
    agent_wake(agent);
}

int still_victim_signal(still_agent *agent, const still_victim *victim, int signal_number)
{
    if (!agent || !agent_is_open(agent))
        return STILL_ECLOSED;
    if (victim && victim->version != 0)
        return STILL_EVERSION;
    if (!victim || victim->task)
        return STILL_EINVAL;
    /* While the gate is frozen the thread can neither end its wait nor exit. */
    struct task *cursor = freeze(agent);
    struct task *task = find_waiting(&cursor, &(struct wire_victim){victim->id, victim->changes});
    int status = task ? 0 : STILL_EMOVED;
    if (task && (!task->thread || pthread_kill((pthread_t)task->thread, signal_number) != 0))
        status = STILL_EINVAL;
    thaw(agent);
    return status;
}

static bool give_up(still_agent *agent, bool only_if_aborted)
{
    struct thread *thread = thread_current(agent);
    if (!thread || !operation_begin(agent, thread))
        return false;
    struct task *task = thread->task;
    uint64_t mark = only_if_aborted ? task->aborted_at : task->chosen_at;
    bool victim = task->state == WIRE_WAITING && mark == task->changes;
    if (victim)
        task_become(task, WIRE_ACTIVE);
    operation_end(thread);
    return victim;
}

bool still_victim_confirm(still_agent *agent)
{
    return give_up(agent, false);
}

bool task_wait_aborted(still_agent *agent)
{
    return give_up(agent, true);
}
