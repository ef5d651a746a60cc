/* Receiving, for callers within the library. */
#ifndef AGENTS_C_CHANNEL_RECEIVE_H
#define AGENTS_C_CHANNEL_RECEIVE_H

#include <stillpoint/channel.h>

/* still_receive_at(), which also ends if `from` is no longer this incarnation (unless it is 0). */
int receive_reply(still_agent *agent, const still_receive_options *options, uint64_t incarnation,
                  still_message *message, const char *where);

#endif
