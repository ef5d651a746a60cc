/* The application's heap. A process can use only the references that it holds as roots. */
#ifndef TESTS_SIM_OBJECTS_H
#define TESTS_SIM_OBJECTS_H

#include "tests/sim/world.h"

/* A random member of a set, or NONE. */
int objects_pick(struct world *world, uint64_t set);
void objects_mutate(struct world *world, struct life *life);
/* Its objects and roots end with a life. */
void objects_abandon(struct world *world, struct life *life);

#endif
