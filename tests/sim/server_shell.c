#include "tests/sim/server_shell.h"

#include <stdlib.h>

#include "server/core/coordinator.h"
#include "server/judge/judge.h"
#include "server/snapshot/builder.h"
#include "tests/sim/faults.h"
#include "tests/sim/oracle.h"
#include "tests/sim/round_trip.h"
#include "tests/sim/shown_streams.h"

enum { LONGEST_OUTAGE_US = 40000, LONGEST_JUDGING_US = 1000, ROUND_TRIP_PERCENT = 2 };

/* What one write puts in the store, with the moment when that was true. */
struct stored {
    uint64_t at;
    uint64_t serial;
    size_t size;
    uint8_t memory[];
};

struct server {
    struct coordinator *coordinator; /* NULL while it is down. */
    uint64_t boots;                  /* Events from before the last crash are ignored. */
    uint64_t timer_us;
    uint64_t step_at;
    uint64_t judged_epoch;
    bool confirm;
    struct stored *stored;
    uint64_t stored_epoch;
    uint64_t published_at;
    uint64_t store_busy_until_us;
};

static struct coordinator_time time_of(const struct world *world)
{
    return (struct coordinator_time){world_now(world), (int64_t)world_now(world)};
}

static enum coordinator_status step(struct world *world, struct coordinator_event event);

static void finish_write(struct world *world, const struct event *event)
{
    struct server *server = world->server;
    const struct stored *written = (const struct stored *)event->bytes;
    if (event->number != server->boots)
        return;
    size_t size = sizeof *written + written->size;
    server->stored = memcpy(allocated(realloc(server->stored, size)), written, size);
    server->stored_epoch = server->judged_epoch;
    step(world, (struct coordinator_event){COORDINATOR_STORED, .serial = written->serial});
}

static void begin_write(struct world *world, const struct coordinator_action *action)
{
    struct server *server = world->server;
    struct stored *stored = allocated(malloc(sizeof *stored + action->bytes.size));
    *stored = (struct stored){world_moment(world), action->serial, action->bytes.size};
    memcpy(stored->memory, action->bytes.bytes, action->bytes.size);
    server->published_at = stored->at;
    uint64_t due_us =
        world_now(world) + (uint64_t)roll(world, world->calm ? 500 : world->scenario.store_us);
    if (due_us > server->store_busy_until_us)
        server->store_busy_until_us = due_us;
    timeline_add(&world->timeline, (struct event){.due_us = server->store_busy_until_us,
                                                  .handler = finish_write,
                                                  .number = server->boots,
                                                  .bytes = (uint8_t *)stored});
}

static void finish_judging(struct world *world, const struct event *event)
{
    struct server *server = world->server;
    if (event->number == server->boots)
        step(world, (struct coordinator_event){COORDINATOR_JUDGED, .epoch = server->judged_epoch,
                                               .confirm = server->confirm});
}

static void judge(struct world *world, still_snapshot *snapshot)
{
    struct server *server = world->server;
    struct judge_detector detectors[JUDGE_BUILTIN_COUNT];
    judge_builtins(detectors);
    struct judgement *judgement = allocated(judge_run(detectors, JUDGE_BUILTIN_COUNT, snapshot));
    struct finding findings[DETECTORS];
    server->judged_epoch = snapshot->epoch;
    server->confirm = false;
    for (size_t i = 0; i < DETECTORS; i++) {
        const struct judge_result *result = &judgement->results[i];
        findings[i] = (struct finding){result->verdict, result->json, result->json_length};
        server->confirm |= result->confirming;
    }
    if (world->tracing)
        round_trip_print(snapshot, judgement);
    faults_attend(world, snapshot);
    oracle_check(world, snapshot, shown_streams_take(), findings);
    if (chance(world, ROUND_TRIP_PERCENT))
        round_trip_check(world, snapshot, judgement);
    judgement_free(judgement);
    snapshot_free(snapshot);
    shown_streams_take(); /* Those of a round trip. */
    world_after(world, (uint64_t)roll(world, LONGEST_JUDGING_US), finish_judging, NULL,
                server->boots);
}

static void send(struct world *world, const struct coordinator_action *action)
{
    struct uplink *uplink = uplink_find(world, action->connection);
    struct life *life = uplink->life;
    unsigned type = action->bytes.bytes[WIRE_FRAME_HEAD_BYTES];
    if (type == WIRE_WELCOME && !life->known_at)
        life->known_at = world->server->step_at;
    if (type == WIRE_FAREWELL)
        life->farewell_at = world->server->step_at;
    uplink_send(world, uplink, AGENT_SIDE, action->bytes);
}

static void carry_out(struct world *world, const struct coordinator_action *action)
{
    switch (action->type) {
    case COORDINATOR_SEND:
        send(world, action);
        break;
    case COORDINATOR_CLOSE:
        uplink_close(world, uplink_find(world, action->connection), SERVER_SIDE);
        break;
    case COORDINATOR_SNAPSHOT:
        judge(world, action->snapshot);
        break;
    case COORDINATOR_REMEMBER:
        begin_write(world, action);
        break;
    case COORDINATOR_NOTE:
        TRACE(world, "server: %s", action->text);
        if (action->note == COORDINATOR_NOTE_PROTOCOL_ERROR)
            world_fail(world, "%s", action->text);
        break;
    }
}

static void tick(struct world *world, const struct event *event)
{
    struct server *server = world->server;
    if (event->number != server->boots || event->due_us != server->timer_us)
        return;
    server->timer_us = COORDINATOR_NEVER;
    step(world, (struct coordinator_event){.type = COORDINATOR_TICK});
}

static enum coordinator_status step(struct world *world, struct coordinator_event event)
{
    struct server *server = world->server;
    if (!server->coordinator)
        return COORDINATOR_REFUSED;
    server->step_at = world_moment(world);
    enum coordinator_status status =
        coordinator_step(server->coordinator, &event, time_of(world), NULL);
    if (status == COORDINATOR_NO_MEMORY)
        world_fail(world, "the coordinator broke down");
    for (struct coordinator_action action; coordinator_next_action(server->coordinator, &action);)
        carry_out(world, &action);
    uint64_t deadline_us = coordinator_deadline(server->coordinator);
    if (deadline_us < server->timer_us) {
        server->timer_us = deadline_us;
        timeline_add(
            &world->timeline,
            (struct event){.due_us = deadline_us, .handler = tick, .number = server->boots});
    }
    return status;
}

static void boot(struct world *world, const struct event *event)
{
    (void)event;
    const struct scenario *scenario = &world->scenario;
    struct server *server = world->server;
    struct coordinator_total total = {total_name,
                                      (wire_amount)scenario->founders * OPENING_BALANCE};
    struct coordinator_settings settings = coordinator_default_settings();
    settings.interval_ms = 20;
    settings.gap_ms = 2;
    settings.report_timeout_ms = 30;
    settings.grace_ms = 5;
    settings.settle_grace_ms = 15;
    settings.suspicion_ms = scenario->suspects ? SUSPICION_MS : 0;
    settings.expected_members = process_names;
    settings.expected_member_count = scenario->expects_founders ? (size_t)scenario->founders : 0;
    settings.expected_totals = &total;
    settings.expected_total_count = scenario->expects_total;

    struct wire_span memory = {0};
    if (server->stored)
        memory = (struct wire_span){server->stored->memory, server->stored->size};
    const char *error = NULL;
    server->coordinator =
        coordinator_new(&settings, memory, server->stored_epoch, time_of(world), &error);
    if (!server->coordinator)
        world_fail(world, "the server cannot start: %s", error);
    server->timer_us = COORDINATOR_NEVER;
    step(world, (struct coordinator_event){.type = COORDINATOR_TICK});
}

void server_open(struct world *world)
{
    world->server = allocated(calloc(1, sizeof *world->server));
    for (int kind = KIND_ORDER; kind < KINDS; kind++)
        snprintf(world->kind_tags[kind], sizeof world->kind_tags[kind], "#%06x",
                 wire_tag_of(WIRE_ITEM_KIND, wire_span_of(kind_names[kind])));
    boot(world, NULL);
}

void server_free(struct world *world)
{
    coordinator_free(world->server->coordinator);
    free(world->server->stored);
    free(world->server);
}

bool server_is_up(const struct world *world)
{
    return world->server->coordinator != NULL;
}

void server_crash(struct world *world)
{
    struct server *server = world->server;
    if (!server->coordinator)
        return;
    coordinator_free(server->coordinator);
    server->coordinator = NULL;
    server->boots++;
    server->store_busy_until_us = 0;
    for (struct uplink *uplink = world->uplinks; uplink; uplink = uplink->older)
        if (uplink->open[SERVER_SIDE])
            uplink_close(world, uplink, SERVER_SIDE);

    uint64_t stored_at = server->stored ? server->stored->at : 0;
    EACH_LIFE (life, world) {
        life->known_at = life->known_at < stored_at ? life->known_at : 0;
        life->farewell_at = life->farewell_at < stored_at ? life->farewell_at : 0;
    }
    uint64_t outage_us = (uint64_t)roll(world, LONGEST_OUTAGE_US);
    world_disturb(world,
                  server->published_at > stored_at ? FAULT_OLDER_MEMORY : FAULT_SERVER_RESTART,
                  outage_us);
    server->published_at = stored_at;
    world_after(world, outage_us, boot, NULL, 0);
}

void server_take_frame(struct world *world, struct uplink *uplink, struct wire_span frame)
{
    struct coordinator_event event = {COORDINATOR_FRAME, uplink->id, .frame = frame};
    struct wire_hello hello;
    if (!uplink->greeted) {
        struct wire_reader reader = wire_reader_of(frame);
        if (wire_read_fixed(&reader, 1) != WIRE_HELLO || !wire_read_hello(&reader, &hello)) {
            world_fail(world, LIFE " did not begin with HELLO", LIFE_OF(uplink->life));
            return;
        }
        event = (struct coordinator_event){COORDINATOR_HELLO, uplink->id, .hello = &hello};
        uplink->greeted = true;
    }
    step(world, event);
}

void server_disconnect(struct world *world, struct uplink *uplink)
{
    step(world, (struct coordinator_event){COORDINATOR_DISCONNECT, .connection = uplink->id});
}

void server_request_round(struct world *world)
{
    step(world, (struct coordinator_event){.type = COORDINATOR_START});
}

void server_forget(struct world *world, const char *name)
{
    /* Set first, since forgetting can end a round. */
    bool rebased = world->rebased;
    world->rebased = true;
    if (step(world, (struct coordinator_event){COORDINATOR_FORGET, .name = name}) == COORDINATOR_OK)
        world_disturb(world, FAULT_FORGET, 0);
    else
        world->rebased = rebased;
}
