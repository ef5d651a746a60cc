/*
 * What never reached a receiver that is gone. Its successor may get it after all, when the sender's
 * ledger is no more, so a tombstone with a name in brackets keeps the little that is then needed.
 */
#ifndef SERVER_CORE_UNDELIVERED_H
#define SERVER_CORE_UNDELIVERED_H

#include "server/core/survey.h"

/* Fences off what the link has carried so far. */
void undelivered_fence(struct coordinator *coordinator, const struct link *link);
/* Whether that made this tombstone. Its `since` is then the last message behind the fence. */
bool undelivered_is_fence(const struct tombstone *tombstone);

/* Notes which name an amount in the residue's `lost` was meant for. */
void undelivered_keep(struct coordinator *coordinator, struct wire_span to, wire_tag total,
                      wire_amount amount);
/* The name has a new holder: writes those amounts off, as settling would have. */
void undelivered_write_off(struct coordinator *coordinator, const char *name);

#endif
