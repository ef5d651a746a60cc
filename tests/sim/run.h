/* One seed's run: a storm of faults, then calm until the application rests and all is found. */
#ifndef TESTS_SIM_RUN_H
#define TESTS_SIM_RUN_H

#include "tests/sim/world.h"

/* Overwrites the world, and adds to the coverage. False, with the world's `failure`, if it fails.
 */
bool run_seed(struct world *world, uint64_t seed, bool tracing, struct coverage *coverage);

#endif
