/* The storm, which injects faults of membership and of hosts, and the operator who cleans up. */
#ifndef TESTS_SIM_FAULTS_H
#define TESTS_SIM_FAULTS_H

#include <stillpoint/detector.h>

#include "tests/sim/world.h"

void faults_begin(struct world *world);
/* The operator restarts or forgets what a snapshot misses, if it is really gone. */
void faults_attend(struct world *world, const still_snapshot *snapshot);

#endif
