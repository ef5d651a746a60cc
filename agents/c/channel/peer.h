/* What this process knows of the others, by name. The inbox's lock guards it. */
#ifndef AGENTS_C_CHANNEL_PEER_H
#define AGENTS_C_CHANNEL_PEER_H

#include <stdatomic.h>
#include <sys/queue.h>

#include <stillpoint/channel.h>

#include "agents/wire/bytes.h"

struct peer {
    struct wire_span name; /* Terminated. It comes first, as the key of the tree. */
    uint64_t incarnation;  /* The latest to shake hands, or 0. */
    atomic_bool left;      /* That one has said goodbye. It may be read without the lock. */
    size_t references;
    TAILQ_ENTRY(peer) absent;
    LIST_HEAD(, still_channel) channels; /* To it. For the loop alone, without the lock. */
};

struct peers {
    void *tree;
    TAILQ_HEAD(, peer) absent; /* Those without references, oldest first. */
    size_t absent_count;
};

void peers_init(struct peers *peers);
void peers_free(struct peers *peers);
/* Finds or adds a peer, and takes a reference. Returns 0, STILL_ENAME or STILL_ENOMEM. */
int peer_hold(struct peers *peers, struct wire_span name, struct peer **peer);
void peer_release(struct peers *peers, struct peer *peer);

#endif
