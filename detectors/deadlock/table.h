/* A hash table from three 32-bit numbers to a 64-bit one. A zeroed table is empty. */
#ifndef DETECTORS_DEADLOCK_TABLE_H
#define DETECTORS_DEADLOCK_TABLE_H

#include <stillpoint/detector.h>

struct triple {
    uint32_t first;
    uint32_t second;
    uint32_t third;
};

struct triple_table {
    struct triple_slot *slots;
    size_t slot_count;
    size_t used;
    bool failed; /* Memory ran out, and an addition was lost. */
};

/* 0 for a key that nothing was added to. */
uint64_t triple_get(const struct triple_table *table, struct triple key);
/* The sum stops at UINT64_MAX. */
void triple_add(struct triple_table *table, struct triple key, uint64_t amount);
void triple_table_free(struct triple_table *table);

#endif
