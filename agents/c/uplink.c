#include "agents/c/uplink.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>

#include "agents/c/log.h"
#include "agents/c/state.h"

enum {
    /* The largest COLLECT or RETIRE: every stream that a process may have, with room to spare. */
    SERVER_FRAME_BYTES = 64 * 1024 * 1024,
    BACKLOG_SLACK_BYTES = 1024 * 1024,
    /* An HTTP server says nothing until it has read a whole line, which a hello may not be. */
    HINT_AFTER_MS = 2000,
};

void uplink_close(struct uplink *uplink)
{
    if (uplink->dial)
        dial_cancel(uplink->dial);
    connection_close(&uplink->connection);
    uplink->dial = NULL;
    uplink->connected = false;
    uplink->trusted = false;
    uplink->silence_ms = 0;
}

void uplink_tell(still_agent *agent, struct wire_span reason, bool refusal)
{
    const struct settings *settings = &agent->settings;
    uint32_t complaint = wire_tag_of(WIRE_ITEM_AMOUNT, reason);
    if (complaint == agent->loop.uplink.last_complaint)
        return;
    agent->loop.uplink.last_complaint = complaint;
    (refusal ? agent_complain : agent_log)(
        agent, "%s is not being watched by the server at %s:%s: %.*s", settings->identity.name,
        settings->servers.current.host, settings->servers.current.port, (int)reason.size,
        (const char *)reason.bytes);
}

static void redial(still_agent *agent, uint64_t delay, bool redirected)
{
    struct uplink *uplink = &agent->loop.uplink;
    uplink_close(uplink);
    /* Spread out, so that a restarted server is not met by every agent at once. */
    uplink->deadline_ms =
        now_ms() + delay / 2 + (agent->settings.identity.incarnation >> 32) % (delay / 2 + 1);
    uplink->handler->disconnected(agent, redirected);
}

void uplink_drop(still_agent *agent, struct wire_span reason, bool refusal)
{
    uplink_tell(agent, reason, refusal);
    uint64_t delay = itinerary_fail(&agent->settings.servers, false);
    redial(agent, refusal ? ITINERARY_LONGEST_WAIT_MS : delay, false);
}

static void fail(still_agent *agent, const char *reason)
{
    uplink_drop(agent, wire_span_of(reason), false);
}

static void write_output(struct uplink *uplink)
{
    if (!connection_write(&uplink->connection))
        connection_await_room(&uplink->connection);
}

static void follow_redirect(still_agent *agent, struct wire_reader *reader)
{
    struct address address;
    char *text = wire_span_copy(wire_read_text(reader, LIMIT_TEXT_BYTES));
    if (!text || reader->failed || (*text && !address_parse(text, &address)))
        fail(agent, "it named another server, but not as HOST:PORT");
    else
        redial(agent, itinerary_redirect(&agent->settings.servers, *text ? &address : NULL), true);
    free(text);
}

static void take_frame(still_agent *agent, struct wire_span frame)
{
    struct uplink *uplink = &agent->loop.uplink;
    struct wire_reader reader = wire_reader_of(frame);
    switch (wire_read_fixed(&reader, 1)) {
    case WIRE_REDIRECT:
        follow_redirect(agent, &reader);
        break;
    case WIRE_PULSE:
        agent->settings.servers.several = true;
        uplink->silence_ms = wire_read_bounded(&reader, UINT32_MAX);
        break;
    default:
        uplink->handler->frame(agent, frame);
    }
}

static void read_frames(still_agent *agent)
{
    struct uplink *uplink = &agent->loop.uplink;
    const char *failure = connection_read(&uplink->connection);
    if (failure && !uplink->trusted && !uplink->connection.cipher.failure)
        failure = "it hung up without an answer; STILLPOINT_CA must be set if, and only if, the "
                  "server uses TLS";
    if (failure) {
        uplink_drop(agent, wire_span_of(failure),
                    uplink->connection.cipher.failure && !uplink->trusted);
        return;
    }
    while (uplink->connected) {
        struct wire_reader reader = wire_reader_of(queue_bytes(&uplink->connection.input));
        size_t size = wire_read_fixed(&reader, WIRE_FRAME_HEAD_BYTES);
        if (size > (uplink->trusted ? SERVER_FRAME_BYTES : LIMIT_HANDSHAKE_BYTES)) {
            fail(agent, "it does not speak the agents' protocol; is that its HTTP port, or does it "
                        "need TLS (STILLPOINT_CA)?");
            return;
        }
        struct wire_span frame = wire_read_bytes(&reader, size);
        if (reader.failed)
            return;
        take_frame(agent, frame);
        if (uplink->connected)
            queue_remove(&uplink->connection.input, 0, reader.offset);
    }
}

static void on_ready(evutil_socket_t socket, short what, void *argument)
{
    (void)socket;
    still_agent *agent = argument;
    struct uplink *uplink = &agent->loop.uplink;
    if (!(what & EV_READ)) {
        write_output(uplink);
        return;
    }
    read_frames(agent);
    if (uplink->silence_ms)
        uplink->deadline_ms = now_ms() + uplink->silence_ms;
}

static void on_dialled(int socket, const char *reason, void *argument)
{
    still_agent *agent = argument;
    struct uplink *uplink = &agent->loop.uplink;
    uplink->dial = NULL;
    uplink->connected =
        socket >= 0 &&
        connection_open(&uplink->connection, agent_base(agent), socket, on_ready, agent) &&
        connection_secure(&uplink->connection, credentials_for_server(agent),
                          &(struct cipher_peer){.host = agent->settings.servers.current.host});
    if (!uplink->connected) {
        fail(agent, socket < 0 ? reason : strerror(ENOMEM));
        return;
    }
    uplink->hint_ms = now_ms() + HINT_AFTER_MS;
    uplink->handler->connected(agent);
}

static void time_out(still_agent *agent, uint64_t now)
{
    enum { TIME_TO_READ_MS = 100 };
    struct uplink *uplink = &agent->loop.uplink;
    /* It may be this process that stood still. */
    if (uplink->silence_ms &&
        poll(&(struct pollfd){uplink->connection.socket, POLLIN, 0}, 1, 0) > 0) {
        uplink->deadline_ms = now + TIME_TO_READ_MS;
        return;
    }
    uplink_tell(agent,
                wire_span_of(uplink->silence_ms ? "it has fallen silent" : "it did not answer"),
                false);
    redial(agent, itinerary_fail(&agent->settings.servers, !uplink->silence_ms), false);
}

static bool has_deadline(const struct uplink *uplink)
{
    return !uplink->trusted || uplink->silence_ms;
}

/* Returns when it next should be called. */
static uint64_t hint_if_unanswered(still_agent *agent, uint64_t now)
{
    const struct uplink *uplink = &agent->loop.uplink;
    if (!uplink->connected || uplink->trusted)
        return NEVER;
    if (now < uplink->hint_ms)
        return uplink->hint_ms;
    uplink_tell(agent, wire_span_of("it has not answered yet; is that its HTTP port?"), false);
    return NEVER;
}

uint64_t uplink_poll(still_agent *agent, uint64_t now)
{
    struct uplink *uplink = &agent->loop.uplink;
    const struct itinerary *servers = &agent->settings.servers;
    if (has_deadline(uplink) && now >= uplink->deadline_ms) {
        if (uplink->connected || uplink->dial)
            time_out(agent, now);
        else if ((uplink->dial = dial_start(agent, &servers->current, on_dialled, agent)))
            uplink->deadline_ms = now + itinerary_patience_ms(servers);
        else
            fail(agent, strerror(ENOMEM));
    }
    uint64_t deadline_ms = has_deadline(uplink) ? uplink->deadline_ms : NEVER;
    uint64_t hint_ms = hint_if_unanswered(agent, now);
    return hint_ms < deadline_ms ? hint_ms : deadline_ms;
}

void uplink_hurry(struct uplink *uplink)
{
    if (!uplink->connected && !uplink->dial)
        uplink->deadline_ms = 0;
}

void uplink_trust(still_agent *agent)
{
    agent->loop.uplink.trusted = true;
    itinerary_arrive(&agent->settings.servers);
}

void uplink_send(still_agent *agent, const struct wire_writer *frames)
{
    struct uplink *uplink = &agent->loop.uplink;
    if (!uplink->connected || (frames->size == 0 && !frames->failed))
        return;
    size_t backlog = queue_size(&uplink->connection.output);
    if (backlog > agent->loop.largest_report * 2 + LIMIT_RECORDED_BYTES + BACKLOG_SLACK_BYTES)
        fail(agent, "it has stopped reading");
    else if (frames->failed || !queue_append(&uplink->connection.output, wire_written(frames)))
        fail(agent, strerror(ENOMEM));
    else
        write_output(uplink);
}
