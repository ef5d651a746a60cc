/* The sockets of still_listen(): bound by the caller's thread, then served by the loop. */
#ifndef AGENTS_C_CHANNEL_LISTENER_H
#define AGENTS_C_CHANNEL_LISTENER_H

#include "agents/c/channel/channels.h"

/* On the loop: starts to accept on those that are new. */
void listeners_start(struct channels *channels);
/* On the loop: closes and frees them all. */
void listeners_stop(struct channels *channels);

#endif
