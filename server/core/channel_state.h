/* What a snapshot shows of a stream. All that assembly knows of channels comes through here. */
#ifndef SERVER_CORE_CHANNEL_STATE_H
#define SERVER_CORE_CHANNEL_STATE_H

#include "server/core/survey.h"

/* It borrows from the link. Zeroed, it is a channel that is not shown. */
struct channel_state {
    bool shown;
    bool has_sent;
    bool has_received;
    uint64_t sent;
    uint64_t received;
    /* The pending messages: their sums, those that are listed, and the sums of the rest. */
    struct ledger pending;
    struct wire_span stamps;
    struct ledger unread;
    struct ledger lost;
};

struct channel_state channel_state_of(const struct link *link);

#endif
