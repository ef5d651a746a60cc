#include "server/core/channel_state.h"

static bool is_shown(const struct link *link)
{
    switch (link->type) {
    case LINK_ORPHAN:
        return link->pending.messages > 0;
    case LINK_TO_FOLDED:
        return link->lost.messages > 0;
    case LINK_TO_FORGOTTEN:
    case LINK_TO_TOPIC:
    case LINK_TO_CONSUMER:
        return false;
    default:
        return true;
    }
}

/* A job that two consumers took cancels a pending one's references, until the queue looks empty. */
static struct ledger unread_of(const struct link *link)
{
    struct ledger unread = link->unread;
    if (link->type == LINK_TO_QUEUE && link->outbound && link->pending.messages > 0 &&
        link->outbound->sent.references > 0 && unread.references <= 0)
        unread.references = 1;
    return unread;
}

struct channel_state channel_state_of(const struct link *link)
{
    if (!is_shown(link))
        return (struct channel_state){0};
    int64_t sent = link->outbound ? link->outbound->sent.messages - link->written_off.messages : 0;
    return (struct channel_state){
        .shown = true,
        .has_sent = link->outbound && sent >= 0,
        /* A doubt says more than counts that disagree would. */
        .has_received = link->outbound && link->type != LINK_TO_MISSING && !link->doubtful &&
                        link->received >= 0,
        .sent = sent > 0 ? (uint64_t)sent : 0,
        .received = link->received > 0 ? (uint64_t)link->received : 0,
        .pending = link->pending,
        .stamps = link->stamps,
        .unread = unread_of(link),
        .lost = link->lost,
    };
}
