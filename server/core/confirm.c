#include "server/core/confirm.h"

static int compare_versions(const void *a, const void *b)
{
    return array_order(((const struct task_version *)a)->id, ((const struct task_version *)b)->id);
}

bool confirm_task_is_unchanged(const struct member *member, const struct wire_task *task)
{
    struct task_version key = {.id = task->id};
    const struct task_version *earlier =
        ARRAY_FIND(&key, member->earlier_tasks, member->earlier_task_count, compare_versions);
    return earlier && earlier->changes == task->changes;
}

void confirm_keep_tasks(struct member *member)
{
    if (!member->report)
        return;
    free(member->earlier_tasks);
    member->earlier_tasks = member->report->tasks;
    member->earlier_task_count = member->report->task_count;
    member->report->tasks = NULL;
    member->report->task_count = 0;
}
