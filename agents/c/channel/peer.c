#include "agents/c/channel/peer.h"

#include <search.h>
#include <stdlib.h>

#include "agents/wire/frame.h"

static int compare_names(const void *left, const void *right)
{
    const struct wire_span *a = left;
    const struct wire_span *b = right;
    if (a->size != b->size)
        return a->size < b->size ? -1 : 1;
    return memcmp(a->bytes, b->bytes, a->size);
}

void peers_init(struct peers *peers)
{
    *peers = (struct peers){0};
    TAILQ_INIT(&peers->absent);
}

void peers_free(struct peers *peers)
{
    tdestroy(peers->tree, free);
}

static int add(struct peers *peers, struct wire_span name, struct peer **added)
{
    if (!wire_is_process_name(name))
        return STILL_ENAME;
    struct peer *peer = calloc(1, sizeof *peer + name.size + 1);
    if (!peer)
        return STILL_ENOMEM;
    peer->name = (struct wire_span){memcpy(peer + 1, name.bytes, name.size), name.size};
    peer->references = 1;
    if (!tsearch(peer, &peers->tree, compare_names)) {
        free(peer);
        return STILL_ENOMEM;
    }
    *added = peer;
    return 0;
}

int peer_hold(struct peers *peers, struct wire_span name, struct peer **peer)
{
    struct peer **found = tfind(&name, &peers->tree, compare_names);
    if (!found)
        return add(peers, name, peer);
    *peer = *found;
    if ((*peer)->references++ == 0) {
        TAILQ_REMOVE(&peers->absent, *peer, absent);
        peers->absent_count--;
    }
    return 0;
}

void peer_release(struct peers *peers, struct peer *peer)
{
    if (--peer->references > 0)
        return;
    TAILQ_INSERT_TAIL(&peers->absent, peer, absent);
    if (++peers->absent_count <= LIMIT_ABSENT_PEERS)
        return;
    struct peer *oldest = TAILQ_FIRST(&peers->absent);
    TAILQ_REMOVE(&peers->absent, oldest, absent);
    peers->absent_count--;
    tdelete(oldest, &peers->tree, compare_names);
    free(oldest);
}
