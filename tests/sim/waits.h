/* What actors wait for, and the lock service that grants locks and pools without any stamp. */
#ifndef TESTS_SIM_WAITS_H
#define TESTS_SIM_WAITS_H

#include "tests/sim/world.h"

/* Gives the actor the needs of a deed. False if there is nothing of the sort to wait for. */
bool waits_draw(struct world *world, struct actor *actor, enum deed deed);
void waits_tally(struct world *world, const struct actor *actor);
bool waits_are_met(struct world *world, const struct actor *actor);
/* Takes what a wait that is met was for. False if a message was discarded, so that it goes on. */
bool waits_take(struct world *world, struct actor *actor);

/* A branch of a transaction neither releases nor ends while another branch is waiting. */
bool waits_can_commit(struct world *world, const struct actor *actor);
void waits_release(struct world *world, struct actor *actor);

#endif
