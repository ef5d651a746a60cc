/*
 * What a flight recorder sends: the entries of vector clocks, and a trail of its events.
 *
 *   RECALL  epoch | most events
 *   TRAIL   epoch | 1 + the number of the last event in its cut, or 0 | span of wire_label |
 *           the number of the newest event | span of wire_tick: the clock before the oldest |
 *           events to the end, newest first
 *
 * Each event is followed by a span of wire_tick: the entries of the clock that it raised. Texts are
 * the application's own, and need not be UTF-8.
 */
#ifndef AGENTS_WIRE_TRAIL_H
#define AGENTS_WIRE_TRAIL_H

#include "agents/wire/stamp.h"

/* An event of some process, and so an entry of a vector clock. */
struct wire_tick {
    uint32_t process; /* From wire_clock_id(). */
    uint64_t number;
};

enum { WIRE_TICK_BYTES = 4 + 10 };

/* What clocks call an incarnation. It is never 0. */
static inline uint32_t wire_clock_id(uint64_t incarnation)
{
    return incarnation >> 32 ? (uint32_t)(incarnation >> 32) : 1;
}

WIRE_INLINE void wire_write_tick(struct wire_writer *writer, struct wire_tick tick)
{
    wire_write_fixed(writer, tick.process, 4);
    wire_write_number(writer, tick.number);
}

/* False at the end, and after a failure. */
WIRE_INLINE bool wire_next_tick(struct wire_reader *reader, struct wire_tick *tick)
{
    if (!wire_reader_more(reader))
        return false;
    tick->process = wire_read_fixed(reader, 4);
    tick->number = wire_read_number(reader);
    /* A snapshot's counts are exact in JSON. */
    reader->failed |= tick->process == 0 || tick->number >= LIMIT_EPOCH;
    return !reader->failed;
}

enum wire_event_type {
    WIRE_EVENT_SEND,
    WIRE_EVENT_RECEIVE,
    WIRE_EVENT_WAIT,
    WIRE_EVENT_ACQUIRE,
    WIRE_EVENT_RELEASE,
    WIRE_EVENT_NOTE,
    WIRE_EVENT_WRITE,
    WIRE_EVENT_READ,
    WIRE_EVENT_ARRIVE,
    WIRE_EVENT_MEET,
    WIRE_EVENT_TYPES,
};

enum wire_event_flag {
    WIRE_EVENT_RESOURCE = 7, /* The mask of a wire_resource_type. */
    WIRE_EVENT_SHARED = 8,
    WIRE_EVENT_LOCAL = 16,    /* A lock that only this process can take. */
    WIRE_EVENT_SEVERAL = 32,  /* A wait with further conditions. */
    WIRE_EVENT_BROKERED = 64, /* Sent to a queue or a topic. */
};

struct wire_event {
    enum wire_event_type type;
    unsigned flags;
    uint64_t time_us; /* Since 1970. */
    uint64_t task_id; /* 0 on a thread that is no task. */
    struct wire_span task;
    struct wire_span where;
    /* A note's text, or the name of the receiver, resource, variable or rendezvous. */
    struct wire_span subject;
    /* The send, write or arrival that it follows, if that is known. Of the last two, only the low
     * 32 bits of the number are. */
    struct wire_tick cause;
    /* A message's kind and first amount. 0 is no tag. */
    wire_tag kind;
    wire_tag total;
    int64_t amount;
};

/* With texts of at most LIMIT_NAME_BYTES. */
enum { WIRE_EVENT_BYTES = 3 * (LIMIT_NAME_BYTES + 2) + 64 };

WIRE_INLINE void wire_write_event(struct wire_writer *writer, const struct wire_event *event)
{
    wire_write_fixed(writer, event->type | event->flags << 8, 2);
    wire_write_fixed(writer, (uint32_t)event->time_us, 4);
    wire_write_fixed(writer, (uint32_t)(event->time_us >> 32), 3);
    wire_write_number(writer, event->task_id);
    wire_write_span(writer, event->task);
    wire_write_span(writer, event->where);
    wire_write_span(writer, event->subject);
    wire_write_tick(writer, event->cause);
    if (event->type > WIRE_EVENT_RECEIVE)
        return;
    wire_write_fixed(writer, event->kind, WIRE_TAG_BYTES);
    wire_write_fixed(writer, event->total, WIRE_TAG_BYTES);
    wire_write_signed(writer, event->amount);
}

/* Its texts borrow from the reader. */
bool wire_read_event(struct wire_reader *reader, struct wire_event *event);

struct wire_trail {
    uint64_t epoch;
    bool has_cut;
    uint64_t cut;
    struct wire_span labels;
    uint64_t newest;
    struct wire_span base;
    struct wire_span events;
};

/* These write whole frames. */
void wire_write_recall(struct wire_writer *writer, uint64_t epoch, uint64_t most_events);
void wire_write_trail(struct wire_writer *writer, const struct wire_trail *trail);
/* Starts after the frame's type. It does not look inside the spans. */
bool wire_read_trail(struct wire_reader *reader, struct wire_trail *trail);

#endif
