/* A queue holds what no consumer had at its cut, and no subscriber is shown further on than it is.
 */
#include <string.h>

#include "tests/sim/oracle_view.h"

static bool was_taken_before_cut(const struct view *view, struct taking taking)
{
    const struct cut *cut = taking.life ? view->cuts[taking.life->index] : NULL;
    return cut ? taking.at < cut->at : taking.life && taking.life->farewell_at;
}

struct backlog {
    int64_t sent;
    int64_t count;
    int64_t amount;
    int64_t references;
};

static bool has_carried_references(const struct view *view, const struct route *route)
{
    for (const struct message *message = route->first;
         message && message->epoch < view->snapshot->epoch; message = message->next)
        if (message->reference != NONE)
            return true;
    return false;
}

static struct backlog true_backlog(const struct view *view, const struct route *route)
{
    struct backlog backlog = {0};
    for (const struct message *message = route->first;
         message && message->epoch < view->snapshot->epoch; message = message->next) {
        backlog.sent++;
        if (was_taken_before_cut(view, message->takings[0]) ||
            was_taken_before_cut(view, message->takings[1]))
            continue;
        backlog.count++;
        backlog.amount += message->amount;
        backlog.references += message->reference != NONE;
    }
    return backlog;
}

static struct backlog shown_backlog(const still_snapshot *snapshot,
                                    const still_snapshot_channel *channel)
{
    struct backlog backlog = {.sent = (int64_t)channel->sent,
                              .count = (int64_t)still_pending(channel) + (int64_t)channel->lost,
                              .amount =
                                  sum_amounts(snapshot->unread_amounts, channel->unread_amounts) +
                                  sum_amounts(snapshot->lost_amounts, channel->lost_amounts),
                              .references = (int64_t)channel->unread_refs};
    STILL_EACH (i, channel->messages) {
        backlog.amount += sum_amounts(snapshot->message_amounts, snapshot->messages[i].amounts);
        backlog.references += snapshot->messages[i].refs.count;
    }
    return backlog;
}

static void check_queue(struct view *view, const struct route *route,
                        const still_snapshot_channel *channel)
{
    struct world *world = view->world;
    struct backlog truth = true_backlog(view, route);
    if (!channel) {
        /* A living sender's stream is retired only if it has lost no amount. */
        const struct cut *cut = view->cuts[route->from->index];
        if (route->from->farewell_at && (!cut || cut == &route->from->final_cut))
            view->lost_amount += truth.amount;
        return;
    }
    struct backlog shown = shown_backlog(view->snapshot, channel);
    view->lost_amount += sum_amounts(view->snapshot->lost_amounts, channel->lost_amounts);
    view->hides_references |= channel->unread_refs > 0;
    view->has_uncertain_queue |= channel->uncertain;
    if (shown.sent < truth.sent)
        tally(world, CHECKED_QUEUE_WRITTEN_OFF);
    if (channel->lost > 0 && !route->abandoned && !world->rebased)
        world_fail(world, "queue: %x shows losses that nobody declared", route->stream);
    bool may_hide = still_pending(channel) > 0 && has_carried_references(view, route);
    if (may_hide && channel->unread_refs == 0)
        world_fail(world, "queue: %x vouches for references that a redelivery could cancel",
                   route->stream);
    if (world->rebased || view->snapshot->missing_count > 0 || route->redelivered)
        return;
    if (channel->lost > 0 || (may_hide && shown.references == truth.references + 1))
        truth.references = shown.references;
    if (memcmp(&shown, &truth, sizeof shown) != 0)
        world_fail(world, "queue: %x shows %lld messages with %lld, not %lld with %lld",
                   route->stream, (long long)shown.count, (long long)shown.amount,
                   (long long)truth.count, (long long)truth.amount);
    world->coverage->counts[CHECKED_QUEUE_IN_FLIGHT] += channel->messages.count > 0;
    world->coverage->counts[CHECKED_QUEUE_UNREAD] += channel->unread > 0;
    world->coverage->counts[CHECKED_QUEUE_LOST] += channel->lost > 0;
}

static void check_subscriber(struct view *view, const struct route *route,
                             const still_snapshot_channel *channel)
{
    const struct life *life = view->lives[route->to];
    uint64_t coming = 0;
    for (const struct message *message = route->first;
         message && message->epoch < view->snapshot->epoch; message = message->next) {
        uint64_t taken = taken_at(message, life);
        coming += message->sent_at > life->born_at &&
                  (taken ? taken > view->cuts[life->index]->at : message->copies > 0);
    }
    if (!view->world->rebased && channel->unread < coming)
        world_fail(view->world, "topic: %x shows %llu unread for " LIFE ", but %llu are coming",
                   route->stream, (unsigned long long)channel->unread, LIFE_OF(life),
                   (unsigned long long)coming);
    view->world->coverage->counts[CHECKED_SUBSCRIBER] += coming > 0;
}

void check_shared(struct view *view, const struct route *route, const uint32_t *streams)
{
    const still_snapshot *snapshot = view->snapshot;
    const still_snapshot_channel *queue = NULL;
    for (size_t i = 0; i < snapshot->channel_count; i++) {
        const still_snapshot_channel *channel = &snapshot->channels[i];
        if (streams[i] != route->stream)
            continue;
        if (channel->sharing == STILL_CHANNEL_QUEUE)
            queue = channel;
        else if (channel->sharing == STILL_CHANNEL_FANOUT && route->to < NAMES &&
                 strcmp(still_text(snapshot, channel->to), process_names[route->to]) == 0)
            check_subscriber(view, route, channel);
    }
    if (route->transport == QUEUE_LINK)
        check_queue(view, route, queue);
}
