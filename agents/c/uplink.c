#include "agents/c/uplink.h"

#include <errno.h>

#include "agents/c/log.h"
#include "agents/c/state.h"

enum {
    FIRST_RETRY_MS = 50,
    LONGEST_RETRY_MS = 2000,
    ANSWER_PATIENCE_MS = 30000,
    /* The largest COLLECT or RETIRE: every stream that a process may have, with room to spare. */
    SERVER_FRAME_BYTES = 64 * 1024 * 1024,
    BACKLOG_SLACK_BYTES = 1024 * 1024,
};

void uplink_close(struct uplink *uplink)
{
    if (uplink->dial)
        dial_cancel(uplink->dial);
    connection_close(&uplink->connection);
    uplink->dial = NULL;
    uplink->connected = false;
    uplink->trusted = false;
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
        settings->server.host, settings->server.port, (int)reason.size, (const char *)reason.bytes);
}

void uplink_drop(still_agent *agent, struct wire_span reason, bool refusal)
{
    struct uplink *uplink = &agent->loop.uplink;
    uplink_tell(agent, reason, refusal);
    uplink_close(uplink);
    uint64_t delay = (uint64_t)FIRST_RETRY_MS << (uplink->failures < 8 ? uplink->failures++ : 8);
    delay = delay < LONGEST_RETRY_MS && !refusal ? delay : LONGEST_RETRY_MS;
    /* Spread out, so that a restarted server is not met by every agent at once. */
    uplink->deadline_ms =
        now_ms() + delay / 2 + (agent->settings.identity.incarnation >> 32) % (delay / 2);
    uplink->handler->disconnected(agent);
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
        uplink->handler->frame(agent, frame);
        if (uplink->connected)
            queue_remove(&uplink->connection.input, 0, reader.offset);
    }
}

static void on_ready(evutil_socket_t socket, short what, void *argument)
{
    (void)socket;
    still_agent *agent = argument;
    if (what & EV_READ)
        read_frames(agent);
    else
        write_output(&agent->loop.uplink);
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
                          &(struct cipher_peer){.host = agent->settings.server.host});
    if (!uplink->connected) {
        fail(agent, socket < 0 ? reason : strerror(ENOMEM));
        return;
    }
    uplink->deadline_ms = now_ms() + ANSWER_PATIENCE_MS;
    uplink->handler->connected(agent);
}

uint64_t uplink_poll(still_agent *agent, uint64_t now)
{
    struct uplink *uplink = &agent->loop.uplink;
    if (!uplink->dial && !uplink->trusted && now >= uplink->deadline_ms) {
        if (uplink->connected)
            fail(agent, "it did not answer");
        else if (!(uplink->dial = dial_start(agent, &agent->settings.server, on_dialled, agent)))
            fail(agent, strerror(ENOMEM));
    }
    return uplink->dial || uplink->trusted ? NEVER : uplink->deadline_ms;
}

void uplink_hurry(struct uplink *uplink)
{
    if (!uplink->connected)
        uplink->deadline_ms = 0;
}

void uplink_trust(struct uplink *uplink)
{
    uplink->trusted = true;
    uplink->failures = 0;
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
