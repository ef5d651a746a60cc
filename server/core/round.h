/* The course of one round: START, the reports, COLLECT, the snapshot and its judgement. */
#ifndef SERVER_CORE_ROUND_H
#define SERVER_CORE_ROUND_H

#include "server/core/state.h"

/* Handles a frame from an admitted member, who may be expelled or gone afterwards. */
void round_take_frame(struct coordinator *coordinator, struct member *member,
                      struct wire_span frame);
void round_judged(struct coordinator *coordinator, uint64_t epoch, bool confirm);
/* Stops waiting for a member. */
void round_excuse(struct coordinator *coordinator, struct member *member);
/* Does all that is due. */
void round_advance(struct coordinator *coordinator);
uint64_t round_deadline(const struct coordinator *coordinator);
/* Whether jumping to an agent's epoch would leave room for the rounds after it. */
bool round_epoch_is_credible(const struct coordinator *coordinator, uint64_t epoch);
void round_free(struct coordinator *coordinator);

#endif
