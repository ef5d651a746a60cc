#include "agents/c/channel/outbound.h"

#include "agents/c/channel/members.h"
#include "agents/c/channel/outbound_connection.h"
#include "agents/c/sync.h"

/* ---- Ending ---- */

static uint64_t undelivered(still_channel *channel)
{
    pthread_mutex_lock(&channel->lock);
    const struct outbox *outbox = &channel->outbox;
    uint64_t count = outbox->sent - (channel->local ? outbox->copied : outbox->credit.arrived);
    pthread_mutex_unlock(&channel->lock);
    return count;
}

/* A goodbye may come on another connection first, with this one's last credit still on its way. */
static bool peer_is_gone(const still_channel *channel)
{
    return channel->peer->left && channel->state != CHANNEL_UP;
}

static bool has_left_group(const still_channel *channel)
{
    return channel->member && channel->member->channel != channel;
}

static bool owes_promise(still_channel *channel)
{
    pthread_mutex_lock(&channel->lock);
    bool owes = channel->outbox.promise > channel->outbox.copied_promise;
    pthread_mutex_unlock(&channel->lock);
    return owes;
}

bool outbound_is_flushed(still_channel *channel)
{
    if (channel->state == CHANNEL_STOPPED || channel->refused || peer_is_gone(channel) ||
        has_left_group(channel))
        return true;
    /* A member that misses the final promise cannot tell that it has had every message. */
    if (owes_promise(channel) && (channel->state == CHANNEL_UP || channel->member->incarnation))
        return false;
    /* Even with nothing to deliver, a first attempt is seen through, to carry the goodbye. */
    return undelivered(channel) == 0 && (channel->state == CHANNEL_UP || channel->failing);
}

static void finish(still_channel *channel, unsigned last_frame)
{
    outbound_log_loss(channel, undelivered(channel),
                      "it was closed before they were known to have arrived");
    bool connected = channel->state == CHANNEL_UP && !channel->local;
    outbound_set_state(channel, CHANNEL_STOPPED);
    if (connected)
        connection_close_with(&channel->connection, last_frame);
    outbound_disconnect(channel, CHANNEL_STOPPED);
    event_del(&channel->timer);
}

void outbound_stop(still_channel *channel)
{
    finish(channel, WIRE_CHANNEL_GOODBYE);
}

/* A closed channel lingers while it has unread messages, for which rounds need its markers, and
 * while it is the only one that could bring the peer a goodbye. */
static bool has_finished(still_channel *channel)
{
    pthread_mutex_lock(&channel->lock);
    bool closed = channel->closed && channel->debts == 0;
    bool settled = outbox_uncredited(&channel->outbox) == 0;
    pthread_mutex_unlock(&channel->lock);
    if (!closed || channel->channels->closed)
        return false;
    if (!channel->linger_until)
        channel->linger_until = now_ms() + LIMIT_CHANNEL_LINGER_MS;
    bool alone = LIST_FIRST(&channel->peer->channels) == channel && !LIST_NEXT(channel, peer_entry);
    return now_ms() >= channel->linger_until || peer_is_gone(channel) || has_left_group(channel) ||
           (settled && (!alone || channel->local || channel->failing));
}

/* ---- Tending ---- */

static void on_timer(evutil_socket_t socket, short what, void *context)
{
    (void)socket;
    (void)what;
    outbound_tend(context);
}

static void adopt(still_channel *channel)
{
    LIST_INSERT_HEAD(&channel->channels->outbound, channel, entry);
    LIST_INSERT_HEAD(&channel->peer->channels, channel, peer_entry);
    evtimer_assign(&channel->timer, agent_base(channel->agent), on_timer, channel);
    channel->backoff = FIRST_BACKOFF_MS;
    outbound_set_state(channel, channel->local ? CHANNEL_UP : CHANNEL_DOWN);
    if (channel->local)
        agent_marker(channel->agent, link_stream(channel->outbox.link), 0, 0);
    /* A sender may already be asleep, and have missed the news of a goodbye. */
    pthread_mutex_lock(&channel->lock);
    channel_unlock_and_wake(channel);
}

static void write_remotely(still_channel *channel)
{
    pthread_mutex_lock(&channel->writing);
    bool written = channel->state == CHANNEL_GREETING ? connection_write(&channel->connection)
                                                      : channel_flush(channel);
    if (!written)
        connection_await_room(&channel->connection);
    pthread_mutex_unlock(&channel->writing);
}

/* The marker is read first, so that the flush covers every message that it counts. */
static void write_locally(still_channel *channel)
{
    struct outbox *outbox = &channel->outbox;
    uint64_t epoch;
    uint64_t count;
    link_marker(outbox->link, &epoch, &count);
    pthread_mutex_lock(&channel->writing);
    bool written = channel_flush(channel);
    pthread_mutex_unlock(&channel->writing);
    channel->due = written ? 0 : now_ms() + FIRST_BACKOFF_MS;
    if (written && epoch > outbox->marked_epoch) {
        outbox->marked_epoch = epoch;
        agent_marker(channel->agent, link_stream(outbox->link), epoch, count);
    }
}

static void set_timer(still_channel *channel)
{
    uint64_t due = channel->state == CHANNEL_UP && !channel->local ? 0 : channel->due;
    if (channel->linger_until && !channel->channels->closed &&
        (!due || channel->linger_until < due))
        due = channel->linger_until;
    if (!due)
        return;
    uint64_t now = now_ms();
    if (!timer_start(&channel->timer, due > now ? (int64_t)(due - now) : 1))
        channels_schedule(channel->channels, channel);
}

void outbound_tend(still_channel *channel)
{
    if (channel->state == CHANNEL_STOPPED)
        return;
    if (channel->state == CHANNEL_NEW)
        adopt(channel);
    if (has_finished(channel)) {
        finish(channel, WIRE_CHANNEL_END);
        LIST_REMOVE(channel, entry);
        LIST_REMOVE(channel, peer_entry);
        channels_unschedule(channel->channels, channel);
        channel_discard(channel);
        return;
    }
    if (channel->state != CHANNEL_UP && now_ms() >= channel->due) {
        if (channel->state == CHANNEL_DOWN)
            outbound_dial(channel);
        else
            outbound_fail(channel, "no answer came in time");
    }
    if (channel->local)
        write_locally(channel);
    else
        write_remotely(channel);
    set_timer(channel);
    /* The agent is waiting for this channel to be flushed. */
    if (channel->channels->closed)
        agent_wake(channel->agent);
}

void outbound_reconsider(still_channel *channel)
{
    if (channel->state == CHANNEL_DOWN && !channel->peer->left) {
        channel->due = 0;
        channel->backoff = FIRST_BACKOFF_MS;
    }
    pthread_mutex_lock(&channel->lock);
    channel_unlock_and_wake(channel);
    channels_schedule(channel->channels, channel);
}
