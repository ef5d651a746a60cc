#include "server/core/topic.h"

#include "server/core/balance.h"

/* A successor will not get what went to its predecessor, but only a subscriber that has looked for
 * more can show that there is none. */
static bool gives_up(const struct link *link, const struct wire_inbound *inbound)
{
    if (link->outbound->flags & WIRE_OUTBOUND_ABANDONED)
        return true;
    /* While a publisher was given up, its subscribers may have dropped their record of it. */
    uint64_t since = state_later(link->receiver->since, link->sender ? link->sender->returned : 0);
    return balance_began_before(link->outbound, since) && inbound->highest == 0 &&
           !link->receiver->report->busy;
}

static void add_subscriber(struct survey *survey, size_t index, const struct share *share)
{
    static const struct wire_inbound nothing;
    if (share->statement == share->member->final)
        return;
    struct link *link = sharing_add_branch(survey, index, LINK_TO_SUBSCRIBER, share->member);
    if (!link)
        return;
    const struct arrival *arrival = statement_inbound(share->statement, link->stream);
    const struct wire_inbound *inbound = arrival ? &arrival->wire : &nothing;
    int64_t passed = (int64_t)inbound->highest, sent = link->outbound->sent.messages;
    if (passed > sent) {
        survey_doubt_link(survey, link, "delivered more than was sent before the cut");
        survey->links[index].doubtful = true;
        return;
    }
    /* Which messages a subscriber passed over is not known, so neither are the kinds of the rest.
     */
    link->received = inbound->received.messages < passed ? inbound->received.messages : passed;
    link->lost.messages = passed - link->received;
    link->outstanding.messages = link->pending.messages = link->unread.messages = sent - passed;
    link->uncertain = passed < sent;
    survey->links[index].uncertain |= link->uncertain;

    link->flags = WIRE_COLLECT_FANOUT;
    if (passed < sent && gives_up(link, inbound))
        link->flags |= WIRE_COLLECT_ABANDON;
    /* Any question tells a receiver that the stream is an orphan no longer. */
    link->wanted = link->flags & WIRE_COLLECT_ABANDON ||
                   (link->sender && link->sender->returned >= survey->epoch);
}

void topic_balance(struct survey *survey, size_t index, struct shares arrivals,
                   struct shares subscriptions)
{
    survey->links[index].uncertain = !survey->whole;
    for (size_t i = 0; i < subscriptions.count; i++)
        if (i == 0 || subscriptions.items[i].member != subscriptions.items[i - 1].member)
            add_subscriber(survey, index, &subscriptions.items[i]);
    for (size_t i = 0; i < arrivals.count; i++) {
        const struct share *share = &arrivals.items[i];
        if (share->arrival->wire.received.messages > 0 && !share->arrival->wire.declares)
            add_subscriber(survey, index, share);
    }
}
