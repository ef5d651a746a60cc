/* The deadlock detector: which waiting tasks can never go on. */
#include <stdlib.h>
#include <string.h>

#include "builtin.h"
#include "deadlock/solver.h"
#include "deadlock/victims.h"
#include "support/phrase.h"

/* Release the analysis even after a failure. */
static bool prepare(struct analysis *analysis)
{
    const still_snapshot *snapshot = analysis->snapshot;
    size_t conditions = snapshot->condition_count + 1;
    size_t tasks = snapshot->task_count + 1;
    analysis->gates = array_new(conditions, sizeof *analysis->gates);
    analysis->condition_gate = array_new(conditions, sizeof *analysis->condition_gate);
    analysis->condition_task = array_new(conditions, sizeof *analysis->condition_task);
    analysis->own_members = array_new(conditions, sizeof *analysis->own_members);
    analysis->flags = array_new(tasks, sizeof *analysis->flags);
    analysis->lacking = array_new(tasks, sizeof *analysis->lacking);
    analysis->member_start = array_new(tasks, sizeof *analysis->member_start);
    analysis->next_branch = array_new(tasks, sizeof *analysis->next_branch);
    analysis->next_in_transaction = array_new(tasks, sizeof *analysis->next_in_transaction);
    analysis->transactions = array_new(snapshot->name_count, sizeof *analysis->transactions);
    analysis->has_mail = array_new(snapshot->process_count, sizeof *analysis->has_mail);
    return analysis->gates && analysis->condition_gate && analysis->condition_task &&
           analysis->own_members && analysis->flags && analysis->lacking &&
           analysis->member_start && analysis->next_branch && analysis->next_in_transaction &&
           analysis->transactions && analysis->has_mail && deadlock_build_gates(analysis);
}

static void release(struct analysis *analysis)
{
    buckets_free(&analysis->holders);
    buckets_free(&analysis->waiters);
    free(analysis->member_gate);
    free(analysis->members);
    free(analysis->has_mail);
    free(analysis->transactions);
    free(analysis->next_in_transaction);
    free(analysis->next_branch);
    free(analysis->member_start);
    free(analysis->lacking);
    free(analysis->flags);
    free(analysis->own_members);
    free(analysis->condition_task);
    free(analysis->condition_gate);
    free(analysis->gates);
}

/* Lists the tasks whose flags, under `mask`, are `wanted`. */
static bool list_tasks(const struct analysis *analysis, unsigned mask, unsigned wanted,
                       struct task_list *list)
{
    const still_snapshot *snapshot = analysis->snapshot;
    size_t count = 0;
    size_t bytes = 1;
    for (uint32_t i = 0; i < snapshot->task_count; i++) {
        const still_snapshot_task *task = &snapshot->tasks[i];
        if ((analysis->flags[i] & mask) != wanted)
            continue;
        count++;
        bytes += strlen(still_text(snapshot, snapshot->processes[task->process].name)) +
                 strlen(still_text(snapshot, task->name)) + 2;
    }
    if (count == 0)
        return true;
    list->entries = array_new(count, sizeof *list->entries);
    char *end = list->text = array_new(bytes, 1);
    if (!list->entries || !list->text)
        return false;
    for (uint32_t i = 0; i < snapshot->task_count; i++) {
        const still_snapshot_task *task = &snapshot->tasks[i];
        if ((analysis->flags[i] & mask) != wanted)
            continue;
        list->entries[list->count++] = (struct ordered){.text = end, .index = i};
        end = stpcpy(end, still_text(snapshot, snapshot->processes[task->process].name));
        *end++ = '/';
        end = stpcpy(end, still_text(snapshot, task->name)) + 1;
    }
    return order_texts(list->entries, list->count);
}

static void write_list(const struct analysis *analysis, const char *key,
                       const struct task_list *list, unsigned flag, still_result *result)
{
    result->begin_array(result, key);
    for (size_t i = 0; i < list->count; i++) {
        if (!(analysis->flags[list->entries[i].index] & flag))
            continue;
        if (i + LOOK_AHEAD < list->count)
            prefetch(list->entries[i + LOOK_AHEAD].text);
        result->text(result, NULL, list->entries[i].text);
    }
    result->end(result);
}

static void report_suspects(const struct analysis *analysis, const struct task_list *suspects,
                            still_result *result)
{
    struct phrase names = {0};
    for (size_t i = 0; i < suspects->count && phrase_next(&names, i, suspects->count); i++)
        phrase_add(&names, "%s", suspects->entries[i].text);
    result->reason(result, "%s may be stuck, but some waits or holds are still unconfirmed",
                   names.text);
    result->explain(result, "They have changed since the round before, so they may never have "
                            "stood at the same time. The next round will tell.");
    result->confirm(result);
    write_list(analysis, "suspects", suspects, TASK_SUSPECT, result);
}

static still_verdict report(const struct analysis *analysis, const struct task_list *stuck,
                            const struct task_list *suspects, size_t waiting, still_result *result)
{
    write_list(analysis, "stuck", stuck, TASK_WAITING, result);
    write_list(analysis, "core", stuck, TASK_CORE, result);
    if (stuck->count > 0) {
        write_list(analysis, "victims", stuck, TASK_VICTIM, result);
        if (analysis->more_victims)
            result->flag(result, "more_victims", true);
        deadlock_write_evidence(analysis, stuck, result);
        deadlock_explain(analysis, stuck, result);
        return STILL_FOUND;
    }
    bool missing = reason_missing(analysis->snapshot, result);
    if (suspects->count > 0)
        report_suspects(analysis, suspects, result);
    else if (missing)
        result->explain(result, "No task is stuck among the processes that reported.");
    if (missing || suspects->count > 0)
        return STILL_UNKNOWN;
    result->summary(result, "no task is stuck");
    if (waiting > 0)
        result->explain(result, "%zu waiting task%s can still go on.", waiting, plural(waiting));
    return STILL_CLEAR;
}

static bool analyse(struct analysis *analysis, struct task_list *stuck, struct task_list *suspects,
                    uint8_t *standings, bool thorough)
{
    struct solver solver = {0};
    bool good = standings && prepare(analysis) && deadlock_solve(analysis, &solver) &&
                list_tasks(analysis, TASK_WAITING | TASK_FREE, TASK_WAITING, stuck);
    if (good && stuck->count > 0)
        good = deadlock_mark_core(analysis) &&
               deadlock_choose_victims(&solver, stuck, standings, thorough);
    else if (good)
        good = list_tasks(analysis, TASK_SUSPECT, TASK_SUSPECT, suspects);
    solver_free(&solver);
    return good;
}

static void free_list(struct task_list *list)
{
    free(list->text);
    free(list->entries);
}

bool deadlock_find_victims(const still_snapshot *snapshot, uint8_t *standings)
{
    struct analysis analysis = {.snapshot = snapshot};
    struct task_list stuck = {0};
    struct task_list suspects = {0};
    bool analysed = analyse(&analysis, &stuck, &suspects, standings, true);
    free_list(&suspects);
    free_list(&stuck);
    release(&analysis);
    return analysed;
}

static still_verdict run(void *state, const still_snapshot *snapshot, still_result *result)
{
    (void)state;
    struct analysis analysis = {.snapshot = snapshot};
    struct task_list stuck = {0};
    struct task_list suspects = {0};
    size_t waiting = 0;
    for (size_t i = 0; i < snapshot->task_count; i++)
        waiting += snapshot->tasks[i].state == STILL_TASK_WAITING;
    uint8_t *standings = array_new(snapshot->task_count + 1, sizeof *standings);
    still_verdict verdict = waiting == 0 || analyse(&analysis, &stuck, &suspects, standings, false)
                                ? report(&analysis, &stuck, &suspects, waiting, result)
                                : reason_out_of_memory(result);
    free_list(&suspects);
    free_list(&stuck);
    free(standings);
    release(&analysis);
    return verdict;
}

const still_detector deadlock_detector = {
    .version = STILL_DETECTOR_VERSION, .name = "deadlock", .alarm = true, .run = run};
