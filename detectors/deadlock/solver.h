/* Spreads freedom through the gates. It can go on to try what aborting a wait would free, and take
 * that back. */
#ifndef DETECTORS_DEADLOCK_SOLVER_H
#define DETECTORS_DEADLOCK_SOLVER_H

#include "deadlock/analysis.h"

struct solver {
    struct analysis *analysis;
    const still_snapshot *snapshot;
    /* Twice a task's index, plus one if it has finished and not just become free. */
    uint32_t *events;
    size_t event_count;
    still_amount *units_held; /* By gate, for pools. */
    bool idle_woken;
    uint64_t effort; /* Steps taken, whether or not they were undone. */

    bool keeps_trail;
    struct overwritten *trail;
    size_t trail_length;
    size_t trail_capacity;
    bool failed; /* The trail ran out of memory, so what follows an undo means nothing. */
};

enum { SOLVER_BATCH = 64 };

/* Brings into the cache what up to a batch of events will need. */
void solver_prefetch(const struct analysis *analysis, const uint32_t *events, size_t count);
/* Ends a task's wait, as a timeout would. */
void solver_abort(struct solver *solver, uint32_t task);
/* Follows the consequences of the aborts so far. */
void solver_spread(struct solver *solver);
/* Goes back to when the trail had this length. Both then and now, all aborts must be spread. */
void solver_undo(struct solver *solver, size_t trail_length);
void solver_free(struct solver *solver);

#endif
