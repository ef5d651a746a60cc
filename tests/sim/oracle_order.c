/* A group's messages come after their causes, in one order if it is total, and none is withheld.
 * Causes are worked out from what was sent and taken, and never from a clock. */
#include "tests/sim/oracle.h"

void oracle_see_multicast(struct world *world, struct life *sender, struct multicast *multicast)
{
    multicast->causes = sender->group_past;
    sender->group_past |= bit((int)(multicast - world->multicasts));
}

void oracle_see_delivery(struct world *world, struct life *life, const struct multicast *multicast)
{
    int number = (int)(multicast - world->multicasts);
    int place = __builtin_popcountll(life->group_delivered);
    uint64_t missed = multicast->causes & ~life->group_delivered;
    if (missed)
        world_fail(world, "order: " LIFE " takes g%d before its cause g%d", LIFE_OF(life), number,
                   __builtin_ctzll(missed));
    life->group_delivered |= bit(number);
    life->group_past |= bit(number) | multicast->causes;
    if (world->scenario.ordering != TOTAL)
        return;
    if (place == world->agreed_count)
        world->agreed[world->agreed_count++] = number;
    if (world->agreed[place] != number)
        world_fail(world, "order: " LIFE " takes g%d where another took g%d", LIFE_OF(life), number,
                   world->agreed[place]);
}

void oracle_see_drained(struct world *world, const struct life *life, bool holds_more, bool told)
{
    bool crash = false;
    for (int founder = 0; founder < world->scenario.founders; founder++)
        crash |= world->lives[founder].fate == CRASHED;
    if (holds_more && !told)
        world_fail(world, "order: " LIFE " holds a message back for ever", LIFE_OF(life));
    if (!crash && __builtin_popcountll(life->group_delivered) != world->multicast_count)
        world_fail(world, "order: " LIFE " misses a message, though nobody crashed", LIFE_OF(life));
    world->coverage->counts[GROUP_BROKEN] += told;
}
