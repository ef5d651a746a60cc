/* A group's part of the inbox: tells its order what has come, and finds what may be received. */
#ifndef AGENTS_C_CHANNEL_HOLDBACK_H
#define AGENTS_C_CHANNEL_HOLDBACK_H

#include "agents/c/channel/multicast.h"

/* With the inbox's lock held, which the first must leave through sleepers_unlock(). */

/* These checked frames have been added to the member's stream. */
void holdback_arrive(struct member *member, struct wire_span frames);
/* The stream whose first message is next. Otherwise STILL_EAGAIN or STILL_EGROUP. */
int holdback_next(still_multicast *multicast, struct stream **stream);

/* These take the lock. */

void holdback_hear_promise(struct member *member, uint64_t time);
/* Nothing more will come from the member. */
void holdback_lose(struct member *member);
/* The group has formed or failed. */
void holdback_reconsider(still_multicast *multicast);

/* Takes the order's header off a message's payload. False if it has none. */
bool holdback_strip(const struct member *member, struct wire_span *payload);

#endif
