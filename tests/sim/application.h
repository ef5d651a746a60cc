/* A random application: actors that each do a limited number of random deeds, and then rest. */
#ifndef TESTS_SIM_APPLICATION_H
#define TESTS_SIM_APPLICATION_H

#include "tests/sim/world.h"

/* Starts a new life under a name that has none running. */
void application_start(struct world *world, int name);
void application_end(struct world *world, struct life *life, enum fate fate);
/* Schedules each blocked actor that can now go on. Call it after any change that may free one. */
void application_stir(struct world *world);
/* Makes an active actor spin for ever in the middle of a transfer. */
bool application_hang(struct world *world, struct actor *actor);
/* Leaves each actor only a little more to do. */
void application_wind_down(struct world *world);
/* Whether no actor will move unless a message arrives. */
bool application_is_at_rest(struct world *world);

#endif
