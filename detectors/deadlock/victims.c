/*
 * Think of every task on a cycle as a victim, then reprieve each in turn, oldest first, if the
 * remaining victims free it anyway. Those left are as young as can be, and none is redundant.
 *
 * Solving afresh for each task would be quadratic. Instead the candidates are halved: one half is
 * aborted while the other is decided, and the solver then takes that back.
 */
#include "deadlock/victims.h"

#include <stdlib.h>

#include "deadlock/solver.h"

/* The solver's steps: so many for any snapshot and, in a thorough search, so many more for each of
 * its elements. */
enum { BASE_EFFORT = 1 << 24, EFFORT_PER_ELEMENT = 64 };

struct candidate {
    uint64_t age_ms;
    uint64_t waiting_ms;
    uint32_t rank; /* By name. */
    uint32_t task;
};

struct choice {
    struct solver *solver;
    struct candidate *candidates; /* Oldest first. */
    uint8_t *standings;
    uint64_t effort_limit;
    bool any_chosen;
    bool cut_short;
};

static uint64_t larger(uint64_t first, uint64_t second)
{
    return first > second ? first : second;
}

static int oldest_first(const void *left, const void *right)
{
    const struct candidate *first = left, *second = right;
    if (first->age_ms != second->age_ms)
        return first->age_ms > second->age_ms ? -1 : 1;
    if (first->waiting_ms != second->waiting_ms)
        return first->waiting_ms > second->waiting_ms ? -1 : 1;
    return (first->rank < second->rank) - (first->rank > second->rank);
}

/* A transaction is as old as its oldest branch, and no task is younger than its wait. */
static bool list_candidates(struct choice *choice, const struct analysis *analysis,
                            const struct task_list *stuck, size_t *count)
{
    const still_snapshot *snapshot = analysis->snapshot;
    uint64_t *txn_ages = calloc(snapshot->name_count, sizeof *txn_ages);
    if (!txn_ages)
        return false;
    for (uint32_t i = 0; i < snapshot->task_count; i++) {
        const still_snapshot_task *task = &snapshot->tasks[i];
        if (transaction_of(analysis, i))
            txn_ages[task->txn] =
                larger(txn_ages[task->txn], larger(task->age_ms, task->waiting_ms));
    }
    for (uint32_t rank = 0; rank < stuck->count; rank++) {
        if (rank + LOOK_AHEAD < stuck->count)
            prefetch(&snapshot->tasks[stuck->entries[rank + LOOK_AHEAD].index].age_ms);
        uint32_t index = stuck->entries[rank].index;
        const still_snapshot_task *task = &snapshot->tasks[index];
        uint64_t age_ms = task->txn ? txn_ages[task->txn] : larger(task->age_ms, task->waiting_ms);
        if (analysis->flags[index] & TASK_CORE && choice->standings[index] == VICTIM_ELIGIBLE)
            choice->candidates[(*count)++] =
                (struct candidate){age_ms, task->waiting_ms, rank, index};
    }
    free(txn_ages);
    qsort(choice->candidates, *count, sizeof *choice->candidates, oldest_first);
    return true;
}

/* Every candidate before `first` is decided. The victims among them, and all from `end` on, are
 * aborted. The depth is the logarithm of the count. */
static void decide(struct choice *choice, size_t first, size_t end) // NOLINT(misc-no-recursion)
{
    struct solver *solver = choice->solver;
    const struct candidate *candidates = choice->candidates;
    while (first < end && !is_stuck(solver->analysis, candidates[first].task))
        first++;
    if (first == end || solver->failed)
        return;
    /* Decisions are final, so those made so far are part of the full answer. */
    choice->cut_short = choice->any_chosen && solver->effort > choice->effort_limit;
    if (choice->cut_short)
        return;
    if (end - first == 1) {
        choice->standings[candidates[first].task] = VICTIM_CHOSEN;
        choice->any_chosen = true;
        return;
    }
    size_t middle = first + (end - first) / 2;
    size_t mark = solver->trail_length;
    for (size_t i = middle; i < end; i++)
        solver_abort(solver, candidates[i].task);
    solver_spread(solver);
    decide(choice, first, middle);
    if (choice->cut_short)
        return;
    solver_undo(solver, mark);
    for (size_t i = first; i < middle; i++)
        if (choice->standings[candidates[i].task] == VICTIM_CHOSEN)
            solver_abort(solver, candidates[i].task);
    solver_spread(solver);
    decide(choice, middle, end);
}

bool deadlock_choose_victims(struct solver *solver, const struct task_list *stuck,
                             uint8_t *standings, bool thorough)
{
    struct analysis *analysis = solver->analysis;
    const still_snapshot *snapshot = analysis->snapshot;
    uint64_t elements = snapshot->task_count + snapshot->condition_count + analysis->member_count;
    struct choice choice = {.solver = solver,
                            .candidates = array_new(stuck->count, sizeof *choice.candidates),
                            .standings = standings,
                            .effort_limit = solver->effort + BASE_EFFORT +
                                            (thorough ? EFFORT_PER_ELEMENT * elements : 0)};
    size_t count = 0;
    bool good = choice.candidates && list_candidates(&choice, analysis, stuck, &count);
    if (good && count > 0) {
        solver->keeps_trail = true;
        for (uint32_t task = 0; task < snapshot->task_count; task++)
            if (standings[task] == VICTIM_ACTING)
                solver_abort(solver, task);
        solver_spread(solver);
        decide(&choice, 0, count);
        solver_undo(solver, 0);
    }
    for (uint32_t task = 0; task < snapshot->task_count; task++)
        if (standings[task] == VICTIM_CHOSEN)
            analysis->flags[task] |= TASK_VICTIM;
    analysis->more_victims = choice.cut_short;
    free(choice.candidates);
    return good && !solver->failed;
}
