/* The sending end of a stream: its ledger, and the stamps that it makes. */
#ifndef AGENTS_CORE_OUTBOUND_H
#define AGENTS_CORE_OUTBOUND_H

#include <stillpoint/agent.h>

#include "agents/core/labels.h"
#include "agents/wire/report.h"

/* Each stream has cache lines of its own, so that threads on separate streams do not contend. */
enum { STREAM_ALIGNMENT = 64 };

/* Room for the shell's lock on a stream. The core only zeroes it. */
struct stream_guard {
    _Atomic(const void *) owner;
    _Atomic uint32_t lock;
    uint32_t streak;
    const void *last_user;
    uint32_t revocations;
};

struct outbound {
    _Alignas(STREAM_ALIGNMENT) struct stream_guard guard;
    void *host; /* For the shell: its agent. */

    struct wire_outbound books; /* Owns its `to`. */
    const char **names;         /* Of the entries of books.sent, borrowed from the labels. */
    uint64_t time;
    uint64_t sent_at_cut;
    uint64_t clock_sent_at; /* The last send that left out nothing of the vector clock. */
    bool may_own;           /* For the shell: whether its guard may have an owner. */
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

/* Names are short, and a call to strcmp() would cost more than the comparing. */
static inline struct ledger_entry *outbound_entry(const struct outbound *outbound,
                                                  enum wire_item_type type, const char *name)
{
    const struct ledger *sent = &outbound->books.sent;
    for (uint32_t i = 0; name && i < sent->count; i++) {
        if ((sent->entries[i].tag & WIRE_ITEM_TYPE_MASK) != type)
            continue;
        const char *known = outbound->names[i];
        for (size_t k = 0; known[k] == name[k]; k++)
            if (name[k] == '\0')
                return &sent->entries[i];
    }
    return NULL;
}

/* A stamp as far as its kind and first amount, written but not yet booked. */
struct draft {
    struct wire_stamp stamp;
    struct ledger_entry *kind;
    struct ledger_entry *total;
};

/* The two halves of outbound_stamp(), for a caller that wants them inlined. With no shares,
 * references or sharing (`lists`), they are all of it. False, with nothing written, for an unknown
 * name. */
WIRE_INLINE bool outbound_draft(const struct outbound *outbound, const still_cargo *cargo,
                                bool lists, uint64_t epoch, uint64_t clock,
                                struct wire_writer *writer, struct draft *draft)
{
    struct ledger_entry *kind = outbound_entry(outbound, WIRE_ITEM_KIND, cargo->kind);
    struct ledger_entry *total = outbound_entry(outbound, WIRE_ITEM_AMOUNT, cargo->total);
    if ((cargo->kind && !kind) || (cargo->total && !total))
        return false;
    *draft = (struct draft){
        .stamp = {.stream = outbound->books.stream,
                  .epoch = epoch,
                  .sequence = (uint64_t)outbound->books.sent.messages + 1,
                  .time = (clock > outbound->time ? clock : outbound->time) + 1,
                  .amount = cargo->amount},
        .kind = kind,
        .total = total,
    };
    wire_write_stamp_head(writer, &draft->stamp, kind || total || lists);
    if (kind)
        wire_write_kind(writer, kind->tag, total || lists);
    if (total)
        wire_write_share(writer, total->tag, draft->stamp.amount, lists);
    return true;
}

WIRE_INLINE void outbound_book(struct outbound *outbound, const struct draft *draft,
                               uint64_t *clock)
{
    if (outbound->books.sent.messages++ == 0)
        outbound->books.first_epoch = draft->stamp.epoch;
    if (draft->kind)
        draft->kind->sum++;
    if (draft->total)
        draft->total->sum += draft->stamp.amount;
    *clock = outbound->time = draft->stamp.time;
}

/* Books a message and appends its stamp. `clock` is the sending thread's Lamport clock. Returns 0;
 * or, having changed nothing, OUTBOUND_UNKNOWN_NAME or a STILL_E* code. */
int outbound_stamp(struct outbound *outbound, const still_cargo *cargo, uint64_t epoch,
                   uint64_t *clock, struct wire_writer *writer, struct wire_stamp *stamp);

/* Makes the cargo's names known to the stream. Returns 0 or a STILL_E* code. */
int outbound_learn(struct outbound *outbound, struct labels *labels, const still_cargo *cargo);

#endif
