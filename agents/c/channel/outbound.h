/* The loop's part of a channel's sending end: connecting, resuming, credit and the end. */
#ifndef AGENTS_C_CHANNEL_OUTBOUND_H
#define AGENTS_C_CHANNEL_OUTBOUND_H

#include "agents/c/channel/channel.h"

/* Does whatever is due. It frees a closed channel that has nothing more to do. */
void outbound_tend(still_channel *channel);
/* After news of the peer or of this agent: wakes blocked senders, and cuts short any back-off. */
void outbound_reconsider(still_channel *channel);
void outbound_take_local_credit(still_channel *channel);
/* Whether all that it can deliver has arrived. */
bool outbound_is_flushed(still_channel *channel);
/* Says goodbye. The handle stays valid. */
void outbound_stop(still_channel *channel);

#endif
