#include "agents/c/channel/outbound.h"

#include <inttypes.h>

#include "agents/c/channel/members.h"
#include "agents/c/credentials.h"
#include "agents/c/sync.h"

enum { FIRST_BACKOFF_MS = 5, LONGEST_BACKOFF_MS = 500, REFUSED_BACKOFF_MS = 5000 };

static const char BAD_ANSWER[] = "what answered there does not speak the channel protocol";

static const char *name_of(const still_channel *channel)
{
    return (const char *)channel->peer->name.bytes;
}

static void set_state(still_channel *channel, enum channel_state state)
{
    pthread_mutex_lock(&channel->writing);
    channel->state = state;
    pthread_mutex_unlock(&channel->writing);
}

static void log_loss(still_channel *channel, uint64_t count, const char *reason)
{
    if (count > 0)
        agent_log(channel->agent, "channel to %s: %" PRIu64 " messages may be lost, because %s",
                  name_of(channel), count, reason);
}

static void write_off(still_channel *channel, const char *reason)
{
    pthread_mutex_lock(&channel->lock);
    uint64_t lost = outbox_write_off(&channel->outbox);
    channel_unlock_and_wake(channel);
    log_loss(channel, lost, reason);
}

/* ---- Connecting ---- */

static void disconnect(still_channel *channel, enum channel_state state)
{
    if (channel->dial)
        dial_cancel(channel->dial);
    channel->dial = NULL;
    set_state(channel, state);
    connection_close(&channel->connection);
}

static void fail(still_channel *channel, const char *reason)
{
    if (!channel->failing && !channel->peer->left)
        agent_log(channel->agent, "channel to %s at %s:%s: %s; retrying", name_of(channel),
                  channel->address.host, channel->address.port, reason);
    channel->failing = true;
    disconnect(channel, CHANNEL_DOWN);
    channel->due = now_ms() + (channel->refused ? REFUSED_BACKOFF_MS : channel->backoff);
    channel->backoff =
        channel->backoff < LONGEST_BACKOFF_MS / 2 ? channel->backoff * 2 : LONGEST_BACKOFF_MS;
}

static void on_ready(evutil_socket_t socket, short what, void *context);

static void greet(still_channel *channel)
{
    const struct identity *identity = agent_identity(channel->agent);
    pthread_mutex_lock(&channel->lock);
    struct wire_channel_hello hello = {
        .oldest_version = WIRE_CHANNEL_VERSION,
        .newest_version = WIRE_CHANNEL_VERSION,
        .application = wire_span_of(identity->application),
        .from = wire_span_of(identity->name),
        .to = channel->peer->name,
        .incarnation = identity->incarnation,
        .stream = link_stream(channel->outbox.link),
        .window = channel->outbox.window,
        .receiver = channel->receiver,
        .arrived = channel->outbox.credit.arrived,
        .handed = channel->outbox.handed,
    };
    pthread_mutex_unlock(&channel->lock);
    if (channel->member) {
        hello.group = wire_span_of(channel->member->multicast->name);
        hello.roster = channel->member->multicast->roster;
    }
    wire_write_channel_hello(&channel->connection.output.back, &hello);
    set_state(channel, CHANNEL_GREETING);
    channel->due = now_ms() + LIMIT_CHANNEL_HANDSHAKE_MS;
}

static void on_dialed(int socket, const char *reason, void *context)
{
    still_channel *channel = context;
    channel->dial = NULL;
    struct cipher_peer peer = {.application =
                                   wire_span_of(agent_identity(channel->agent)->application),
                               .name = channel->peer->name};
    if (socket < 0) {
        channel->refused = false;
        fail(channel, reason);
    } else if (connection_open(&channel->connection, agent_base(channel->agent), socket, on_ready,
                               channel) &&
               connection_secure(&channel->connection, credentials_for_channel(channel->agent),
                                 &peer)) {
        greet(channel);
    } else {
        fail(channel, "out of memory");
    }
    outbound_tend(channel);
}

static void dial(still_channel *channel)
{
    set_state(channel, CHANNEL_DIALING);
    channel->due = now_ms() + LIMIT_CHANNEL_HANDSHAKE_MS;
    channel->dial = dial_start(channel->agent, &channel->address, on_dialed, channel);
    if (!channel->dial)
        fail(channel, "out of memory");
}

/* ---- What the receiver says. Each returns NULL, or why the connection must end. ---- */

static const char *on_welcome(still_channel *channel, struct wire_reader *fields)
{
    struct wire_channel_welcome welcome;
    if (!wire_read_channel_welcome(fields, &welcome) || welcome.version != WIRE_CHANNEL_VERSION)
        return BAD_ANSWER;
    if (welcome.incarnation == channel->departed)
        return "it is leaving";
    if (channel->member && !member_welcomed(channel->member, welcome.incarnation))
        return "it was restarted";
    if (welcome.incarnation != channel->receiver)
        write_off(channel, "it was restarted");

    pthread_mutex_lock(&channel->lock);
    channel->receiver = welcome.incarnation;
    bool resumed = outbox_resume(&channel->outbox, &welcome.credit);
    channel_unlock_and_wake(channel);
    if (!resumed)
        return BAD_ANSWER;
    if (channel->failing)
        agent_log(channel->agent, "channel to %s: connected", name_of(channel));
    channel->failing = channel->refused = false;
    set_state(channel, CHANNEL_UP);
    channels_peer_met(channel->channels, channel->peer, welcome.incarnation);
    return NULL;
}

static const char *on_refuse(still_channel *channel, struct wire_reader *fields)
{
    struct wire_span reason = wire_read_text(fields, LIMIT_TEXT_BYTES);
    if (reason.size == 0)
        return BAD_ANSWER;
    if (!channel->refused)
        agent_log(channel->agent, "channel to %s at %s:%s was refused: %.*s", name_of(channel),
                  channel->address.host, channel->address.port, (int)reason.size, reason.bytes);
    channel->failing = channel->refused = true;
    return "it was refused";
}

static const char *on_decline(still_channel *channel, struct wire_reader *fields)
{
    struct wire_channel_decline decline;
    if (!channel->member || !wire_read_channel_decline(fields, &decline))
        return BAD_ANSWER;
    return member_declined(channel->member, &decline);
}

static bool take_credit(still_channel *channel, const struct wire_credit *credit)
{
    pthread_mutex_lock(&channel->lock);
    bool taken = outbox_credit(&channel->outbox, credit);
    channel_unlock_and_wake(channel);
    return taken;
}

static const char *on_frame(still_channel *channel, struct wire_channel_frame *frame)
{
    struct wire_credit credit;
    if (channel->state == CHANNEL_GREETING) {
        if (frame->type == WIRE_CHANNEL_REFUSE)
            return on_refuse(channel, &frame->fields);
        if (frame->type == WIRE_CHANNEL_DECLINE)
            return on_decline(channel, &frame->fields);
        return frame->type == WIRE_CHANNEL_WELCOME ? on_welcome(channel, &frame->fields)
                                                   : BAD_ANSWER;
    }
    if (frame->type == WIRE_CHANNEL_CREDIT) {
        /* Only now is the connection known to work, and not just its handshake. */
        channel->backoff = FIRST_BACKOFF_MS;
        if (!wire_read_credit(&frame->fields, &credit) || !take_credit(channel, &credit))
            return BAD_ANSWER;
    } else if (frame->type == WIRE_CHANNEL_GOODBYE) {
        set_state(channel, CHANNEL_DOWN);
        channel->departed = channel->receiver;
        channels_peer_left(channel->channels, channel->peer, channel->receiver);
        write_off(channel, "it left without reading them");
        if (channel->member)
            member_depart(channel->member);
        return "it has left";
    }
    return NULL;
}

static const char *read_frames(still_channel *channel)
{
    struct queue *input = &channel->connection.input;
    pthread_mutex_lock(&channel->writing);
    const char *failure = connection_read(&channel->connection);
    pthread_mutex_unlock(&channel->writing);

    struct wire_reader reader = wire_reader_of(queue_bytes(input));
    struct wire_channel_frame frame;
    while (!failure && wire_read_channel_frame(&reader, LIMIT_HANDSHAKE_BYTES, &frame))
        failure = on_frame(channel, &frame);
    queue_remove(input, 0, reader.offset);
    return reader.failed ? BAD_ANSWER : failure;
}

static void on_ready(evutil_socket_t socket, short what, void *context)
{
    (void)socket;
    still_channel *channel = context;
    const char *failure = what & EV_READ ? read_frames(channel) : NULL;
    if (failure)
        fail(channel, failure);
    outbound_tend(channel);
}

void outbound_take_local_credit(still_channel *channel)
{
    struct wire_credit credit = inbox_take_credit(&channel->channels->inbox, channel->stream);
    take_credit(channel, &credit);
    if (channel->linger_until)
        channels_schedule(channel->channels, channel);
}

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
    log_loss(channel, undelivered(channel), "it was closed before they were known to have arrived");
    bool connected = channel->state == CHANNEL_UP && !channel->local;
    set_state(channel, CHANNEL_STOPPED);
    if (connected)
        connection_close_with(&channel->connection, last_frame);
    disconnect(channel, CHANNEL_STOPPED);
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
    set_state(channel, channel->local ? CHANNEL_UP : CHANNEL_DOWN);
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
            dial(channel);
        else
            fail(channel, "no answer came in time");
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
