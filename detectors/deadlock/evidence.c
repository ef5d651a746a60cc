/* What each stuck task waits for and who has it, as data. The caps keep it linear in size. */
#include "deadlock/analysis.h"
#include "support/phrase.h"

enum { TASKS_DETAILED = 1000, CONDITIONS_DETAILED = 32 };

struct blockers deadlock_blockers(const struct analysis *analysis, uint32_t condition)
{
    uint32_t gate = analysis->condition_gate[condition];
    uint32_t own = analysis->own_members[condition];
    uint32_t owner = owner_at(analysis, gate, analysis->condition_task[condition]);
    struct blockers blockers = {.count = analysis->holders.ranges[gate].count - own};
    STILL_EACH (i, analysis->holders.ranges[gate]) {
        const struct member *member = &analysis->members[analysis->holders.items[i]];
        if (blockers.listed_count == BLOCKERS_LISTED || blockers.listed_count == blockers.count)
            break;
        if (own == 0 || owner_at(analysis, gate, member->task) != owner)
            blockers.listed[blockers.listed_count++] = member;
    }
    return blockers;
}

size_t deadlock_visit(const struct analysis *analysis, const struct task_list *stuck, size_t limit,
                      void (*visit)(const struct analysis *, const struct ordered *,
                                    still_result *),
                      still_result *result)
{
    static const unsigned passes[] = {TASK_CORE, 0};
    size_t visited = 0;
    for (size_t pass = 0; pass < 2; pass++) {
        for (size_t i = 0; i < stuck->count && visited < limit; i++) {
            if ((analysis->flags[stuck->entries[i].index] & TASK_CORE) == passes[pass]) {
                visit(analysis, &stuck->entries[i], result);
                visited++;
            }
        }
    }
    return stuck->count - visited;
}

static void write_task_name(const still_snapshot *snapshot, const char *key, uint32_t index,
                            still_result *result)
{
    const still_snapshot_task *task = &snapshot->tasks[index];
    struct phrase name;
    name.length = 0;
    phrase_add(&name, "%s/%s", still_text(snapshot, snapshot->processes[task->process].name),
               still_text(snapshot, task->name));
    result->text(result, key, name.text);
}

static void write_blocker(const struct analysis *analysis, const struct member *member,
                          still_result *result)
{
    static const char *const states[] = {"active", "waiting", "idle", "done"};
    const still_snapshot *snapshot = analysis->snapshot;
    const still_snapshot_task *task = &snapshot->tasks[member->task];
    result->begin_object(result, NULL);
    write_task_name(snapshot, "task", member->task, result);
    result->text(result, "state", states[task->state]);
    evidence_name(snapshot, result, "txn", task->txn);
    if (member->hold != STILL_NOWHERE) {
        const still_snapshot_hold *hold = &snapshot->holds[member->hold];
        if (hold->type == STILL_ON_POOL)
            result->count(result, "count", hold->count);
        else
            result->text(result, "mode", hold->shared ? "shared" : "exclusive");
        evidence_name(snapshot, result, "where", hold->where);
    }
    uint32_t next = deadlock_held_open_by(analysis, member);
    if (next) {
        result->begin_array(result, "via");
        for (size_t i = 0; next && i < BLOCKERS_LISTED; i++) {
            write_task_name(snapshot, NULL, next - 1, result);
            next = analysis->next_in_transaction[next - 1];
        }
        result->end(result);
    }
    result->end(result);
}

static void write_condition(const struct analysis *analysis, uint32_t index, still_result *result)
{
    static const char *const types[] = {"lock", "pool", "task", "message_from", "space_to"};
    const still_snapshot *snapshot = analysis->snapshot;
    const still_snapshot_condition *condition = &snapshot->conditions[index];
    bool blocked = analysis->condition_gate[index] != STILL_NOWHERE;
    result->begin_object(result, NULL);
    result->text(result, "type", types[condition->type]);
    result->text(result, "resource", condition->name ? still_text(snapshot, condition->name) : "*");
    if (condition->type == STILL_ON_LOCK) {
        result->text(result, "mode", condition->shared ? "shared" : "exclusive");
    } else if (condition->type == STILL_ON_POOL) {
        result->count(result, "count", condition->count);
        result->count(result, "size", condition->size);
    } else if (condition->type == STILL_ON_SPACE) {
        result->count(result, "window", condition->size);
    }
    evidence_name(snapshot, result, "kind", condition->kind);
    evidence_name(snapshot, result, "group", condition->group);
    result->flag(result, "blocked", blocked);
    struct blockers blockers = blocked ? deadlock_blockers(analysis, index) : (struct blockers){0};
    result->begin_array(result, "blockers");
    for (uint32_t i = 0; i < blockers.listed_count; i++)
        write_blocker(analysis, blockers.listed[i], result);
    result->end(result);
    result->count(result, "more_blockers", blockers.count - blockers.listed_count);
    result->end(result);
}

static void write_task(const struct analysis *analysis, const struct ordered *entry,
                       still_result *result)
{
    const still_snapshot *snapshot = analysis->snapshot;
    const still_snapshot_task *task = &snapshot->tasks[entry->index];
    result->begin_object(result, NULL);
    result->text(result, "task", entry->text);
    evidence_name(snapshot, result, "process", snapshot->processes[task->process].name);
    result->flag(result, "core", analysis->flags[entry->index] & TASK_CORE);
    evidence_name(snapshot, result, "txn", task->txn);
    evidence_name(snapshot, result, "where", task->where);
    evidence_name(snapshot, result, "note", task->note);
    if (task->waiting_ms)
        result->count(result, "waiting_ms", task->waiting_ms);
    result->count(result, "need", task->need);

    /* If some must be left out, only those that are blocked stay. */
    bool all = task->conditions.count <= CONDITIONS_DETAILED;
    uint32_t written = 0;
    result->begin_array(result, "conditions");
    STILL_EACH (i, task->conditions) {
        if (written < CONDITIONS_DETAILED &&
            (all || analysis->condition_gate[i] != STILL_NOWHERE)) {
            write_condition(analysis, i, result);
            written++;
        }
    }
    result->end(result);
    result->count(result, "more_conditions", task->conditions.count - written);
    result->end(result);
}

void deadlock_write_evidence(const struct analysis *analysis, const struct task_list *stuck,
                             still_result *result)
{
    result->begin_array(result, "tasks");
    size_t more = deadlock_visit(analysis, stuck, TASKS_DETAILED, write_task, result);
    result->end(result);
    result->count(result, "more_tasks", more);
}
