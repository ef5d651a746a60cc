/*
 * Tells victims. The detector's suggestion knows nothing of who listens or has been told, so the
 * same choice is made again here, with those facts.
 */
#include "deadlock/victims.h"

#include <stdlib.h>

#include "server/herald/audience.h"

struct told_victim {
    uint64_t incarnation;
    struct wire_victim wait;
    uint64_t told_ms;
    bool seen; /* Still in that wait, in this snapshot. */
};

static int compare_told(const void *left, const void *right)
{
    const struct told_victim *first = left, *second = right;
    int order = herald_order(first->incarnation, second->incarnation);
    return order ? order : herald_order(first->wait.task, second->wait.task);
}

static enum victim_standing standing_of(const struct audience *audience,
                                        const still_snapshot_task *task)
{
    const struct herald *herald = audience->herald;
    struct told_victim key = {audience->seats[task->process].incarnation, .wait.task = task->id};
    struct told_victim *told =
        herald->told_count == 0
            ? NULL
            : bsearch(&key, herald->told, herald->told_count, sizeof key, compare_told);
    if (!told || told->wait.changes != task->changes)
        return audience_listener(audience, task->process, WIRE_WANTS_VICTIMS) ? VICTIM_ELIGIBLE
                                                                              : VICTIM_EXEMPT;
    told->seen = true;
    return herald->now_ms - told->told_ms < herald->victim_patience_ms ? VICTIM_ACTING
                                                                       : VICTIM_EXEMPT;
}

/* One whose process is only missing from this round may still be in its wait. */
static void forget_ended_waits(const struct audience *audience)
{
    struct herald *herald = audience->herald;
    size_t kept = 0;
    for (size_t i = 0; i < herald->told_count; i++) {
        struct told_victim told = herald->told[i];
        bool keep = told.seen || audience->snapshot->missing_count > 0;
        told.seen = false;
        if (keep && kept < LIMIT_TASKS)
            herald->told[kept++] = told;
    }
    herald->told_count = kept;
}

/* Takes the place of an earlier wait of the same task, among the first `sorted`. */
static void remember(struct herald *herald, size_t sorted, struct told_victim told)
{
    struct told_victim *earlier = bsearch(&told, herald->told, sorted, sizeof told, compare_told);
    *(earlier ? earlier : &herald->told[herald->told_count++]) = told;
}

static void tell(const struct audience *audience, uint32_t process, const uint8_t *standings,
                 size_t sorted)
{
    const still_snapshot *snapshot = audience->snapshot;
    struct herald_listener *listener = audience->seats[process].listener;
    size_t start = 0, count = 0;
    STILL_EACH (i, snapshot->processes[process].tasks) {
        if (standings[i] != VICTIM_CHOSEN || count == LIMIT_VICTIMS_PER_ROUND)
            continue;
        if (count++ == 0) {
            start = wire_frame_begin(&listener->frames, WIRE_VICTIMS);
            wire_write_number(&listener->frames, snapshot->epoch);
        }
        struct wire_victim wait = {snapshot->tasks[i].id, snapshot->tasks[i].changes};
        wire_write_victim(&listener->frames, &wait);
        remember(
            audience->herald, sorted,
            (struct told_victim){listener->incarnation, wait, audience->herald->now_ms, false});
    }
    if (count > 0)
        wire_frame_end(&listener->frames, start);
}

static bool tell_chosen(const struct audience *audience, const uint8_t *standings)
{
    struct herald *herald = audience->herald;
    const still_snapshot *snapshot = audience->snapshot;
    size_t sorted = herald->told_count, capacity = sorted + 1;
    for (size_t i = 0; i < snapshot->task_count; i++)
        capacity += standings[i] == VICTIM_CHOSEN;
    struct told_victim *larger = reallocarray(herald->told, capacity, sizeof *larger);
    if (!larger)
        return false;
    herald->told = larger;
    for (uint32_t process = 0; process < snapshot->process_count; process++)
        tell(audience, process, standings, sorted);
    qsort(herald->told, herald->told_count, sizeof *herald->told, compare_told);
    return true;
}

bool herald_victims(const struct audience *audience, const struct judge_result *result)
{
    const still_snapshot *snapshot = audience->snapshot;
    if (result->verdict == STILL_CLEAR && audience->herald->told_count == 0)
        return true;
    if (!audience->herald->sends_victims || !(audience->wanted & WIRE_WANTS_VICTIMS))
        return true;
    uint8_t *standings = calloc(snapshot->task_count + 1, sizeof *standings);
    if (!standings)
        return false;
    for (size_t i = 0; i < snapshot->task_count; i++)
        standings[i] = (uint8_t)standing_of(audience, &snapshot->tasks[i]);
    forget_ended_waits(audience);
    bool good = result->verdict != STILL_FOUND ||
                (deadlock_find_victims(snapshot, standings) && tell_chosen(audience, standings));
    free(standings);
    return good;
}
