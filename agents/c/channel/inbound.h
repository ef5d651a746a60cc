/* A connection from a sender, on the loop. It is always read, however full the inbox is. */
#ifndef AGENTS_C_CHANNEL_INBOUND_H
#define AGENTS_C_CHANNEL_INBOUND_H

#include "agents/c/channel/channels.h"
#include "agents/c/connection.h"

struct inbound {
    struct channels *channels;
    struct connection connection;
    struct event handshake_timer;
    struct stream *stream; /* NULL until the handshake. */
    uint64_t arrived;
    bool credit_due; /* It waits for room in the socket. */
    bool ended;
    LIST_ENTRY(inbound) entry;
};

/* Takes over the socket, even when it fails. */
void inbound_start(struct channels *channels, int socket);
void inbound_send_credit(struct inbound *inbound);
/* Says goodbye, and frees it. */
void inbound_stop(struct inbound *inbound);

#endif
