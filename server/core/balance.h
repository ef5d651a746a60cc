/* The arithmetic of one stream: from the ledgers of its ends to what is pending and what is lost.
 */
#ifndef SERVER_CORE_BALANCE_H
#define SERVER_CORE_BALANCE_H

#include "server/core/survey.h"

/* The receiver has a statement. `inbound` is NULL if that does not list the stream. */
void balance_matched(struct survey *survey, struct link *link, const struct wire_inbound *inbound);
/* The receiver is a tombstone. */
void balance_gone(struct survey *survey, struct link *link);
void balance_orphan(struct survey *survey, struct link *link);

/* Whether a RETIRE has made `share` the sender's `settled`. */
bool balance_shows_settled(const struct wire_outbound *outbound, const struct ledger *share);
bool balance_has_amounts(const struct ledger *ledger);
bool balance_is_equal(const struct ledger *a, const struct ledger *b);
/* Whether some set of messages has these sums. */
bool balance_is_possible(const struct ledger *ledger);
bool balance_began_before(const struct wire_outbound *outbound, uint64_t epoch);
/* Like ledger_add(), but a failure puts the link in doubt. */
void balance_add(struct survey *survey, struct link *link, struct ledger *sum,
                 const struct ledger *part, int sign);
/* Divides the link's `pending` into those with these stamps and the unread, and checks its sums. */
void balance_list_pending(struct survey *survey, struct link *link, struct wire_span stamps);

#endif
