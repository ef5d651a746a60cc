/*
 * Holds each snapshot and its verdicts against the world. It sees the snapshot through the public
 * detector header and the results as text, and is built without the cores and the detectors.
 */
#ifndef TESTS_SIM_ORACLE_H
#define TESTS_SIM_ORACLE_H

#include <stillpoint/detector.h>

#include "tests/sim/world.h"

enum detector { DEADLOCK, TERMINATION, GARBAGE, TOTALS, DETECTORS };

struct finding {
    still_verdict verdict;
    const char *json;
    size_t length;
};

void oracle_open(struct world *world);
void oracle_free(struct world *world);

/* `streams` has the id of each of the snapshot's channels. */
void oracle_check(struct world *world, const still_snapshot *snapshot, const uint32_t *streams,
                  const struct finding findings[DETECTORS]);

/* Each of these comes just before the thing itself. */
void oracle_see_cut(struct world *world, struct life *life, uint64_t epoch);
void oracle_see_move(struct world *world, const struct actor *actor);
void oracle_see_receipt(struct world *world, const struct life *life, const struct message *message,
                        enum receipt receipt);
void oracle_see_answer(struct world *world, struct life *life, struct route *route, uint64_t epoch,
                       bool closed, bool settled);
void oracle_see_multicast(struct world *world, struct life *sender, struct multicast *multicast);
void oracle_see_delivery(struct world *world, struct life *life, const struct multicast *multicast);
/* A life begins or ends, which may rightly undo a finding: that is how deadlocks are broken. */
void oracle_see_upheaval(struct world *world);

/* The run is over, and a member has taken all that it was offered. It may have been `told` that the
 * rest will never come. */
void oracle_see_drained(struct world *world, const struct life *life, bool holds_more, bool told);

/* The application is not at rest. */
void oracle_see_unrest(struct world *world);
/* Whether it has been at rest, without faults, for long enough that all must have been found. */
bool oracle_is_satisfied(const struct world *world);

/* As an agent stamps a message, and as one with a flight recorder accepts it for the first time. */
void oracle_see_stamp(struct life *life, struct message *message);
void oracle_see_accept(struct life *life, const struct message *message);

#endif
