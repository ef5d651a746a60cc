/* The parts of a send, for one that goes on several channels. */
#ifndef AGENTS_C_CHANNEL_SEND_H
#define AGENTS_C_CHANNEL_SEND_H

#include "agents/c/channel/channel.h"

/* With the lock held: 0 if a message may be put now, STILL_EAGAIN if later, or another error. */
int channel_claim_room(still_channel *channel, const char *where);
/* Waits until a claim may succeed, and then gives up one of `debts`, which the caller has added. */
int channel_await_room(still_channel *channel, const char *where);
/* With the lock held: queues `header` and `payload` as one message, and sees that it is written. */
int channel_put_and_unlock(still_channel *channel, struct wire_span header,
                           struct wire_span payload, const still_cargo *cargo);

#endif
