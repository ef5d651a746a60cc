/*
 * Running sums over messages: how many, how many of each kind, their amounts and their references.
 * A zeroed ledger is empty. Differences are ledgers too, so every sum is signed.
 */
#ifndef AGENTS_WIRE_LEDGER_H
#define AGENTS_WIRE_LEDGER_H

#include "agents/wire/stamp.h"

struct ledger_entry {
    wire_amount sum;
    wire_tag tag;
};

struct ledger {
    int64_t messages;
    int64_t references;
    struct ledger_entry *entries;
    uint32_t count;
    uint32_t capacity;
};

void ledger_free(struct ledger *ledger);
/* Makes every sum zero, keeping the memory. */
void ledger_clear(struct ledger *ledger);
bool ledger_is_zero(const struct ledger *ledger);
wire_amount ledger_sum(const struct ledger *ledger, wire_tag tag);
struct ledger_entry *ledger_append(struct ledger *ledger, wire_tag tag);

static inline struct ledger_entry *ledger_find(const struct ledger *ledger, wire_tag tag)
{
    for (uint32_t i = 0; i < ledger->count; i++)
        if (ledger->entries[i].tag == tag)
            return &ledger->entries[i];
    return NULL;
}

/* Finds or adds an entry. NULL without memory, or past LIMIT_LABELS. */
static inline struct ledger_entry *ledger_entry(struct ledger *ledger, wire_tag tag)
{
    struct ledger_entry *entry = ledger_find(ledger, tag);
    return entry ? entry : ledger_append(ledger, tag);
}

/* Adds a usual stamp whose tags the ledger has. Otherwise returns false, having changed nothing. */
WIRE_INLINE bool ledger_add_usual_stamp(struct ledger *ledger, const struct wire_stamp *stamp)
{
    struct ledger_entry *kind = stamp->kind ? ledger_find(ledger, stamp->kind) : NULL;
    struct ledger_entry *total = stamp->total ? ledger_find(ledger, stamp->total) : NULL;
    if (!stamp->usual || (stamp->kind && !kind) || (stamp->total && !total))
        return false;
    if (kind)
        kind->sum++;
    if (total)
        total->sum += stamp->amount;
    ledger->messages++;
    return true;
}

/* These add (`sign` 1) or subtract (-1). When one fails, no sum has changed. */
bool ledger_add(struct ledger *ledger, const struct ledger *other, int sign);
bool ledger_add_stamp(struct ledger *ledger, const struct wire_stamp *stamp, int sign);

void wire_write_ledger(struct wire_writer *writer, const struct ledger *ledger);
/* Replaces the sums of `ledger`, which the caller frees even if the reader fails. */
void wire_read_ledger(struct wire_reader *reader, struct ledger *ledger);

#endif
