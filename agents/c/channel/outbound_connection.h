/* A channel's connection to its receiver: dialing, the greeting, and what the receiver says. All of
 * it runs on the agent's loop, for outbound_tend(). */
#ifndef AGENTS_C_CHANNEL_OUTBOUND_CONNECTION_H
#define AGENTS_C_CHANNEL_OUTBOUND_CONNECTION_H

#include "agents/c/channel/outbound.h"

enum { FIRST_BACKOFF_MS = 5, LONGEST_BACKOFF_MS = 500, REFUSED_BACKOFF_MS = 5000 };

void outbound_set_state(still_channel *channel, enum channel_state state);
void outbound_dial(still_channel *channel);
void outbound_disconnect(still_channel *channel, enum channel_state state);
/* Disconnects, and sets when to dial again. */
void outbound_fail(still_channel *channel, const char *reason);
/* Says nothing for a count of 0. */
void outbound_log_loss(still_channel *channel, uint64_t count, const char *reason);

#endif
