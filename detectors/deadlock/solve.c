/* Finds the smallest set of free tasks. Each task becomes free once and finishes once, and each
 * gate passes over its waiters twice at most. */
#include <stdlib.h>
#include <string.h>

#include "deadlock/solver.h"

/* One byte, or one word of something larger. */
struct overwritten {
    void *place;
    uint32_t value;
    bool is_byte;
};

_Static_assert(sizeof(struct gate) % sizeof(uint32_t) == 0, "a gate is saved as whole words");

/* Before each change that an abort can cause. */
#define SAVE(solver, variable) save(solver, &(variable), sizeof(variable))

static bool grow_trail(struct solver *solver)
{
    size_t capacity = 2 * solver->trail_capacity + 64;
    struct overwritten *larger =
        solver->failed ? NULL : array_resize(solver->trail, capacity, sizeof *larger);
    solver->failed = !larger;
    if (larger) {
        solver->trail = larger;
        solver->trail_capacity = capacity;
    }
    return !solver->failed;
}

static inline void save(struct solver *solver, void *place, size_t size)
{
    for (size_t at = 0; solver->keeps_trail && at < size; at += sizeof(uint32_t)) {
        if (solver->trail_length == solver->trail_capacity && !grow_trail(solver))
            return;
        struct overwritten *entry = &solver->trail[solver->trail_length++];
        entry->place = (char *)place + at;
        entry->is_byte = size == 1;
        memcpy(&entry->value, entry->place, size == 1 ? 1 : sizeof entry->value);
    }
}

void solver_undo(struct solver *solver, size_t trail_length)
{
    while (solver->trail_length > trail_length) {
        const struct overwritten *entry = &solver->trail[--solver->trail_length];
        if (entry->is_byte)
            memcpy(entry->place, &entry->value, 1);
        else
            memcpy(entry->place, &entry->value, sizeof entry->value);
    }
}

static void raise_flag(struct solver *solver, uint32_t task, uint8_t flag)
{
    uint8_t *flags = &solver->analysis->flags[task];
    solver->effort++;
    if (*flags & flag)
        return;
    SAVE(solver, *flags);
    *flags |= flag;
    solver->events[solver->event_count++] = 2 * task + (flag == TASK_FINISHES);
}

static void satisfy(struct solver *solver, uint32_t condition)
{
    struct analysis *analysis = solver->analysis;
    solver->effort++;
    if (analysis->condition_gate[condition] == STILL_NOWHERE)
        return;
    SAVE(solver, analysis->condition_gate[condition]);
    analysis->condition_gate[condition] = STILL_NOWHERE;
    uint32_t task = analysis->condition_task[condition];
    SAVE(solver, analysis->lacking[task]);
    if (analysis->lacking[task] > 0 && --analysis->lacking[task] == 0)
        raise_flag(solver, task, TASK_FREE);
}

static void open_gate(struct solver *solver, uint32_t gate)
{
    struct analysis *analysis = solver->analysis;
    analysis->gates[gate].open = true;
    STILL_EACH (i, analysis->waiters.ranges[gate])
        satisfy(solver, analysis->waiters.items[i]);
}

static const struct member *member_at(const struct analysis *analysis, uint32_t position)
{
    return &analysis->members[analysis->holders.items[position]];
}

static bool is_released(const struct analysis *analysis, const struct member *member)
{
    return analysis->flags[member->task] & (member->brief ? TASK_FREE : TASK_FINISHES);
}

/* Both positions only move forward: the members that remain between them share one owner. */
static void review_lock(struct solver *solver, uint32_t index)
{
    struct analysis *analysis = solver->analysis;
    struct gate *gate = &analysis->gates[index];
    still_range range = analysis->holders.ranges[index];
    while (gate->first < range.count &&
           is_released(analysis, member_at(analysis, range.first + gate->first))) {
        gate->first++;
        solver->effort++;
    }
    if (gate->first == range.count) {
        open_gate(solver, index);
        return;
    }
    if (gate->open_to_owner)
        return;
    uint32_t owner =
        owner_at(analysis, index, member_at(analysis, range.first + gate->first)->task);
    if (gate->rival <= gate->first)
        gate->rival = gate->first + 1;
    for (; gate->rival < range.count; gate->rival++) {
        const struct member *member = member_at(analysis, range.first + gate->rival);
        solver->effort++;
        if (!is_released(analysis, member) && owner_at(analysis, index, member->task) != owner)
            return;
    }
    gate->open_to_owner = true;
    solver->effort += analysis->waiters.ranges[index].count;
    STILL_EACH (i, analysis->waiters.ranges[index]) {
        uint32_t condition = analysis->waiters.items[i];
        if (owner_at(analysis, index, analysis->condition_task[condition]) == owner)
            satisfy(solver, condition);
    }
}

/* How many units may stay held for good without keeping this condition false. */
static still_amount slack(const still_snapshot *snapshot, uint32_t condition)
{
    return (still_amount)snapshot->conditions[condition].size -
           snapshot->conditions[condition].count;
}

static int compare_slack(const void *left, const void *right, void *context)
{
    const still_snapshot *snapshot = ((const struct solver *)context)->snapshot;
    still_amount first = slack(snapshot, *(const uint32_t *)left);
    still_amount second = slack(snapshot, *(const uint32_t *)right);
    return (first < second) - (first > second);
}

static void review_pool(struct solver *solver, uint32_t index)
{
    struct analysis *analysis = solver->analysis;
    struct gate *gate = &analysis->gates[index];
    still_range range = analysis->waiters.ranges[index];
    for (; gate->first < range.count; gate->first++) {
        uint32_t condition = analysis->waiters.items[range.first + gate->first];
        if (solver->units_held[index] > slack(solver->snapshot, condition))
            return;
        satisfy(solver, condition);
    }
}

static void prepare_pool(struct solver *solver, uint32_t index)
{
    struct analysis *analysis = solver->analysis;
    STILL_EACH (i, analysis->holders.ranges[index])
        solver->units_held[index] += solver->snapshot->holds[member_at(analysis, i)->hold].count;
    /* Waiters mostly ask for the same, and then there is nothing to sort. */
    still_range range = analysis->waiters.ranges[index];
    uint32_t *waiters = analysis->waiters.items + range.first;
    for (uint32_t i = 1; i < range.count; i++) {
        if (compare_slack(&waiters[i - 1], &waiters[i], solver) > 0) {
            qsort_r(waiters, range.count, sizeof *waiters, compare_slack, solver);
            break;
        }
    }
    review_pool(solver, index);
}

static void release_members(struct solver *solver, uint32_t task, bool brief)
{
    struct analysis *analysis = solver->analysis;
    for (uint32_t i = analysis->member_start[task]; i < analysis->member_start[task + 1]; i++) {
        uint32_t gate = analysis->member_gate[i];
        solver->effort++;
        if (analysis->members[i].brief != brief || analysis->gates[gate].open)
            continue;
        SAVE(solver, analysis->gates[gate]);
        if (analysis->gates[gate].type == GATE_LOCK) {
            review_lock(solver, gate);
        } else if (analysis->gates[gate].type == GATE_POOL) {
            SAVE(solver, solver->units_held[gate]);
            solver->units_held[gate] -= solver->snapshot->holds[analysis->members[i].hold].count;
            review_pool(solver, gate);
        } else {
            open_gate(solver, gate);
        }
    }
}

static void wake_idle(struct solver *solver)
{
    if (solver->idle_woken)
        return;
    SAVE(solver, solver->idle_woken);
    solver->idle_woken = true;
    solver->effort += solver->snapshot->task_count;
    for (uint32_t task = 0; task < solver->snapshot->task_count; task++)
        if (solver->snapshot->tasks[task].state == STILL_TASK_IDLE)
            raise_flag(solver, task, TASK_FREE);
}

static void finish_if_able(struct solver *solver, uint32_t task)
{
    struct analysis *analysis = solver->analysis;
    still_name txn = transaction_of(analysis, task);
    struct transaction *transaction = &analysis->transactions[txn];
    if (txn)
        SAVE(solver, transaction->stuck);
    if (!txn || transaction->stuck == 0) {
        raise_flag(solver, task, TASK_FINISHES);
    } else if ((analysis->flags[task] & TASK_WAITING) && --transaction->stuck == 0) {
        for (uint32_t next = transaction->branches; next; next = analysis->next_branch[next - 1])
            if (analysis->flags[next - 1] & TASK_FREE)
                raise_flag(solver, next - 1, TASK_FINISHES);
    }
}

void solver_spread(struct solver *solver)
{
    while (solver->event_count > 0) {
        uint32_t batch[SOLVER_BATCH];
        size_t count = solver->event_count < SOLVER_BATCH ? solver->event_count : SOLVER_BATCH;
        solver->event_count -= count;
        memcpy(batch, solver->events + solver->event_count, count * sizeof *batch);
        if (count > 1)
            solver_prefetch(solver->analysis, batch, count);
        for (size_t i = 0; i < count; i++) {
            bool became_free = batch[i] % 2 == 0;
            release_members(solver, batch[i] / 2, became_free);
            if (became_free) {
                wake_idle(solver);
                finish_if_able(solver, batch[i] / 2);
            }
        }
    }
}

static void start(struct solver *solver)
{
    struct analysis *analysis = solver->analysis;
    for (uint32_t i = 0; i < solver->snapshot->task_count; i++) {
        const still_snapshot_task *task = &solver->snapshot->tasks[i];
        bool waiting = task->state == STILL_TASK_WAITING;
        analysis->flags[i] = waiting ? TASK_WAITING : 0;
        if (task->txn) {
            analysis->flags[i] |= TASK_IN_TRANSACTION;
            analysis->next_branch[i] = analysis->transactions[task->txn].branches;
            analysis->transactions[task->txn].branches = i + 1;
            analysis->transactions[task->txn].stuck += waiting;
        }
        if (task->state == STILL_TASK_ACTIVE || (waiting && analysis->lacking[i] == 0) ||
            (task->state == STILL_TASK_IDLE && analysis->has_mail[task->process]))
            raise_flag(solver, i, TASK_FREE);
    }
    if (analysis->someone_alive)
        wake_idle(solver);
    for (uint32_t gate = 0; gate < analysis->gate_count; gate++) {
        uint32_t later = analysis->holders.ranges[gate].first + LOOK_AHEAD;
        if (later < analysis->member_count)
            prefetch(member_at(analysis, later));
        if (analysis->gates[gate].type == GATE_LOCK)
            review_lock(solver, gate);
        else if (analysis->gates[gate].type == GATE_POOL)
            prepare_pool(solver, gate);
    }
}

/* The marks only ever free more, so the work so far stands. Returns whether there are suspects. */
static bool apply_unconfirmed(struct solver *solver)
{
    bool suspects = false;
    for (uint32_t task = 0; task < solver->snapshot->task_count; task++) {
        if (is_stuck(solver->analysis, task)) {
            solver->analysis->flags[task] |= TASK_SUSPECT;
            suspects = true;
        }
    }
    for (uint32_t task = 0; suspects && task < solver->snapshot->task_count; task++) {
        if (solver->snapshot->tasks[task].unconfirmed) {
            raise_flag(solver, task, TASK_FREE);
            raise_flag(solver, task, TASK_FINISHES);
        }
    }
    return suspects;
}

/* The gate's positions start again, so that the solver can go on with what is kept. */
static void keep_obstacles(struct analysis *analysis, uint32_t gate)
{
    analysis->gates[gate].first = analysis->gates[gate].rival = 0;
    still_range *waiters = &analysis->waiters.ranges[gate];
    still_range *holders = &analysis->holders.ranges[gate];
    uint32_t kept = 0;
    if (analysis->gates[gate].open)
        waiters->count = 0;
    STILL_EACH (i, *waiters) {
        uint32_t condition = analysis->waiters.items[i];
        if (analysis->condition_gate[condition] != STILL_NOWHERE &&
            is_stuck(analysis, analysis->condition_task[condition]))
            analysis->waiters.items[waiters->first + kept++] = condition;
    }
    waiters->count = kept;
    kept = 0;
    if (waiters->count > 0)
        STILL_EACH (i, *holders)
            if (!is_released(analysis, member_at(analysis, i)))
                analysis->holders.items[holders->first + kept++] = analysis->holders.items[i];
    holders->count = kept;
}

static void keep_what_is_stuck(struct analysis *analysis)
{
    const still_snapshot *snapshot = analysis->snapshot;
    for (uint32_t gate = 0; gate < analysis->gate_count; gate++)
        keep_obstacles(analysis, gate);
    for (uint32_t task = (uint32_t)snapshot->task_count; task-- > 0;) {
        if (is_stuck(analysis, task) && transaction_of(analysis, task)) {
            struct transaction *transaction = &analysis->transactions[snapshot->tasks[task].txn];
            analysis->next_in_transaction[task] = transaction->head;
            transaction->head = task + 1;
        }
    }
}

bool deadlock_solve(struct analysis *analysis, struct solver *solver)
{
    *solver = (struct solver){.analysis = analysis, .snapshot = analysis->snapshot};
    solver->events = array_new(2 * solver->snapshot->task_count, sizeof *solver->events);
    solver->units_held = array_new(analysis->gate_count + 1, sizeof *solver->units_held);
    if (!solver->events || !solver->units_held)
        return false;
    start(solver);
    solver_spread(solver);
    if (apply_unconfirmed(solver)) {
        solver_spread(solver);
        keep_what_is_stuck(analysis);
    }
    return true;
}

void solver_abort(struct solver *solver, uint32_t task)
{
    raise_flag(solver, task, TASK_FREE);
}

void solver_free(struct solver *solver)
{
    free(solver->trail);
    free(solver->units_held);
    free(solver->events);
}

uint32_t deadlock_held_open_by(const struct analysis *analysis, const struct member *member)
{
    return member->brief ? 0 : analysis->transactions[transaction_of(analysis, member->task)].head;
}
