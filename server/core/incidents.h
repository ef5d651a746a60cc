/* Turns one application's verdicts into incidents: a finding that persists is one incident. It has
 * no socket, thread or clock; the time is an argument. */
#ifndef SERVER_CORE_INCIDENTS_H
#define SERVER_CORE_INCIDENTS_H

#include "server/core/incident.h"
#include "server/judge/judge.h"

/* The snapshots that would be the evidence if a detector's incident opened next. */
struct incident_baseline {
    const char *detector;
    uint64_t last_good_epoch;
    uint64_t unknown_epoch; /* The first of the present run of `unknown`. */
};

struct incident_moment {
    int64_t wall_ms;    /* Goes on record. */
    uint64_t steady_ms; /* Measures how long something has lasted. */
};

struct incident_tracker;

/* Each id is the next above `last` that leaves this remainder, so that servers which share a store
 * need not ask it for one. A step of 0 is 1. */
struct incident_ids {
    uint64_t last;
    uint64_t step;
    uint64_t remainder;
};

/* `ids` are shared by all applications and outlive them. NULL if out of memory. */
struct incident_tracker *incidents_new(const char *application, struct incident_ids *ids,
                                       struct incident_moment now);
void incidents_free(struct incident_tracker *tracker);

/* Bring back what was stored before a restart. False if out of memory. */
bool incidents_restore(struct incident_tracker *tracker, const struct incident *open);
bool incidents_restore_baseline(struct incident_tracker *tracker,
                                const struct incident_baseline *baseline);

/* NULL unless it is open. */
const struct incident *incidents_find(struct incident_tracker *tracker, uint64_t id);
/* Takes a copy in place of the open incident with its id, if any. A resolved one ends it. */
void incidents_replace(struct incident_tracker *tracker, struct incident *copy);

/*
 * The next three return the incidents that opened or resolved, for incident_free_list(). A change
 * for which there is no memory is made by a later call. A patience of 0 never runs out.
 */

/* `detectors` are those that made the judgement. The incidents of any other are resolved. */
struct incident *incidents_judge(struct incident_tracker *tracker,
                                 const struct judgement *judgement,
                                 const struct judge_detector *detectors, uint64_t patience_ms,
                                 struct incident_moment now);
/* Resolves the incidents of any detector but these, without waiting for a round. */
struct incident *incidents_keep(struct incident_tracker *tracker,
                                const struct judge_detector *detectors, size_t count,
                                struct incident_moment now);
/* Call this regularly. `rounds_due` is false while nobody expects a round to finish. */
struct incident *incidents_tick(struct incident_tracker *tracker, bool rounds_due,
                                uint64_t patience_ms, struct incident_moment now);

/* One allocation for free(), texts and all. NULL, with a count of 0, if none or out of memory. */
struct incident_baseline *incidents_baselines(const struct incident_tracker *tracker,
                                              size_t *count);

#endif
