#include "agents/c/uplink.h"

#include <errno.h>

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>

#include "agents/c/descriptor.h"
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
    if (uplink->connection) {
        int socket = bufferevent_getfd(uplink->connection);
        bufferevent_setfd(uplink->connection, -1);
        bufferevent_free(uplink->connection);
        descriptor_close(socket);
    }
    uplink->dial = NULL;
    uplink->connection = NULL;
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

static void on_readable(struct bufferevent *connection, void *argument)
{
    still_agent *agent = argument;
    struct uplink *uplink = &agent->loop.uplink;
    struct evbuffer *input = bufferevent_get_input(connection);
    uint8_t head[WIRE_FRAME_HEAD_BYTES];
    while (evbuffer_copyout(input, head, sizeof head) == sizeof head) {
        size_t size = wire_frame_size(head);
        if (size == 0 || size > (uplink->trusted ? SERVER_FRAME_BYTES : LIMIT_HANDSHAKE_BYTES)) {
            fail(agent, "it does not speak the agents' protocol; is that its HTTP port?");
            return;
        }
        if (evbuffer_get_length(input) < sizeof head + size)
            return;
        evbuffer_drain(input, sizeof head);
        const uint8_t *frame = evbuffer_pullup(input, (ev_ssize_t)size);
        if (frame)
            uplink->handler->frame(agent, (struct wire_span){frame, size});
        else
            fail(agent, strerror(ENOMEM));
        if (uplink->connection != connection)
            return;
        evbuffer_drain(input, size);
    }
}

static void on_trouble(struct bufferevent *connection, short what, void *argument)
{
    (void)connection;
    fail(argument, what & BEV_EVENT_EOF ? "it closed the connection" : strerror(errno));
}

static void on_dialled(int socket, const char *reason, void *argument)
{
    still_agent *agent = argument;
    struct uplink *uplink = &agent->loop.uplink;
    uplink->dial = NULL;
    if (socket < 0) {
        fail(agent, reason);
        return;
    }
    uplink->connection = bufferevent_socket_new(agent_base(agent), socket, 0);
    if (!uplink->connection)
        descriptor_close(socket);
    if (!uplink->connection || bufferevent_enable(uplink->connection, EV_READ | EV_WRITE) != 0) {
        fail(agent, strerror(ENOMEM));
        return;
    }
    bufferevent_setcb(uplink->connection, on_readable, NULL, on_trouble, agent);
    bufferevent_set_max_single_write(uplink->connection, BACKLOG_SLACK_BYTES);
    uplink->deadline_ms = now_ms() + ANSWER_PATIENCE_MS;
    uplink->handler->connected(agent);
}

uint64_t uplink_poll(still_agent *agent, uint64_t now)
{
    struct uplink *uplink = &agent->loop.uplink;
    if (!uplink->dial && !uplink->trusted && now >= uplink->deadline_ms) {
        if (uplink->connection)
            fail(agent, "it did not answer");
        else if (!(uplink->dial = dial_start(agent, &agent->settings.server, on_dialled, agent)))
            fail(agent, strerror(ENOMEM));
    }
    return uplink->dial || uplink->trusted ? NEVER : uplink->deadline_ms;
}

void uplink_hurry(struct uplink *uplink)
{
    if (!uplink->connection)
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
    if (!uplink->connection || (frames->size == 0 && !frames->failed))
        return;
    size_t backlog = evbuffer_get_length(bufferevent_get_output(uplink->connection));
    if (backlog > agent->loop.largest_report * 2 + LIMIT_RECORDED_BYTES + BACKLOG_SLACK_BYTES)
        fail(agent, "it has stopped reading");
    else if (frames->failed ||
             bufferevent_write(uplink->connection, frames->bytes, frames->size) != 0)
        fail(agent, strerror(ENOMEM));
}
