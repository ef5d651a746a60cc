#include "agents/c/channel/inbound.h"

#include <stdio.h>
#include <stdlib.h>

#include "agents/c/channel/holdback.h"
#include "agents/c/channel/members.h"
#include "agents/c/credentials.h"
#include "agents/c/descriptor.h"
#include "agents/c/dial.h"

/* Messages that have been checked, and go to the inbox together. */
struct batch {
    struct wire_span frames;
    size_t count;
};

static void drop(struct inbound *inbound)
{
    struct member *member = inbound->stream ? inbound->stream->member : NULL;
    if (inbound->stream)
        inbox_detach(&inbound->channels->inbox, inbound->stream, inbound->ended);
    if (member)
        member_detached(member, inbound->ended);
    event_del(&inbound->handshake_timer);
    connection_close(&inbound->connection);
    LIST_REMOVE(inbound, entry);
    inbound->channels->inbound_count--;
    free(inbound);
}

/* Returns false, for the caller to pass on. */
static bool cut_off(struct inbound *inbound, const char *reason)
{
    const char *name = inbound->stream ? (const char *)inbound->stream->peer->name.bytes : NULL;
    agent_log(inbound->channels->agent, "cut off a channel from %s: %s",
              name ? name : "an unknown sender", reason);
    return false;
}

static void write_output(struct inbound *inbound)
{
    if (!connection_write(&inbound->connection))
        connection_await_room(&inbound->connection);
}

static void add_credit(struct inbound *inbound)
{
    struct wire_credit credit = inbox_take_credit(&inbound->channels->inbox, inbound->stream);
    wire_write_credit(&inbound->connection.output.back, &credit);
}

void inbound_send_credit(struct inbound *inbound)
{
    inbound->credit_due = !connection_write(&inbound->connection);
    if (!inbound->credit_due)
        add_credit(inbound);
    write_output(inbound);
}

/* ---- The handshake ---- */

static bool find_objection(const struct identity *identity, const struct wire_channel_hello *hello,
                           char *text, size_t size)
{
    if (hello->oldest_version > WIRE_CHANNEL_VERSION ||
        hello->newest_version < WIRE_CHANNEL_VERSION)
        snprintf(text, size, "the receiver speaks only version %d of the channel protocol",
                 WIRE_CHANNEL_VERSION);
    else if (!wire_span_equal(hello->application, wire_span_of(identity->application)))
        snprintf(text, size, "the receiver is not in the application \"%.*s\"",
                 (int)hello->application.size, hello->application.bytes);
    else if (!wire_span_equal(hello->to, wire_span_of(identity->name)))
        snprintf(text, size, "the receiver is \"%s\", not \"%.*s\"", identity->name,
                 (int)hello->to.size, hello->to.bytes);
    else if (wire_span_equal(hello->from, hello->to) || hello->incarnation == identity->incarnation)
        snprintf(text, size, "the sender claims to be the receiver");
    else
        return false;
    return true;
}

static bool refuse(struct inbound *inbound, struct wire_span from, const char *reason)
{
    agent_log(inbound->channels->agent, "refused a channel from %.*s: %s", (int)from.size,
              from.bytes, reason);
    wire_write_channel_refuse(&inbound->connection.output.back, reason);
    connection_write(&inbound->connection);
    return false;
}

/* For a hello that names a group. NULL if it has been declined. */
static struct member *admit(struct inbound *inbound, const struct wire_channel_hello *hello)
{
    struct wire_channel_decline decline = {
        .incarnation = agent_identity(inbound->channels->agent)->incarnation};
    struct member *member = member_admit(inbound->channels, hello, &decline.objection);
    if (!member) {
        wire_write_channel_decline(&inbound->connection.output.back, &decline);
        connection_write(&inbound->connection);
    }
    return member;
}

static bool on_hello(struct inbound *inbound, struct wire_channel_frame *frame)
{
    struct channels *channels = inbound->channels;
    const struct identity *identity = agent_identity(channels->agent);
    struct wire_channel_hello hello;
    char objection[LIMIT_TEXT_BYTES];
    if (frame->type != WIRE_CHANNEL_HELLO || !wire_read_channel_hello(&frame->fields, &hello))
        return cut_off(inbound, "it does not speak the channel protocol");
    if (!connection_admits(&inbound->connection, wire_span_of(identity->application), hello.from))
        return refuse(inbound, hello.from,
                      "the sender's certificate is not for that process of this application");
    if (find_objection(identity, &hello, objection, sizeof objection))
        return refuse(inbound, hello.from, objection);
    struct member *member = hello.group.size > 0 ? admit(inbound, &hello) : NULL;
    if (hello.group.size > 0 && !member)
        return false;

    /* The sender has given up on any earlier connection, even if this end has not noticed. */
    struct inbound *earlier = inbox_inbound(&channels->inbox, &hello);
    if (earlier)
        drop(earlier);
    int status = inbox_attach(&channels->inbox, &hello, (struct feeder){.inbound = inbound}, member,
                              &inbound->stream);
    if (status == STILL_EINVAL)
        return refuse(inbound, hello.from, "the channel is not the one that its group has");
    if (status == STILL_ELIMIT)
        return refuse(inbound, hello.from, "the receiver has too many channels");
    if (status != 0)
        return cut_off(inbound, "out of memory");

    event_del(&inbound->handshake_timer);
    agent_marker(channels->agent, hello.stream, 0, 0);
    channels_peer_met(channels, inbound->stream->peer, hello.incarnation);
    struct wire_channel_welcome welcome = {WIRE_CHANNEL_VERSION, identity->incarnation,
                                           inbox_take_credit(&channels->inbox, inbound->stream)};
    inbound->arrived = welcome.credit.arrived;
    wire_write_channel_welcome(&inbound->connection.output.back, &welcome);
    write_output(inbound);
    return true;
}

/* ---- The stream. Each returns whether the connection goes on. ---- */

static bool check_message(struct inbound *inbound, struct wire_reader *fields)
{
    struct wire_message message;
    struct wire_stamp stamp;
    bool whole = wire_read_message(fields, &message);
    struct wire_reader reader = wire_reader_of(message.stamp);
    const struct member *member = inbound->stream->member;
    if (!whole || (member && !holdback_strip(member, &message.payload)) ||
        message.kind.size > LIMIT_NAME_BYTES || !wire_span_is_text(message.kind) ||
        !wire_read_stamp(&reader, &stamp) || wire_reader_more(&reader))
        return cut_off(inbound, "it sent a malformed message");
    if (stamp.stream != inbound->stream->id || stamp.sequence != ++inbound->arrived)
        return cut_off(inbound, "it sent a message out of sequence");
    return true;
}

static bool deliver(struct inbound *inbound, struct batch *batch)
{
    int status =
        inbox_deliver(&inbound->channels->inbox, inbound->stream, batch->frames, batch->count);
    *batch = (struct batch){0};
    return status == 0 ||
           cut_off(inbound, status == STILL_ELIMIT ? "it overran its window" : "out of memory");
}

static bool on_control(struct inbound *inbound, struct wire_channel_frame *frame)
{
    struct stream *stream = inbound->stream;
    if (frame->type == WIRE_CHANNEL_MARKER) {
        uint64_t epoch;
        uint64_t count;
        if (!wire_read_marker(&frame->fields, &epoch, &count) || count > inbound->arrived)
            return cut_off(inbound, "it sent a marker ahead of its messages");
        agent_marker(inbound->channels->agent, stream->id, epoch, count);
    }
    if (frame->type == WIRE_CHANNEL_PROMISE && stream->member) {
        uint64_t time;
        if (!wire_read_promise(&frame->fields, &time))
            return cut_off(inbound, "it sent a malformed promise");
        holdback_hear_promise(stream->member, time);
    }
    if (frame->type == WIRE_CHANNEL_GOODBYE)
        channels_peer_left(inbound->channels, stream->peer, stream->incarnation);
    inbound->ended = frame->type == WIRE_CHANNEL_GOODBYE || frame->type == WIRE_CHANNEL_END;
    return !inbound->ended;
}

static size_t frame_limit(const struct inbound *inbound)
{
    return inbound->stream ? WIRE_CHANNEL_FRAME_BYTES : LIMIT_HANDSHAKE_BYTES;
}

static bool read_frames(struct inbound *inbound)
{
    const char *failure = connection_read(&inbound->connection);
    if (failure)
        return !inbound->stream && inbound->connection.cipher.failure && cut_off(inbound, failure);
    struct wire_reader reader = wire_reader_of(queue_bytes(&inbound->connection.input));
    struct wire_channel_frame frame;
    struct batch batch = {0};
    bool alive = true;
    while (alive && wire_read_channel_frame(&reader, frame_limit(inbound), &frame)) {
        if (!inbound->stream) {
            alive = on_hello(inbound, &frame);
        } else if (frame.type == WIRE_CHANNEL_MESSAGE) {
            alive = check_message(inbound, &frame.fields);
            if (batch.count++ == 0)
                batch.frames.bytes = reader.bytes + reader.offset - frame.size;
            batch.frames.size += frame.size;
        } else {
            alive = deliver(inbound, &batch) && on_control(inbound, &frame);
        }
    }
    if (!alive || !deliver(inbound, &batch))
        return false;
    queue_remove(&inbound->connection.input, 0, reader.offset);
    return !reader.failed || cut_off(inbound, "it sent a frame of an impossible size");
}

static void on_event(evutil_socket_t socket, short what, void *context)
{
    (void)socket;
    struct inbound *inbound = context;
    if (what & EV_TIMEOUT) {
        cut_off(inbound, "it did not shake hands in time");
        drop(inbound);
    } else if (what & EV_READ) {
        if (!read_frames(inbound))
            drop(inbound);
    } else if (inbound->credit_due) {
        inbound_send_credit(inbound);
    } else {
        write_output(inbound);
    }
}

void inbound_start(struct channels *channels, int socket)
{
    struct inbound *inbound = calloc(1, sizeof *inbound);
    if (!inbound) {
        descriptor_close(socket);
        return;
    }
    struct event_base *base = agent_base(channels->agent);
    inbound->channels = channels;
    LIST_INSERT_HEAD(&channels->inbound, inbound, entry);
    channels->inbound_count++;
    evtimer_assign(&inbound->handshake_timer, base, on_event, inbound);
    dial_tune(socket);
    if (!connection_open(&inbound->connection, base, socket, on_event, inbound) ||
        !connection_secure(&inbound->connection, credentials_for_channel(channels->agent),
                           &(struct cipher_peer){0}) ||
        !timer_start(&inbound->handshake_timer, LIMIT_CHANNEL_HANDSHAKE_MS))
        drop(inbound);
}

void inbound_stop(struct inbound *inbound)
{
    if (inbound->stream) {
        add_credit(inbound);
        connection_close_with(&inbound->connection, WIRE_CHANNEL_GOODBYE);
    }
    drop(inbound);
}
