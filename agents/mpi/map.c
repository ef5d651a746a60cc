#include "agents/mpi/map.h"

#include <stdlib.h>

enum { FIRST_CAPACITY = 64 };

static size_t home_of(const struct map *map, uint64_t key)
{
    return (size_t)(key * UINT64_C(0x9e3779b97f4a7c15) >> 32) & (map->capacity - 1);
}

/* The key's slot, or the empty one where it belongs. */
static size_t position_of(const struct map *map, uint64_t key)
{
    size_t position = home_of(map, key);
    while (map->slots[position].value && map->slots[position].key != key)
        position = (position + 1) & (map->capacity - 1);
    return position;
}

void *map_find(const struct map *map, uint64_t key)
{
    return map->count ? map->slots[position_of(map, key)].value : NULL;
}

static bool grow(struct map *map)
{
    struct map grown = {.capacity = map->capacity ? map->capacity * 2 : FIRST_CAPACITY,
                        .count = map->count};
    grown.slots = calloc(grown.capacity, sizeof *grown.slots);
    if (!grown.slots)
        return false;
    for (size_t i = 0; i < map->capacity; i++)
        if (map->slots[i].value)
            grown.slots[position_of(&grown, map->slots[i].key)] = map->slots[i];
    free(map->slots);
    *map = grown;
    return true;
}

bool map_add(struct map *map, uint64_t key, void *value)
{
    if (map->count * 2 >= map->capacity && !grow(map))
        return false;
    struct map_slot *slot = &map->slots[position_of(map, key)];
    if (slot->value)
        return false;
    *slot = (struct map_slot){key, value};
    map->count++;
    return true;
}

void map_remove(struct map *map, uint64_t key)
{
    if (!map_find(map, key))
        return;
    size_t mask = map->capacity - 1, hole = position_of(map, key);
    /* Whatever had to step over the hole moves into it. */
    for (size_t next = (hole + 1) & mask; map->slots[next].value; next = (next + 1) & mask) {
        if (((next - home_of(map, map->slots[next].key)) & mask) >= ((next - hole) & mask)) {
            map->slots[hole] = map->slots[next];
            hole = next;
        }
    }
    map->slots[hole].value = NULL;
    map->count--;
}
