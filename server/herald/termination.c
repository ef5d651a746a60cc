/* Tells each connection of a termination once. */
#include <stdlib.h>

#include "server/herald/audience.h"

struct resting_process {
    uint64_t incarnation;
    uint64_t changes; /* Of all its tasks. */
    uint64_t told_connection;
};

static const struct resting_process *find_resting(const struct herald *herald, uint64_t incarnation)
{
    if (!incarnation || herald->resting_count == 0)
        return NULL;
    return bsearch(&incarnation, herald->resting, herald->resting_count, sizeof *herald->resting,
                   herald_compare_incarnations);
}

/* Work can begin and end between two rounds, but not without a task changing. */
static bool note_rest(const struct audience *audience, struct resting_process *resting)
{
    const still_snapshot *snapshot = audience->snapshot;
    bool was_busy = false;
    for (size_t i = 0; i < snapshot->process_count; i++) {
        resting[i].incarnation = audience->seats[i].incarnation;
        STILL_EACH (task, snapshot->processes[i].tasks)
            resting[i].changes += snapshot->tasks[task].changes;
        const struct resting_process *before =
            find_resting(audience->herald, resting[i].incarnation);
        was_busy |= before && before->changes != resting[i].changes;
        resting[i].told_connection = before ? before->told_connection : 0;
    }
    return was_busy;
}

bool herald_termination(const struct audience *audience, const struct judge_result *result)
{
    struct herald *herald = audience->herald;
    size_t count = audience->snapshot->process_count;
    if (result->verdict == STILL_CLEAR)
        herald->terminated_epoch = 0;
    if (result->verdict != STILL_FOUND)
        return true;
    struct resting_process *resting = calloc(count + 1, sizeof *resting);
    if (!resting)
        return false;
    bool is_new = note_rest(audience, resting) || herald->terminated_epoch == 0;
    if (is_new)
        herald->terminated_epoch = audience->snapshot->epoch;
    for (size_t i = 0; i < count; i++) {
        struct herald_listener *listener = audience_listener(audience, i, WIRE_WANTS_TERMINATED);
        if (!listener || (!is_new && resting[i].told_connection == listener->connection))
            continue;
        wire_write_epoch_frame(&listener->frames, WIRE_TERMINATED, herald->terminated_epoch);
        resting[i].told_connection = listener->frames.failed ? 0 : listener->connection;
    }
    qsort(resting, count, sizeof *resting, herald_compare_incarnations);
    free(herald->resting);
    herald->resting = resting;
    herald->resting_count = count;
    return true;
}
