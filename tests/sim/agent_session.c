#include "tests/sim/agent_session.h"

#include "tests/sim/agent_shell.h"
#include "tests/sim/group.h"
#include "tests/sim/oracle.h"
#include "tests/sim/server_shell.h"

enum { STEP_PATIENCE_US = 4000, LONGEST_RETRY_US = 15000 };

static void flush(struct world *world, struct agent *agent)
{
    if (agent->uplink)
        uplink_send(world, agent->uplink, SERVER_SIDE, wire_written(&agent->session.out));
    wire_writer_reset(&agent->session.out);
}

void agent_record(const struct world *world, struct life *life)
{
    struct recording *recording = &life->agent->recording;
    recording_begin(recording, true);
    recording_total(recording, total_name, life->balance);
    for (uint64_t roots = life->roots; roots; roots &= roots - 1)
        recording_root(recording, object_name(__builtin_ctzll(roots)));
    for (uint64_t objects = life->objects; objects; objects &= objects - 1) {
        int object = __builtin_ctzll(objects);
        const char *names[OBJECTS];
        size_t count = 0;
        for (uint64_t set = world->references[object]; set; set &= set - 1)
            names[count++] = object_name(__builtin_ctzll(set));
        recording_object(recording, object_name(object), names, count);
    }
}

static void write_report(struct world *world, struct life *life, uint64_t epoch,
                         enum wire_frame_type type)
{
    struct agent *agent = life->agent;
    struct image_report report = {.type = type, .frame_limit = LIMIT_FRAME_BYTES};
    oracle_see_cut(world, life, epoch);
    process_cut(&agent->process, epoch, agent_now_ms(world), &agent->image);
    if (life->open_steps == 0) {
        agent_record(world, life);
        report.recording = &agent->recording;
    } else {
        tally(world, CUT_UNRECORDED);
        report.unrecorded_reason = "a step stayed open";
    }
    image_write(&agent->image, &report, &agent->report);
}

static void offer_report(struct world *world, struct agent *agent)
{
    bool wanted = agent->image.epoch != 0 && session_offer(&agent->session, agent->image.epoch);
    flush(world, agent);
    if (wanted)
        uplink_send(world, agent->uplink, SERVER_SIDE, wire_written(&agent->report));
}

void agent_cut(struct world *world, struct life *life, uint64_t epoch)
{
    if (!process_is_behind(&life->agent->process, epoch))
        return;
    write_report(world, life, epoch, WIRE_REPORT);
    for (int to = 0; to < NAMES; to++)
        if (life->routes[to] && life->routes[to]->transport == MANAGED)
            agent_repeat_marker(world, life->routes[to]);
    group_send_markers(world, life);
    offer_report(world, life->agent);
}

static void lose_patience(struct world *world, const struct event *event)
{
    struct life *life = event->subject;
    if (life->fate == RUNNING)
        agent_cut(world, life, event->number);
}

void agent_want_cut(struct world *world, struct life *life, uint64_t epoch, enum counter cause)
{
    struct agent *agent = life->agent;
    if (!process_is_behind(&agent->process, epoch) || epoch <= agent->wanted_epoch)
        return;
    tally(world, cause);
    agent->wanted_epoch = epoch;
    if (life->open_steps == 0)
        agent_cut(world, life, epoch);
    else
        world_after(world, STEP_PATIENCE_US, lose_patience, life, epoch);
}

static void visit_inbox(void *context, uint32_t stream, void (*visit)(struct wire_span, void *),
                        void *argument)
{
    const struct life *life = context;
    for (size_t i = 0; i < life->mail_count; i++) {
        const struct message *message = life->mailbox[i];
        if (message->route->stream == stream)
            visit((struct wire_span){message->stamp, message->stamp_size}, argument);
    }
}

/* The oracle overhears which streams the agent closed or settled, and works out the rest itself. */
static void show_answers(struct world *world, struct life *life, struct wire_span frame)
{
    struct wire_reader reader = wire_reader_of(frame);
    wire_read_bytes(&reader, WIRE_FRAME_HEAD_BYTES + 1);
    uint64_t epoch = wire_read_epoch(&reader);
    while (wire_reader_more(&reader)) {
        struct wire_collected answer = {0};
        wire_read_collected(&reader, &answer);
        oracle_see_answer(world, life, world_route(world, answer.stream), epoch,
                          answer.flags & WIRE_COLLECTED_CLOSED,
                          answer.flags & WIRE_COLLECTED_SETTLED);
        wire_collected_free(&answer);
    }
}

void agent_collect(struct world *world, struct life *life)
{
    struct session *session = &life->agent->session;
    if (session_collect(session, agent_now_ms(world)) || session->out.size == 0)
        return;
    show_answers(world, life, wire_written(&session->out));
    flush(world, life->agent);
}

static void end_grace(struct world *world, const struct event *event)
{
    struct life *life = event->subject;
    if (life->fate == RUNNING)
        agent_collect(world, life);
}

void agent_request_round(struct world *world, struct life *life)
{
    session_request(&life->agent->session);
    flush(world, life->agent);
}

static void scan_waits(struct world *world, const struct event *event)
{
    struct life *life = event->subject;
    uint64_t next_ms;
    if (life->fate != RUNNING)
        return;
    if (process_suspect(&life->agent->process, agent_now_ms(world), SUSPICION_MS, &next_ms))
        agent_request_round(world, life);
    world_after(world, 2 * SUSPICION_MS * 1000, scan_waits, life, 0);
}

void agent_take_frame(struct world *world, struct life *life, struct wire_span frame)
{
    struct agent *agent = life->agent;
    struct session *session = &agent->session;
    struct session_effect effect = session_receive(session, frame, agent_now_ms(world));
    flush(world, agent);
    switch (effect.type) {
    case SESSION_JOINED:
        life->joined = true;
        break;
    case SESSION_BROKEN:
    case SESSION_REFUSED:
        world_fail(world, LIFE " was disconnected: %.*s", LIFE_OF(life), (int)effect.reason.size,
                   (const char *)effect.reason.bytes);
        break;
    case SESSION_CUT:
        session_fence(session, effect.entries);
        agent_want_cut(world, life, session->started, CUT_BY_START);
        offer_report(world, agent);
        break;
    case SESSION_COLLECT:
        world_after(world, (session->collect_deadline_ms - agent_now_ms(world)) * 1000, end_grace,
                    life, 0);
        agent_collect(world, life);
        break;
    case SESSION_RETIRE:
        process_retire(&agent->process, effect.entries);
        break;
    default:
        break;
    }
}

static void dial(struct world *world, const struct event *event)
{
    struct life *life = event->subject;
    if (life->fate != RUNNING)
        return;
    if (!server_is_up(world)) {
        agent_disconnect(world, life);
        return;
    }
    life->agent->uplink = uplink_open(world, life);
    session_connected(&life->agent->session, "default", process_names[life->name], NULL);
    flush(world, life->agent);
}

void agent_disconnect(struct world *world, struct life *life)
{
    life->agent->uplink = NULL;
    life->joined = false;
    session_disconnected(&life->agent->session);
    world_after(world, 1 + (uint64_t)roll(world, LONGEST_RETRY_US), dial, life, 0);
}

void agent_start_session(struct world *world, struct life *life)
{
    session_init(&life->agent->session, &life->agent->process,
                 &(struct session_shell){.context = life, .visit_inbox = visit_inbox});
    agent_disconnect(world, life);
    if (world->scenario.suspects)
        world_after(world, SUSPICION_MS * 1000, scan_waits, life, 0);
}

void agent_close(struct world *world, struct life *life)
{
    struct agent *agent = life->agent;
    if (life->fate == LEFT)
        write_report(world, life, process_epoch(&agent->process), WIRE_LEAVE);
    if (!agent->uplink)
        return;
    if (life->fate == LEFT && life->joined)
        uplink_send(world, agent->uplink, SERVER_SIDE, wire_written(&agent->report));
    else if (chance(world, 30))
        uplink_sever(world, agent->uplink);
    uplink_close(world, agent->uplink, AGENT_SIDE);
}
