/* Snapshots as documents: what `export` writes must give `check` the verdicts that `serve` gave. */
#ifndef TESTS_SIM_ROUND_TRIP_H
#define TESTS_SIM_ROUND_TRIP_H

#include "server/judge/judge.h"
#include "tests/sim/world.h"

void round_trip_check(struct world *world, const still_snapshot *snapshot,
                      const struct judgement *judgement);
/* Prints the document and its result line, for a trace. */
void round_trip_print(const still_snapshot *snapshot, const struct judgement *judgement);

#endif
