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
    bool has_suspects;
    uint64_t effort; /* Steps taken, whether or not they were undone. */

    bool keeps_trail;
    struct overwritten *trail;
    size_t trail_length;
    size_t trail_capacity;
    bool failed; /* The trail ran out of memory, so what follows an undo means nothing. */
};

/* Frees all that can be freed. False if memory runs out; free the solver either way. */
bool solver_run(struct solver *solver, struct analysis *analysis);
/* Ends a task's wait, as a timeout would, and follows the consequences. */
void solver_abort(struct solver *solver, uint32_t task);
/* Goes back to when the trail had this length. */
void solver_undo(struct solver *solver, size_t trail_length);
void solver_free(struct solver *solver);

#endif
