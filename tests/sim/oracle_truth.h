/* Which stable properties hold now, worked out from the world alone. */
#ifndef TESTS_SIM_ORACLE_TRUTH_H
#define TESTS_SIM_ORACLE_TRUTH_H

#include "tests/sim/oracle_view.h"

/* Leaves out the stuck tasks that a message without a kind hides, now or at the view's cut. */
struct facts truth_now(const struct view *view);

#endif
