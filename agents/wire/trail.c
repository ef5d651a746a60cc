#include "agents/wire/trail.h"

#include "agents/wire/frame.h"

static struct wire_span read_text(struct wire_reader *reader)
{
    return wire_read_bytes(reader, wire_read_bounded(reader, LIMIT_NAME_BYTES));
}

bool wire_read_event(struct wire_reader *reader, struct wire_event *event)
{
    *event = (struct wire_event){.type = (enum wire_event_type)wire_read_fixed(reader, 1)};
    event->flags = wire_read_fixed(reader, 1);
    event->time_us = wire_read_fixed(reader, 4);
    event->time_us |= (uint64_t)wire_read_fixed(reader, 3) << 32;
    event->task_id = wire_read_number(reader);
    event->task = read_text(reader);
    event->where = read_text(reader);
    event->subject = read_text(reader);
    event->cause.process = wire_read_fixed(reader, 4);
    event->cause.number = wire_read_number(reader);
    if (event->type <= WIRE_EVENT_RECEIVE) {
        event->kind = wire_read_fixed(reader, WIRE_TAG_BYTES);
        event->total = wire_read_fixed(reader, WIRE_TAG_BYTES);
        event->amount = wire_read_signed(reader);
    }
    reader->failed |= event->type >= WIRE_EVENT_TYPES;
    return !reader->failed;
}

void wire_write_recall(struct wire_writer *writer, uint64_t epoch, uint64_t most_events)
{
    size_t start = wire_frame_begin(writer, WIRE_RECALL);
    wire_write_number(writer, epoch);
    wire_write_number(writer, most_events);
    wire_frame_end(writer, start);
}

void wire_write_trail(struct wire_writer *writer, const struct wire_trail *trail)
{
    size_t start = wire_frame_begin(writer, WIRE_TRAIL);
    wire_write_number(writer, trail->epoch);
    wire_write_number(writer, trail->has_cut ? trail->cut + 1 : 0);
    wire_write_span(writer, trail->labels);
    wire_write_number(writer, trail->newest);
    wire_write_span(writer, trail->base);
    wire_write_bytes(writer, trail->events.bytes, trail->events.size);
    wire_frame_end(writer, start);
}

bool wire_read_trail(struct wire_reader *reader, struct wire_trail *trail)
{
    trail->epoch = wire_read_epoch(reader);
    uint64_t cut = wire_read_bounded(reader, LIMIT_EPOCH);
    trail->has_cut = cut > 0;
    trail->cut = cut - trail->has_cut;
    trail->labels = wire_read_span(reader);
    trail->newest = wire_read_bounded(reader, LIMIT_EPOCH - 1);
    trail->base = wire_read_span(reader);
    trail->events = wire_read_bytes(reader, reader->size - reader->offset);
    return !reader->failed;
}
