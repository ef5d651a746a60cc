#include "tests/unit/server_core/rig.h"

wire_tag money(void)
{
    return wire_tag_of(WIRE_ITEM_AMOUNT, wire_span_of("money"));
}

struct actor *actor_new(struct rig *rig, const char *name, int64_t opening)
{
    assert_true(rig->actor_count < RIG_ACTORS);
    struct actor *actor = &rig->actors[rig->actor_count++];
    *actor = (struct actor){.rig = rig,
                            .name = name,
                            .incarnation = rig->actor_count << 20,
                            .books = {.total = money(), .held = opening, .opening = opening}};
    actor_become(actor, WIRE_ACTIVE, NULL);
    return actor;
}

void actor_connect(struct actor *actor)
{
    struct wire_hello hello = {.oldest_version = WIRE_VERSION,
                               .newest_version = WIRE_VERSION,
                               .name = wire_span_of(actor->name),
                               .incarnation = actor->incarnation,
                               .epoch = actor->epoch};
    actor->connection = ++actor->rig->connections;
    actor->closed = false;
    wire_writer_reset(&actor->inbox);
    rig_step(actor->rig, (struct coordinator_event){.type = COORDINATOR_HELLO,
                                                    .connection = actor->connection,
                                                    .hello = &hello});
    actor_work(actor);
}

struct actor *actor_join(struct rig *rig, const char *name, int64_t opening)
{
    struct actor *actor = actor_new(rig, name, opening);
    actor_connect(actor);
    return actor;
}

void actor_crash(struct actor *actor)
{
    wire_writer_reset(&actor->inbox);
    rig_step(actor->rig, (struct coordinator_event){.type = COORDINATOR_DISCONNECT,
                                                    .connection = actor->connection});
}

void actor_say(struct actor *actor, struct wire_writer *frame)
{
    struct wire_span body = {frame->bytes + WIRE_FRAME_HEAD_BYTES,
                             frame->size - WIRE_FRAME_HEAD_BYTES};
    rig_step(actor->rig, (struct coordinator_event){.type = COORDINATOR_FRAME,
                                                    .connection = actor->connection,
                                                    .frame = body});
    wire_writer_free(frame);
}

void actor_say_epoch(struct actor *actor, enum wire_frame_type type, uint64_t epoch)
{
    struct wire_writer frame = {0};
    wire_write_epoch_frame(&frame, type, epoch);
    actor_say(actor, &frame);
}

void actor_write_report(struct actor *actor, unsigned type, struct wire_writer *frame)
{
    struct wire_writer parts[WIRE_TASKS] = {0};
    wire_write_label(&parts[WIRE_LABELS], &(struct wire_label){money(), wire_span_of("money")});
    wire_write_books(&parts[WIRE_BOOKS], &actor->books);
    for (size_t i = 0; i < actor->outbound_count; i++) {
        const struct wire_outbound *stream = &actor->outbound[i];
        if (!(stream->flags & WIRE_OUTBOUND_CLOSED) ||
            stream->settled.messages != stream->sent.messages)
            wire_write_outbound(&parts[WIRE_OUTBOUND], stream);
    }
    for (size_t i = 0; i < actor->inbound_count; i++)
        wire_write_inbound(&parts[WIRE_INBOUND], &actor->inbound[i]);
    struct wire_report report = actor->head;
    report.epoch = actor->epoch;
    report.streams_opened = actor->outbound_count;
    for (size_t i = 0; i < WIRE_TASKS; i++)
        report.sections[i] = wire_written(&parts[i]);
    report.sections[WIRE_TASKS] = wire_written(&actor->tasks);
    wire_write_report(frame, type, &report);
    for (size_t i = 0; i < WIRE_TASKS; i++)
        wire_writer_free(&parts[i]);
}

void actor_report(struct actor *actor)
{
    struct wire_writer frame = {0};
    actor_write_report(actor, WIRE_REPORT, &frame);
    actor_say(actor, &frame);
}

void actor_leave(struct actor *actor)
{
    struct wire_writer frame = {0};
    actor_write_report(actor, WIRE_LEAVE, &frame);
    actor_say(actor, &frame);
    actor_work(actor);
}

struct wire_outbound *actor_open(struct actor *actor, const char *to, uint64_t flags)
{
    assert_true(actor->outbound_count < ACTOR_STREAMS);
    struct wire_outbound *stream = &actor->outbound[actor->outbound_count];
    stream->stream = (uint32_t)(actor->incarnation + actor->outbound_count++);
    stream->flags = flags;
    stream->to = wire_span_of(to);
    return stream;
}

struct wire_inbound *actor_inbound(struct actor *actor, uint32_t stream)
{
    for (size_t i = 0; i < actor->inbound_count; i++)
        if (actor->inbound[i].stream == stream)
            return &actor->inbound[i];
    assert_true(actor->inbound_count < ACTOR_STREAMS);
    actor->inbound[actor->inbound_count] = (struct wire_inbound){.stream = stream};
    return &actor->inbound[actor->inbound_count++];
}

static void book(struct ledger *ledger, int64_t amount)
{
    ledger->messages++;
    ledger_entry(ledger, money())->sum += amount;
}

void actor_send(struct actor *actor, struct wire_outbound *stream, int64_t amount)
{
    if (stream->sent.messages == 0)
        stream->first_epoch = actor->epoch;
    book(&stream->sent, amount);
    actor->books.held -= amount;
    actor->books.sent += amount;
}

void actor_accept(struct actor *actor, uint32_t stream, int64_t amount)
{
    book(&actor_inbound(actor, stream)->received, amount);
    actor->books.held += amount;
    actor->books.received += amount;
}

void actor_cross(struct actor *actor, uint32_t stream, uint64_t sequence, int64_t amount)
{
    struct wire_stamp stamp = {.stream = stream, .sequence = sequence, .time = sequence};
    struct wire_item item = {.type = WIRE_ITEM_AMOUNT, .tag = money(), .amount = amount};
    wire_write_stamp_head(&actor->crossing, &stamp, true);
    wire_write_item(&actor->crossing, &item, false);
}

static void answer(struct actor *actor, const struct wire_collect *collect,
                   struct wire_writer *frame)
{
    struct wire_inbound *inbound = actor_inbound(actor, collect->stream);
    struct wire_collected entry = {.stream = collect->stream,
                                   .flags = actor->answer_flags,
                                   .stamps = wire_written(&actor->crossing)};
    struct wire_reader reader = wire_reader_of(entry.stamps);
    struct wire_stamp stamp;
    while (wire_reader_more(&reader) && wire_read_stamp(&reader, &stamp))
        ledger_add_stamp(&entry.crossing, &stamp, 1);

    bool settles = collect->flags & WIRE_COLLECT_SETTLE &&
                   (actor->closes || !(collect->flags & WIRE_COLLECT_MARKED));
    if (settles || (actor->closes && !(collect->flags & WIRE_COLLECT_ORPHAN))) {
        struct ledger *absent = settles ? &inbound->written_off : &inbound->lost;
        ledger_clear(&inbound->lost);
        ledger_add(absent, &inbound->written_off, -1);
        ledger_add(absent, &collect->outstanding, 1);
        ledger_add(absent, &entry.crossing, -1);
        entry.flags |= settles ? WIRE_COLLECTED_SETTLED : WIRE_COLLECTED_CLOSED;
        inbound->settled_epoch = settles ? actor->epoch : inbound->settled_epoch;
    }
    entry.lost = inbound->lost;
    entry.written_off = inbound->written_off;
    wire_write_collected(frame, &entry);
    ledger_free(&entry.crossing);
}

static void on_collect(struct actor *actor, struct wire_reader *reader)
{
    struct wire_writer frame = {0};
    wire_frame_begin(&frame, WIRE_COLLECTED);
    wire_write_number(&frame, wire_read_epoch(reader));
    actor->collect_grace_ms = wire_read_number(reader);
    struct wire_collect collect = {0};
    while (wire_reader_more(reader)) {
        assert_true(wire_read_collect(reader, &collect));
        actor->collect_flags = collect.flags;
        if (!actor->deaf_to_collect)
            answer(actor, &collect, &frame);
    }
    ledger_free(&collect.outstanding);
    wire_frame_end(&frame, 0);
    if (!actor->deaf_to_collect)
        actor_say(actor, &frame);
    wire_writer_free(&frame);
}

static void on_retire(struct actor *actor, struct wire_reader *reader)
{
    struct wire_retire retire = {0};
    while (wire_reader_more(reader)) {
        assert_true(wire_read_retire(reader, &retire));
        if (retire.inbound) {
            struct wire_inbound *inbound = actor_inbound(actor, retire.stream);
            wire_inbound_free(inbound);
            *inbound = actor->inbound[--actor->inbound_count];
        }
        for (size_t i = 0; !retire.inbound && i < actor->outbound_count; i++) {
            struct wire_outbound *outbound = &actor->outbound[i];
            if (outbound->stream != retire.stream)
                continue;
            ledger_clear(&outbound->settled);
            ledger_add(&outbound->settled, &retire.settled, 1);
            outbound->settled_epoch = actor->epoch;
        }
    }
    ledger_free(&retire.settled);
}

bool actor_work(struct actor *actor)
{
    if (actor->inbox.size == 0)
        return false;
    struct wire_writer inbox = actor->inbox;
    actor->inbox = (struct wire_writer){0};
    struct wire_reader frames = wire_reader_of(wire_written(&inbox));
    while (wire_reader_more(&frames)) {
        uint32_t size = wire_read_fixed(&frames, WIRE_FRAME_HEAD_BYTES);
        struct wire_reader reader = wire_reader_of(wire_read_bytes(&frames, size));
        unsigned type = wire_read_fixed(&reader, 1);
        assert_in_range(type, WIRE_WELCOME, WIRE_FAREWELL);
        actor->frames[type]++;
        if (type == WIRE_WELCOME || type == WIRE_REFUSE)
            actor->parked = type == WIRE_REFUSE && wire_read_number(&reader);
        if (type == WIRE_START && !actor->mute) {
            actor->epoch = wire_read_epoch(&reader);
            struct wire_reader fences = wire_reader_of(wire_read_span(&reader));
            wire_read_fence(&fences, &actor->fence);
            actor_report(actor);
        }
        if (type == WIRE_COLLECT)
            on_collect(actor, &reader);
        if (type == WIRE_RETIRE)
            on_retire(actor, &reader);
    }
    wire_writer_free(&inbox);
    return true;
}

void actor_add_task(struct actor *actor, struct wire_task task, const struct wire_resource *hold,
                    const struct wire_resource *condition)
{
    if (task.name.size == 0)
        task.name = wire_span_of("main");
    if (condition)
        task.state = WIRE_WAITING;
    task.hold_count = hold != NULL;
    task.condition_count = condition != NULL;
    wire_write_task(&actor->tasks, &task);
    if (hold)
        wire_write_resource(&actor->tasks, hold);
    if (condition)
        wire_write_resource(&actor->tasks, condition);
}

void actor_become(struct actor *actor, enum wire_task_state state,
                  const struct wire_resource *condition)
{
    wire_writer_reset(&actor->tasks);
    actor_add_task(actor, (struct wire_task){.id = 1, .changes = state, .state = state}, NULL,
                   condition);
}

void actor_free(struct actor *actor)
{
    for (size_t i = 0; i < actor->outbound_count; i++)
        wire_outbound_free(&actor->outbound[i]);
    for (size_t i = 0; i < actor->inbound_count; i++)
        wire_inbound_free(&actor->inbound[i]);
    wire_writer_free(&actor->tasks);
    wire_writer_free(&actor->crossing);
    wire_writer_free(&actor->inbox);
}
