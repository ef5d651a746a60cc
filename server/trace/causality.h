/*
 * Questions about a finished trace: order, and cuts. Events are indexes into its `events`.
 *
 * A cut is an array that gives, for each host, the number of its last event in the cut, or 0.
 */
#ifndef SERVER_TRACE_CAUSALITY_H
#define SERVER_TRACE_CAUSALITY_H

#include "server/trace/trace.h"

still_order trace_compare(const struct trace *trace, uint32_t event, uint32_t other);

/* The message by which the host of `effect` first heard of `cause`, which is before `effect`. NULL
 * if they share a host. Asking again with its send gives a chain of messages, backwards. */
const struct trace_message *trace_heard_by(const struct trace *trace, uint32_t cause,
                                           uint32_t effect);

/* These fill in a cut, which is consistent: all events up to a Lamport time, or an event with its
 * causal past. */
void trace_cut_at_time(const struct trace *trace, uint64_t time, uint64_t *cut);
void trace_cut_of_past(const struct trace *trace, uint32_t event, uint64_t *cut);

bool trace_in_cut(const struct trace *trace, uint32_t event, const uint64_t *cut);

enum trace_crossing {
    TRACE_UNCUT,
    TRACE_IN_FLIGHT, /* Sent inside the cut, and received outside. */
    TRACE_ORPHAN     /* The reverse. A cut is consistent exactly if it has none. */
};

enum trace_crossing trace_crossing(const struct trace *trace, const struct trace_message *message,
                                   const uint64_t *cut);

#endif
