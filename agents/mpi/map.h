/* Pointers by 64-bit key, with open addressing: a lookup is on the path of every message. */
#ifndef AGENTS_MPI_MAP_H
#define AGENTS_MPI_MAP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct map_slot {
    uint64_t key;
    void *value; /* NULL in an empty slot. */
};

/* Zeroed, it is empty. */
struct map {
    struct map_slot *slots;
    size_t capacity;
    size_t count;
};

/* Folds a value into a hash. It gives the same on every rank. */
static inline uint64_t mix(uint64_t hash, uint64_t value)
{
    uint64_t bits = hash * UINT64_C(0x9e3779b97f4a7c15) + value + 1;
    bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
    return bits ^ bits >> 31;
}

void *map_find(const struct map *map, uint64_t key);
/* False if the key is there already, or memory has run out. */
bool map_add(struct map *map, uint64_t key, void *value);
void map_remove(struct map *map, uint64_t key);

#endif
