/*
 * A process's inbound streams by id. Finding one takes no lock, and may run beside one caller that
 * adds; so a table that has been outgrown is kept until the next cut, when nobody is reading.
 */
#ifndef AGENTS_CORE_DIRECTORY_H
#define AGENTS_CORE_DIRECTORY_H

#include <stdatomic.h>

#include "agents/core/inbound.h"

struct directory_table {
    struct directory_table *outgrown;
    size_t mask;
    _Atomic(struct inbound *) slots[];
};

struct directory {
    _Atomic(struct directory_table *) table;
    size_t count;
};

static inline size_t directory_home(const struct directory_table *table, uint32_t stream)
{
    return (size_t)((stream * UINT64_C(0x9e3779b97f4a7c15)) >> 40) & table->mask;
}

static inline struct inbound *directory_find(struct directory *directory, uint32_t stream)
{
    struct directory_table *table = atomic_load_explicit(&directory->table, memory_order_acquire);
    if (!table)
        return NULL;
    for (size_t slot = directory_home(table, stream);; slot = (slot + 1) & table->mask) {
        struct inbound *inbound = atomic_load_explicit(&table->slots[slot], memory_order_acquire);
        if (!inbound || inbound->books.stream == stream)
            return inbound;
    }
}

/* Takes over a stream that is not there yet, unless memory or LIMIT_STREAMS runs out. */
bool directory_add(struct directory *directory, struct inbound *inbound);

/* The rest need the directory to themselves. */

/* Each stream in turn, from a cursor of 0, and then NULL. */
struct inbound *directory_next(struct directory *directory, size_t *cursor);
/* Removes and frees a stream that is there. */
void directory_remove(struct directory *directory, struct inbound *inbound);
void directory_drop_outgrown(struct directory *directory);
void directory_free(struct directory *directory);

#endif
