#include "agents/c/observer.h"

#include "agents/core/list.h"

void observer_adopt(struct process *process, struct task **tasks)
{
    const struct task *opener = process->tasks;
    while (opener->next)
        process_close_task(process, opener->next);
    for (struct task *task = *tasks, *next; task; task = next) {
        next = task->next;
        LIST_APPEND(process->tasks, task);
        process->task_count++;
    }
    *tasks = NULL;
}

void observer_discard(struct task **tasks)
{
    for (struct task *task = *tasks, *next; task; task = next) {
        next = task->next;
        task_free(task);
    }
    *tasks = NULL;
}
