/* Every cut is consistent, and every channel holds exactly what crossed it. */
#include <stdlib.h>
#include <string.h>

#include "tests/sim/oracle_view.h"

struct sums {
    int64_t count;
    int64_t amount;
    int64_t kinds[KINDS];
    int64_t references;
};

struct contents {
    int64_t listed;
    uint64_t fingerprint; /* Of the listed messages, in any order. */
    struct sums unread;
    int64_t lost;
    int64_t lost_amount;
};

void check_cut(const struct view *view)
{
    struct world *world = view->world;
    for (int i = 0; i < world->message_count; i++) {
        const struct message *message = &world->messages[i];
        const struct cut *sender = view->cuts[message->route->from->index];
        EACH_OF(taking, message->takings, COPIES)
        {
            const struct cut *receiver = taking->life ? view->cuts[taking->life->index] : NULL;
            if (sender && receiver && taking->at < receiver->at && message->sent_at > sender->at)
                world_fail(world, "cut: m%d was received before the cut but sent after it", i);
        }
    }
}

void oracle_see_answer(struct world *world, struct life *life, struct route *route, uint64_t epoch,
                       bool closed, bool settled)
{
    TRACE(world, LIFE " answers for %x:%s%s", LIFE_OF(life), route->stream, closed ? " closed" : "",
          settled ? " settled" : "");
    if (is_shared(route))
        return;
    struct taking now = {life, world_moment(world)};
    route->answered_by = life;
    route->answered_epoch = epoch;
    route->answered_at = now.at;
    route->ever_settled |= settled;
    if (settled && !world->rebased)
        world_fail(world, "channel: %x was settled though no process was replaced", route->stream);
    for (struct message *message = route->first; message; message = message->next) {
        bool in_inbox = route->transport == MANAGED && message->arrival.life == life;
        if (message->epoch >= epoch || taken_at(message, life) || in_inbox ||
            message->written_off.life == life)
            continue;
        if (settled)
            message->written_off = now;
        else if (closed && message->copies > 0)
            world_fail(world, "channel: m%td is given up as lost while it is on its way",
                       message - world->messages);
        else if (closed && message->lost.life != life)
            message->lost = now;
    }
}

static uint64_t fingerprint(int kind, int64_t amount, int reference)
{
    uint64_t state = ((uint64_t)amount * KINDS + (uint64_t)kind) << 8 | (uint8_t)reference;
    return random_next(&state);
}

static int kind_named(const struct view *view, still_name name)
{
    const char *text = still_text(view->snapshot, name);
    for (int kind = KIND_ORDER; kind < KINDS; kind++)
        if (strcmp(text, kind_names[kind]) == 0 || strcmp(text, view->world->kind_tags[kind]) == 0)
            return kind;
    return KIND_PLAIN;
}

static struct contents read_channel(const struct view *view, const still_snapshot_channel *channel)
{
    const still_snapshot *snapshot = view->snapshot;
    struct contents shown = {0};
    if (!channel)
        return shown;
    STILL_EACH (i, channel->messages) {
        const still_snapshot_message *message = &snapshot->messages[i];
        int reference = NONE;
        STILL_EACH (k, message->refs)
            reference = (int)strtol(still_text(snapshot, snapshot->message_refs[k]) + 1, NULL, 10);
        shown.listed++;
        shown.fingerprint +=
            fingerprint(kind_named(view, message->kind),
                        sum_amounts(snapshot->message_amounts, message->amounts), reference);
    }
    shown.unread.count = (int64_t)channel->unread;
    shown.unread.references = (int64_t)channel->unread_refs;
    shown.unread.amount = sum_amounts(snapshot->unread_amounts, channel->unread_amounts);
    STILL_EACH (i, channel->unread_kinds)
        shown.unread.kinds[kind_named(view, snapshot->unread_kinds[i].name)] +=
            (int64_t)snapshot->unread_kinds[i].count;
    shown.lost = (int64_t)channel->lost;
    shown.lost_amount = sum_amounts(snapshot->lost_amounts, channel->lost_amounts);
    return shown;
}

static bool was_taken_between(const struct message *message, const struct life *life,
                              uint64_t after, uint64_t until)
{
    for (int i = 0; i < COPIES; i++)
        if (was_by(message->takings[i], life, until) && message->takings[i].at > after)
            return true;
    return false;
}

/* What was sent before the epoch and not taken before the receiver's cut, as the receiver knew it
 * at `known_at`: its cut, or its answer. */
static struct contents true_contents(const struct view *view, const struct route *route,
                                     uint64_t known_at)
{
    const struct life *life = view->lives[route->to];
    uint64_t cut_at = view->cuts[life->index]->at;
    bool sees_inbox = route->transport == MANAGED && known_at > cut_at;
    struct contents contents = {0};
    for (const struct message *message = route->first;
         message && message->epoch < view->snapshot->epoch; message = message->next) {
        bool crossed = was_taken_between(message, life, cut_at, known_at);
        if (!crossed && was_taken_between(message, life, 0, cut_at))
            continue;
        if (!crossed && was_by(message->written_off, life, known_at))
            continue;
        if (crossed || (sees_inbox && was_by(message->arrival, life, known_at))) {
            contents.listed++;
            contents.fingerprint +=
                fingerprint((int)message->kind, message->amount, message->reference);
        } else if (was_by(message->lost, life, known_at)) {
            contents.lost++;
            contents.lost_amount += message->amount;
        } else {
            contents.unread.count++;
            contents.unread.amount += message->amount;
            contents.unread.kinds[message->kind] += message->kind != KIND_PLAIN;
            contents.unread.references += message->reference != NONE;
        }
    }
    return contents;
}

/* A channel without counts shows only what has arrived. That is all that is pending, unless a
 * process was replaced; and its losses, if they have amounts, are in the drift. */
static bool matches(const struct world *world, struct contents shown, struct contents truth,
                    bool counted)
{
    if (!counted)
        truth.lost = truth.lost_amount = 0;
    if (!counted && world->rebased)
        truth.unread = (struct sums){0};
    return memcmp(&shown, &truth, sizeof shown) == 0;
}

static void check_counts(struct view *view, const struct route *route,
                         const still_snapshot_channel *channel)
{
    const struct life *life = view->lives[route->to];
    uint64_t sent = 0, received = 0, cut_at = view->cuts[life->index]->at;
    bool gap = false;
    for (const struct message *message = route->first;
         message && message->epoch < view->snapshot->epoch; message = message->next) {
        bool taken = was_taken_between(message, life, 0, cut_at);
        sent++;
        received += taken;
        view->overlooks_loss |= gap && taken && !message->next && route->transport == FIFO_LINK;
        gap |= !taken && message->lost.life != life && message->written_off.life != life;
    }
    if (channel->sent < sent)
        tally(view->world, CHECKED_WRITTEN_OFF);
    if (!route->ever_settled && (channel->sent != sent || channel->received != received))
        world_fail(view->world, "channel: %x has wrong counts", route->stream);
}

static void check_present(struct view *view, const struct route *route,
                          const still_snapshot_channel *channel)
{
    struct world *world = view->world;
    const struct life *life = view->lives[route->to];
    struct contents shown = read_channel(view, channel);
    bool counted = channel && channel->given & STILL_HAS_SENT;
    bool answered = route->answered_by == life && route->answered_epoch == view->snapshot->epoch;
    struct contents truth = {0};
    if (answered)
        truth = true_contents(view, route, route->answered_at);
    /* The answer may not have reached the server. */
    if (!answered || !matches(world, shown, truth, counted))
        truth = true_contents(view, route, view->cuts[life->index]->at);
    if (!matches(world, shown, truth, counted))
        world_fail(
            world,
            "channel: %x shows %lld in flight, %lld unread and %lld lost, not what crossed the cut",
            route->stream, (long long)shown.listed, (long long)shown.unread.count,
            (long long)shown.lost);
    view->lost_amount += truth.lost_amount;
    bool marked = route->transport == MANAGED && !route->closed && route->from->fate == RUNNING;
    view->hides_references |= !marked && shown.unread.references > 0;
    if (counted)
        check_counts(view, route, channel);
    world->coverage->counts[CHECKED_CHANNELS] += channel != NULL;
    world->coverage->counts[CHECKED_IN_FLIGHT] += shown.listed > 0;
    world->coverage->counts[CHECKED_UNREAD] += shown.unread.count > 0;
    world->coverage->counts[CHECKED_LOST] += shown.lost > 0;
}

/* Nothing is pending for a process that is not there, and what it did not take is lost. */
static void check_absent(struct view *view, const struct route *route,
                         const still_snapshot_channel *channel)
{
    if (channel && still_pending(channel) > 0)
        world_fail(view->world, "channel: %x has messages pending for nobody", route->stream);
    for (const struct message *message = route->first;
         message && message->epoch < view->snapshot->epoch; message = message->next)
        if (!message->takings[0].life)
            view->lost_amount += message->amount;
}

void check_channels(struct view *view, const uint32_t *streams)
{
    const still_snapshot *snapshot = view->snapshot;
    EACH_ROUTE (route, view->world) {
        if (is_shared(route)) {
            check_shared(view, route, streams);
            continue;
        }
        const still_snapshot_channel *channel = NULL;
        for (size_t i = 0; i < snapshot->channel_count; i++)
            if (streams[i] == route->stream)
                channel = &snapshot->channels[i];
        const struct life *from = route->from;
        if (!view->cuts[from->index] && (!from->farewell_at || view->missing[from->name]) &&
            !channel)
            continue;
        if (view->lives[route->to] && !view->entries[route->to]->left)
            check_present(view, route, channel);
        else
            check_absent(view, route, channel);
    }
}
