/* Which stable properties hold now, worked out from the world alone. */
#ifndef TESTS_SIM_ORACLE_TRUTH_H
#define TESTS_SIM_ORACLE_TRUTH_H

#include "tests/sim/oracle_view.h"

struct facts truth_now(struct world *world);

#endif
