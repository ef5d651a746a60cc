/*
 * Counted waits, for messages that can carry no stamp. A process keeps tallies of what it has done,
 * under keys that it and its peers agree on, and which stand still while it waits. A counted
 * condition is met once the named process's tallies under its keys add up to its `count`.
 */
#ifndef AGENTS_WIRE_COUNTED_H
#define AGENTS_WIRE_COUNTED_H

#include "agents/wire/bytes.h"

enum { WIRE_COUNTED_KEYS = 4 };

struct wire_counted {
    uint64_t scope; /* Tallies of another scope, such as another job's, prove nothing. */
    size_t key_count;
    uint64_t keys[WIRE_COUNTED_KEYS];
    /* The waiter's own, by rising key. Only those in the first condition of its first task count.
     */
    struct wire_span tallies;
};

void wire_write_counted(struct wire_writer *writer, const struct wire_counted *counted);
bool wire_read_counted(struct wire_span span, struct wire_counted *counted);

void wire_write_tally(struct wire_writer *tallies, uint64_t key, uint64_t count);
/* 0 if the key is absent. */
uint64_t wire_find_tally(struct wire_span tallies, uint64_t key);

#endif
