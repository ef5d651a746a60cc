/* On the loop: who is in a group, from the handshakes and goodbyes on its channels. */
#ifndef AGENTS_C_CHANNEL_MEMBERS_H
#define AGENTS_C_CHANNEL_MEMBERS_H

#include "agents/c/channel/multicast.h"

/* For a hello that names a group: the member that sent it, or NULL and why it is declined. */
struct member *member_admit(struct channels *channels, const struct wire_channel_hello *hello,
                            enum wire_objection *objection);

/* Answers to this process's own hello. The first returns whether the connection may be used, and
 * the second why it ends. */
bool member_welcomed(struct member *member, uint64_t incarnation);
const char *member_declined(struct member *member, const struct wire_channel_decline *decline);

/* The member takes no more messages. Those that it has sent may still be arriving. */
void member_depart(struct member *member);
/* Its stream has lost its connection; if it has `ended`, for good. */
void member_detached(struct member *member, bool ended);

#endif
