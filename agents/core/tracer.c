/*
 * A record in the ring is an event, the old values of the entries that it raised, and its own size.
 * So the ring is read backwards, and each event's clock follows from the present one.
 */
#include "agents/core/tracer.h"

#include <stdlib.h>

enum {
    CLOCK_BYTES = LIMIT_CLOCK_ENTRIES * WIRE_TICK_BYTES,
    SIZE_BYTES = 2,
    RECORD_BYTES = WIRE_EVENT_BYTES + CLOCK_BYTES + SIZE_BYTES,
    /* The item's type, its size, and WIRE_EXTENSION_CLOCK. */
    ITEM_HEAD_BYTES = 3,
    ONE_BYTE_SIZES = 128,
    TRAIL_HEAD_BYTES = 64,
};

_Static_assert(sizeof(struct knowledge_undo) <= WIRE_TICK_BYTES, "a record has room for each");
_Static_assert(TRACER_LEAST_KB * 1024 >= 2 * RECORD_BYTES, "a ring holds more than one record");

struct tracer *tracer_new(uint64_t incarnation, size_t kilobytes)
{
    size_t capacity = (kilobytes < TRACER_LEAST_KB ? TRACER_LEAST_KB : kilobytes) * 1024;
    struct tracer *tracer = malloc(sizeof *tracer + capacity);
    if (!tracer)
        return NULL;
    *tracer = (struct tracer){.capacity = capacity};
    knowledge_init(&tracer->clock, wire_clock_id(incarnation));
    return tracer;
}

__attribute__((noinline)) static void shorten(struct wire_span *text)
{
    if (text->size <= LIMIT_NAME_BYTES)
        return;
    text->size = LIMIT_NAME_BYTES;
    while (text->size > 0 && (text->bytes[text->size] & 0xc0) == 0x80)
        text->size--;
}

static void record(struct tracer *tracer, struct wire_event *event, struct wire_span ticks)
{
    if (tracer->capacity - tracer->head < RECORD_BYTES) {
        tracer->wrapped_at = tracer->head;
        tracer->head = 0;
    }
    if (event->task.size + event->where.size + event->subject.size > LIMIT_NAME_BYTES) {
        shorten(&event->task);
        shorten(&event->where);
        shorten(&event->subject);
    }
    if (event->time_us < tracer->time_us)
        event->time_us = tracer->time_us;
    tracer->time_us = event->time_us;
    tracer->clock.entries[0].number++;

    struct wire_writer writer = wire_writer_over(tracer->ring + tracer->head, RECORD_BYTES);
    wire_write_event(&writer, event);
    if (ticks.size > 0)
        writer.size += sizeof(struct knowledge_undo) *
                       knowledge_merge(&tracer->clock, ticks, (void *)(writer.bytes + writer.size));
    wire_write_fixed(&writer, (uint32_t)writer.size, SIZE_BYTES);
    tracer->head += writer.size;
}

struct wire_tick tracer_record(struct tracer *tracer, struct wire_event *event)
{
    record(tracer, event, (struct wire_span){0});
    return knowledge_own(&tracer->clock);
}

static void describe_cargo(struct wire_event *event, const struct wire_stamp *stamp)
{
    event->kind = stamp->kind;
    event->total = stamp->total;
    event->amount = stamp->amount;
}

/* Returns whether all that rose after `since` went in. */
static bool append_clock(const struct knowledge *clock, uint64_t since,
                         const struct wire_stamp *stamp, struct wire_writer *writer)
{
    uint8_t item[1 + CLOCK_BYTES];
    size_t room = LIMIT_STAMP_BYTES - stamp->size;
    if (writer->fixed && room > writer->capacity - writer->size)
        room = writer->capacity - writer->size;
    size_t head = ITEM_HEAD_BYTES + (room > ONE_BYTE_SIZES);
    if (room <= head)
        return false;
    bool whole;
    size_t size = knowledge_write(clock, since, item + 1,
                                  room - head < CLOCK_BYTES ? room - head : CLOCK_BYTES, &whole);
    item[0] = WIRE_EXTENSION_CLOCK;
    return size > 0 && wire_extend_stamp(writer, stamp, (struct wire_span){item, 1 + size}) &&
           whole;
}

void tracer_send(struct tracer *tracer, struct wire_event *event, struct outbound *outbound,
                 struct wire_writer *writer, size_t size)
{
    struct wire_span made = {writer->bytes + writer->size - size, size};
    struct wire_stamp stamp;
    if (!wire_read_usual_stamp(made, &stamp))
        wire_read_stamp(&(struct wire_reader){made.bytes, made.size, 0, false}, &stamp);
    event->type = WIRE_EVENT_SEND;
    event->flags = outbound->books.flags & WIRE_OUTBOUND_BROKERED ? WIRE_EVENT_BROKERED : 0;
    event->subject = outbound->books.to;
    describe_cargo(event, &stamp);
    record(tracer, event, (struct wire_span){0});

    /* On a FIFO channel, the receiver has what earlier stamps said (Singhal and Kshemkalyani). */
    bool fifo =
        outbound->books.flags & (WIRE_OUTBOUND_FIFO | WIRE_OUTBOUND_MARKED) && stamp.sequence > 1;
    uint64_t since = fifo ? outbound->clock_sent_at : 0;
    bool whole = append_clock(&tracer->clock, since, &stamp, writer);
    outbound->clock_sent_at = whole ? knowledge_own(&tracer->clock).number : since;
}

void tracer_receive(struct tracer *tracer, struct wire_event *event, const struct wire_stamp *stamp)
{
    struct wire_reader reader = wire_reader_of(stamp->clock);
    event->type = WIRE_EVENT_RECEIVE;
    if (!wire_next_tick(&reader, &event->cause))
        event->cause = (struct wire_tick){0};
    describe_cargo(event, stamp);
    record(tracer, event, stamp->clock);
}

static void write_clock(const struct knowledge *clock, struct wire_writer *writer)
{
    for (size_t i = 0; i < clock->count; i++)
        if (i == 0 || clock->entries[i].number > 0)
            wire_write_tick(
                writer, (struct wire_tick){clock->entries[i].process, clock->entries[i].number});
}

void tracer_cut(struct tracer *tracer, uint64_t epoch, struct wire_writer *section)
{
    size_t slot = tracer->cut_count++ % TRACER_CUTS;
    tracer->cuts[slot].epoch = epoch;
    tracer->cuts[slot].number = knowledge_own(&tracer->clock).number;
    write_clock(&tracer->clock, section);
}

/* A way back through the ring. `clock` is that of the event that comes next. */
struct walk {
    const struct tracer *tracer;
    size_t end;
    size_t floor;
    bool wrapped;
    struct knowledge clock;
};

static bool previous_record(struct walk *walk, struct wire_span *found)
{
    const struct tracer *tracer = walk->tracer;
    if (walk->end == 0 && !walk->wrapped) {
        walk->wrapped = true;
        walk->end = tracer->wrapped_at;
        walk->floor = tracer->head + sizeof(struct knowledge_undo); /* Merging may spoil one. */
    }
    if (walk->end < walk->floor + SIZE_BYTES)
        return false;
    size_t end = walk->end - SIZE_BYTES;
    struct wire_reader reader = wire_reader_of((struct wire_span){tracer->ring + end, SIZE_BYTES});
    size_t size = wire_read_fixed(&reader, SIZE_BYTES);
    if (size > end - walk->floor)
        return false;
    walk->end = end - size;
    *found = (struct wire_span){tracer->ring + walk->end, size};
    return true;
}

/* Takes the clock back past a record, whose event goes to `events` unless that is NULL. */
static void undo_record(struct walk *walk, struct wire_span bytes, struct wire_writer *events)
{
    struct wire_reader reader = wire_reader_of(bytes);
    struct wire_event event;
    wire_read_event(&reader, &event);
    uint8_t room[CLOCK_BYTES];
    struct wire_writer raised = wire_writer_over(room, sizeof room);
    struct knowledge_undo old;
    for (struct wire_span next; (next = wire_read_bytes(&reader, sizeof old)).bytes;) {
        memcpy(&old, next.bytes, sizeof old);
        size_t index = knowledge_find(&walk->clock, old.process);
        if (index == KNOWLEDGE_NOWHERE)
            continue;
        uint64_t *number = &walk->clock.entries[index].number;
        wire_write_tick(&raised, (struct wire_tick){old.process, *number});
        *number = old.number;
    }
    walk->clock.entries[0].number--;
    if (events) {
        wire_write_event(events, &event);
        wire_write_span(events, wire_written(&raised));
    }
}

static void write_events(struct walk *walk, uint64_t newest, uint64_t count, size_t room,
                         struct wire_writer *events)
{
    struct wire_span bytes;
    while (count > 0 && events->size + RECORD_BYTES <= room && previous_record(walk, &bytes)) {
        bool wanted = knowledge_own(&walk->clock).number <= newest;
        undo_record(walk, bytes, wanted ? events : NULL);
        count -= wanted;
    }
}

static uint64_t oldest_number(const struct tracer *tracer)
{
    struct walk walk = {.tracer = tracer, .end = tracer->head};
    uint64_t number = knowledge_own(&tracer->clock).number + 1;
    for (struct wire_span bytes; previous_record(&walk, &bytes);)
        number--;
    return number;
}

static void choose_window(const struct tracer *tracer, uint64_t count, struct wire_trail *trail)
{
    trail->newest = knowledge_own(&tracer->clock).number;
    for (size_t i = 0; i < TRACER_CUTS && i < tracer->cut_count; i++) {
        if (tracer->cuts[i].epoch == trail->epoch) {
            trail->has_cut = true;
            trail->cut = tracer->cuts[i].number;
        }
    }
    if (!trail->has_cut)
        return;
    uint64_t around = trail->cut + count / 4, filled = oldest_number(tracer) + count - 1;
    uint64_t end = around > filled ? around : filled;
    if (end < trail->newest)
        trail->newest = end;
}

void tracer_recall(struct tracer *tracer, const struct recall *recall, struct wire_span labels,
                   struct wire_writer *frames)
{
    uint64_t limit =
        recall->frame_limit < LIMIT_TRAIL_BYTES ? recall->frame_limit : LIMIT_TRAIL_BYTES;
    struct wire_trail trail = {.epoch = recall->epoch};
    choose_window(tracer, recall->most_events, &trail);
    struct walk walk = {.tracer = tracer, .end = tracer->head, .clock = tracer->clock};
    struct wire_writer events = {0}, base = {0};
    size_t fixed = TRAIL_HEAD_BYTES + CLOCK_BYTES + labels.size;
    if (fixed < limit) {
        write_events(&walk, trail.newest, recall->most_events, limit - fixed, &events);
        write_clock(&walk.clock, &base);
    }
    if (events.size > 0 && !events.failed && !base.failed) {
        trail.labels = labels;
        trail.base = wire_written(&base);
        trail.events = wire_written(&events);
    }
    wire_write_trail(frames, &trail);
    wire_writer_free(&base);
    wire_writer_free(&events);
}
