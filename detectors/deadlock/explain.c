/* A deadlock in words: who waits for what, who has it, and at which line. */
#include <inttypes.h>

#include "deadlock/analysis.h"
#include "support/phrase.h"

enum { TASKS_EXPLAINED = 50 };

static void add_task(struct phrase *phrase, const still_snapshot *snapshot, uint32_t index)
{
    const still_snapshot_task *task = &snapshot->tasks[index];
    phrase_add(phrase, "%s/%s", still_text(snapshot, snapshot->processes[task->process].name),
               still_text(snapshot, task->name));
}

/* Opens a bracket before the first detail, and puts a comma before the others. */
static void begin_detail(struct phrase *phrase, bool *opened)
{
    phrase_add(phrase, *opened ? ", " : " (");
    *opened = true;
}

static void add_blocker(struct phrase *phrase, const struct analysis *analysis,
                        const struct member *member)
{
    const still_snapshot *snapshot = analysis->snapshot;
    const still_snapshot_task *task = &snapshot->tasks[member->task];
    uint32_t held_open_by = deadlock_held_open_by(analysis, member);
    bool opened = false;
    add_task(phrase, snapshot, member->task);
    if (member->hold != STILL_NOWHERE && snapshot->holds[member->hold].where) {
        begin_detail(phrase, &opened);
        phrase_add(phrase, "taken at %s",
                   still_text(snapshot, snapshot->holds[member->hold].where));
    }
    if (analysis->flags[member->task] & TASK_FREE) {
        begin_detail(phrase, &opened);
        phrase_add(phrase, "whose transaction %s is stuck in ", still_text(snapshot, task->txn));
        add_task(phrase, snapshot, held_open_by - 1);
    } else if (task->state != STILL_TASK_WAITING) {
        begin_detail(phrase, &opened);
        phrase_add(phrase, task->state == STILL_TASK_DONE ? "which has ended"
                                                          : "idle with nothing to wake it");
    }
    if (opened)
        phrase_add(phrase, ")");
}

static void add_wanted(struct phrase *phrase, const still_snapshot *snapshot,
                       const still_snapshot_condition *condition)
{
    const char *name = still_text(snapshot, condition->name);
    switch (condition->type) {
    case STILL_ON_LOCK:
        phrase_add(phrase, "lock %s%s", name, condition->shared ? " (shared)" : "");
        break;
    case STILL_ON_POOL:
        phrase_add(phrase, "%" PRIu64 " of the %" PRIu64 " in pool %s", condition->count,
                   condition->size, name);
        break;
    case STILL_ON_TASK:
        phrase_add(phrase, "task %s to end", name);
        break;
    case STILL_ON_MESSAGE:
        phrase_add(phrase, "a message");
        if (condition->kind)
            phrase_add(phrase, " of kind %s", still_text(snapshot, condition->kind));
        phrase_add(phrase, " from %s", condition->name ? name : "any process");
        if (condition->group)
            phrase_add(phrase, " (group %s)", still_text(snapshot, condition->group));
        break;
    default:
        phrase_add(phrase, "room to send to %s (window %" PRIu64 ")", name, condition->size);
    }
}

static void add_condition(struct phrase *phrase, const struct analysis *analysis, uint32_t index)
{
    static const char *const links[] = {"held by", "held by", "which depends on",
                                        "which could only come from",
                                        "which could only be made by"};
    const still_snapshot_condition *condition = &analysis->snapshot->conditions[index];
    struct blockers blockers = deadlock_blockers(analysis, index);
    add_wanted(phrase, analysis->snapshot, condition);
    if (condition->type == STILL_ON_POOL && condition->count > condition->size) {
        phrase_add(phrase, ", which is more than it has");
        return;
    }
    phrase_add(phrase, ", %s ",
               blockers.count ? links[condition->type] : "but no other task is left");
    for (uint32_t i = 0; i < blockers.listed_count && phrase_next(phrase, i, blockers.count); i++)
        add_blocker(phrase, analysis, blockers.listed[i]);
    if (blockers.count == 0)
        phrase_add(phrase, "to send one");
}

static void add_waiter(struct phrase *phrase, const still_snapshot *snapshot, uint32_t index)
{
    const still_snapshot_task *task = &snapshot->tasks[index];
    add_task(phrase, snapshot, index);
    if (task->note)
        phrase_add(phrase, " [%s]", still_text(snapshot, task->note));
    if (task->txn)
        phrase_add(phrase, " in transaction %s", still_text(snapshot, task->txn));
    if (task->where)
        phrase_add(phrase, " at %s", still_text(snapshot, task->where));
    if (task->waiting_ms >= 1000)
        phrase_add(phrase, " has waited %" PRIu64 ".%" PRIu64 " s", task->waiting_ms / 1000,
                   task->waiting_ms % 1000 / 100);
    else if (task->waiting_ms > 0)
        phrase_add(phrase, " has waited %" PRIu64 " ms", task->waiting_ms);
    else
        phrase_add(phrase, " waits");
}

static void explain_task(const struct analysis *analysis, const struct ordered *entry,
                         still_result *result)
{
    const still_snapshot_task *task = &analysis->snapshot->tasks[entry->index];
    struct phrase line = {0};
    add_waiter(&line, analysis->snapshot, entry->index);
    if (task->conditions.count == 1 && task->need == 1) {
        phrase_add(&line, " for ");
        add_condition(&line, analysis, task->conditions.first);
        result->explain(result, "%s.", line.text);
        return;
    }
    uint32_t blocked = 0;
    STILL_EACH (i, task->conditions)
        blocked += analysis->condition_gate[i] != STILL_NOWHERE;
    result->explain(result,
                    "%s for %" PRIu32 " of %" PRIu32 " things, and %" PRIu32 " cannot come%s",
                    line.text, task->need, task->conditions.count, blocked, blocked ? ":" : ".");
    uint32_t shown = 0;
    STILL_EACH (i, task->conditions) {
        if (analysis->condition_gate[i] == STILL_NOWHERE || shown == PHRASE_ITEMS)
            continue;
        line.length = 0;
        add_condition(&line, analysis, i);
        result->explain(result, "  %s", line.text);
        shown++;
    }
    if (blocked > shown)
        result->explain(result, "  and %" PRIu32 " more", blocked - shown);
}

static void summarise(const struct analysis *analysis, const struct task_list *stuck,
                      still_result *result)
{
    size_t core = 0;
    for (size_t i = 0; i < stuck->count; i++)
        core += (analysis->flags[stuck->entries[i].index] & TASK_CORE) != 0;
    size_t named = core ? core : stuck->count;
    struct phrase line = {0};
    for (size_t i = 0, position = 0; i < stuck->count && position <= PHRASE_ITEMS; i++)
        if ((!core || (analysis->flags[stuck->entries[i].index] & TASK_CORE)) &&
            phrase_next(&line, position++, named))
            phrase_add(&line, "%s", stuck->entries[i].text);
    if (core)
        phrase_add(&line, core == 1 ? " waits for itself" : " wait for each other");
    else
        phrase_add(&line, " wait%s for something that can never come", named == 1 ? "s" : "");
    if (stuck->count > named)
        phrase_add(&line, "; %zu more %s stuck", stuck->count - named,
                   stuck->count - named == 1 ? "task is" : "tasks are");
    result->summary(result, "%s", line.text);
}

static void suggest_victims(const struct analysis *analysis, const struct task_list *stuck,
                            still_result *result)
{
    size_t count = 0;
    for (size_t i = 0; i < stuck->count; i++)
        count += (analysis->flags[stuck->entries[i].index] & TASK_VICTIM) != 0;
    struct phrase names = {0};
    for (size_t i = 0, position = 0; i < stuck->count && position <= PHRASE_ITEMS; i++)
        if (analysis->flags[stuck->entries[i].index] & TASK_VICTIM &&
            phrase_next(&names, position++, count))
            phrase_add(&names, "%s", stuck->entries[i].text);
    if (count > 0)
        result->explain(result, "Suggested victim%s: %s%s.", plural(count), names.text,
                        analysis->more_victims ? ", to begin with" : "");
}

void deadlock_explain(const struct analysis *analysis, const struct task_list *stuck,
                      still_result *result)
{
    summarise(analysis, stuck, result);
    size_t more = deadlock_visit(analysis, stuck, TASKS_EXPLAINED, explain_task, result);
    if (more > 0)
        result->explain(result, "%zu more %s stuck.", more, more == 1 ? "task is" : "tasks are");
    suggest_victims(analysis, stuck, result);
}
