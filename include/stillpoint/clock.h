/*
 * Logical clocks: Lamport's, vectors, and one that follows physical time. They need no agent.
 * docs/traces.md walks through them.
 *
 * A clock is plain memory that the caller owns, and starts as zeros. Nothing here allocates, blocks
 * or reads the system's time. Any thread may call, but calls on one clock must not overlap. A call
 * that fails returns a negative STILL_E* code and leaves the clock as it was: STILL_EINVAL for a
 * missing argument, STILL_ELIMIT if a time would pass UINT64_MAX.
 */
#ifndef STILLPOINT_CLOCK_H
#define STILLPOINT_CLOCK_H

#include <stillpoint/agent.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Lamport clocks: a cause has a lower time than its effect ---- */

/* Counts an event, whose time `*clock` then is. `sent` is the time on the message that the event
 * receives, or 0 for any other event. */
STILL_API int still_lamport_tick(uint64_t *clock, uint64_t sent);

/* The total order of events: by time, then by the bytes of their processes' names. Negative, 0 or
 * positive, as strcmp() is. A NULL name counts as "". */
STILL_API int still_lamport_compare(uint64_t time, const char *process, uint64_t other_time,
                                    const char *other_process);

/* ---- Vector clocks: lower exactly for a cause ----
 *
 * Number the processes from 0 to count - 1. A clock is an array of `count` entries, where entry p
 * is how many of p's events are known. */

typedef enum still_order { STILL_SAME, STILL_BEFORE, STILL_AFTER, STILL_CONCURRENT } still_order;

/* Counts an event of the process `self`, whose clock `clock` then is. `sent` is the clock on the
 * message that the event receives, or NULL for any other event. STILL_EINVAL if `sent` knows an
 * event of `self` that has not happened. */
STILL_API int still_vector_tick(uint64_t *clock, size_t count, size_t self, const uint64_t *sent);

/* Raises each entry of `clock` to that of `other`, and counts no event. */
STILL_API int still_vector_merge(uint64_t *clock, const uint64_t *other, size_t count);

/* How the event with `clock` stands to the event with `other`. A NULL clock counts as zeros. */
STILL_API still_order still_vector_compare(const uint64_t *clock, const uint64_t *other,
                                           size_t count);

/* Whether a cut holds the causes of all that it holds. clocks[p] is the clock of p's last event in
 * the cut, or NULL if it has none. When false, the process `*knower` knows an event of `*known`
 * that lies past the cut. Either may be NULL. */
STILL_API bool still_vector_consistent(const uint64_t *const *clocks, size_t count, size_t *knower,
                                       size_t *known);

/* ---- A Lamport clock that follows physical time ----
 *
 * The caller passes the local time as `now`, in a unit that all processes share and that is finer
 * than the gap between events, such as nanoseconds of CLOCK_REALTIME. The clock rises with every
 * event even if `now` stalls or steps back. Order its times with still_lamport_compare(). */

/* What to do with a message that was sent at `now` or later, by its sender's clock. */
typedef enum still_future {
    STILL_JUMP, /* Receive it at once, and move the clock past it. */
    STILL_HOLD  /* Keep it until local time has passed it (Neiger-Toueg, Welch). */
} still_future;

typedef struct still_physical {
    unsigned version;
    still_future future;
    /* A message more than this far ahead of `now` is refused, so that one wrong clock cannot drag
     * the others along or hold them up. 0: no bound. */
    uint64_t max_ahead;
    uint64_t time; /* Of the latest event. */
} still_physical;

/* Counts an event, whose time `clock->time` then is. `sent` is the time on the message that the
 * event receives, or 0 for any other event. With STILL_HOLD, STILL_EAGAIN means: keep the message,
 * and call again once `now` is above `sent`. STILL_ELIMIT if it is past `max_ahead`. */
STILL_API int still_physical_tick(still_physical *clock, uint64_t now, uint64_t sent);

#ifdef __cplusplus
}
#endif

#endif
