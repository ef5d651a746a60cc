#include "tests/sim/objects.h"

enum mutation { ALLOCATE, STORE, ERASE, LOAD, DROP, MUTATIONS };

int objects_pick(struct world *world, uint64_t set)
{
    if (set == 0)
        return NONE;
    for (int skip = roll(world, __builtin_popcountll(set)); skip > 0; skip--)
        set &= set - 1;
    return __builtin_ctzll(set);
}

static uint64_t pick_bit(struct world *world, uint64_t set)
{
    return set ? bit(objects_pick(world, set)) : 0;
}

void objects_mutate(struct world *world, struct life *life)
{
    enum mutation mutation = (enum mutation)roll(world, MUTATIONS);
    int local = objects_pick(world, life->roots & life->objects);
    if (mutation == DROP) {
        life->roots &= ~pick_bit(world, life->roots);
    } else if (mutation == ALLOCATE || local == NONE) {
        if (world->object_count == OBJECTS)
            return;
        life->objects |= bit(world->object_count);
        life->roots |= bit(world->object_count++);
    } else if (mutation == STORE) {
        world->references[local] |= pick_bit(world, life->roots);
    } else if (mutation == ERASE) {
        world->references[local] &= ~pick_bit(world, world->references[local]);
    } else {
        life->roots |= pick_bit(world, world->references[local]);
    }
}

void objects_abandon(struct world *world, struct life *life)
{
    for (int object = 0; object < world->object_count; object++)
        if (life->objects & bit(object))
            world->references[object] = 0;
    life->objects = life->roots = 0;
}
