/* The sending end of a stream: its ledger, and the stamps that it makes. */
#ifndef AGENTS_CORE_OUTBOUND_H
#define AGENTS_CORE_OUTBOUND_H

#include <stillpoint/agent.h>

#include "agents/core/labels.h"
#include "agents/wire/report.h"

/* Each stream has cache lines of its own, so that threads on separate streams do not contend. */
enum { STREAM_ALIGNMENT = 64 };

struct outbound {
    /* For the shell: its lock on this stream, and its agent. */
    _Alignas(STREAM_ALIGNMENT) _Atomic uint32_t guard;
    void *host;

    struct wire_outbound books; /* Owns its `to`. */
    const char **names;         /* Of the entries of books.sent, borrowed from the labels. */
    uint64_t time;
    uint64_t sent_at_cut;
    struct outbound *previous;
    struct outbound *next;
};

/* From outbound_stamp(): the cargo has a name that this stream has not carried yet. */
enum { OUTBOUND_UNKNOWN_NAME = 1 };

struct outbound *outbound_new(uint32_t stream, const char *to, unsigned flags);
void outbound_free(struct outbound *outbound);

/* Whether the cargo has amounts or references, which only a step may move. */
static inline bool cargo_is_valuable(const still_cargo *cargo)
{
    return cargo && (cargo->total || cargo->share_count > 0 || cargo->ref_count > 0);
}

/* Books a message and appends its stamp. `clock` is the sending thread's Lamport clock. Returns 0;
 * or, having changed nothing, OUTBOUND_UNKNOWN_NAME or a STILL_E* code. */
int outbound_stamp(struct outbound *outbound, const still_cargo *cargo, uint64_t epoch,
                   uint64_t *clock, struct wire_writer *writer, struct wire_stamp *stamp);

/* Makes the cargo's names known to the stream. Returns 0 or a STILL_E* code. */
int outbound_learn(struct outbound *outbound, struct labels *labels, const still_cargo *cargo);

#endif
