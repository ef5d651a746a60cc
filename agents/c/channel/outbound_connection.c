#include "agents/c/channel/outbound_connection.h"

#include <inttypes.h>

#include "agents/c/channel/members.h"
#include "agents/c/credentials.h"
#include "agents/c/sync.h"

static const char BAD_ANSWER[] = "what answered there does not speak the channel protocol";

static const char *name_of(const still_channel *channel)
{
    return (const char *)channel->peer->name.bytes;
}

void outbound_set_state(still_channel *channel, enum channel_state state)
{
    pthread_mutex_lock(&channel->writing);
    channel->state = state;
    pthread_mutex_unlock(&channel->writing);
}

void outbound_log_loss(still_channel *channel, uint64_t count, const char *reason)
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
    outbound_log_loss(channel, lost, reason);
}

/* ---- Connecting ---- */

void outbound_disconnect(still_channel *channel, enum channel_state state)
{
    if (channel->dial)
        dial_cancel(channel->dial);
    channel->dial = NULL;
    outbound_set_state(channel, state);
    connection_close(&channel->connection);
}

void outbound_fail(still_channel *channel, const char *reason)
{
    if (!channel->failing && !channel->peer->left)
        agent_log(channel->agent, "channel to %s at %s:%s: %s; retrying", name_of(channel),
                  channel->address.host, channel->address.port, reason);
    channel->failing = true;
    outbound_disconnect(channel, CHANNEL_DOWN);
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
    outbound_set_state(channel, CHANNEL_GREETING);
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
        outbound_fail(channel, reason);
    } else if (connection_open(&channel->connection, agent_base(channel->agent), socket, on_ready,
                               channel) &&
               connection_secure(&channel->connection, credentials_for_channel(channel->agent),
                                 &peer)) {
        greet(channel);
    } else {
        outbound_fail(channel, "out of memory");
    }
    outbound_tend(channel);
}

void outbound_dial(still_channel *channel)
{
    outbound_set_state(channel, CHANNEL_DIALING);
    channel->due = now_ms() + LIMIT_CHANNEL_HANDSHAKE_MS;
    channel->dial = dial_start(channel->agent, &channel->address, on_dialed, channel);
    if (!channel->dial)
        outbound_fail(channel, "out of memory");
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
    outbound_set_state(channel, CHANNEL_UP);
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
        outbound_set_state(channel, CHANNEL_DOWN);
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
        outbound_fail(channel, failure);
    outbound_tend(channel);
}

void outbound_take_local_credit(still_channel *channel)
{
    struct wire_credit credit = inbox_take_credit(&channel->channels->inbox, channel->stream);
    take_credit(channel, &credit);
    if (channel->linger_until)
        channels_schedule(channel->channels, channel);
}
