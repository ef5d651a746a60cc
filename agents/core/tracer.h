/*
 * The flight recorder: a process's vector clock, and a ring of its latest events. It allocates only
 * when it is made and when it is read. One caller at a time.
 */
#ifndef AGENTS_CORE_TRACER_H
#define AGENTS_CORE_TRACER_H

#include "agents/core/knowledge.h"
#include "agents/core/outbound.h"

enum { TRACER_LEAST_KB = 16, TRACER_CUTS = 64 };

struct tracer {
    _Atomic uint32_t lock; /* For the shell. */
    /* Records lie back to back up to `head`. Older ones lie from there up to `wrapped_at`. */
    size_t head;
    size_t wrapped_at;
    size_t capacity;
    uint64_t time_us; /* Of the latest event. */
    struct knowledge clock;
    struct {
        uint64_t epoch, number;
    } cuts[TRACER_CUTS];
    size_t cut_count;
    uint8_t ring[];
};

/* For free(). NULL without memory. */
struct tracer *tracer_new(uint64_t incarnation, size_t kilobytes);

/* The next three count an event. They complete it, and shorten its texts if need be. */

struct wire_tick tracer_record(struct tracer *tracer, struct wire_event *event);
/* `writer` ends with a stamp of `size` bytes that was just made for `outbound`. This adds as much
 * of the clock to it as there is room for. */
void tracer_send(struct tracer *tracer, struct wire_event *event, struct outbound *outbound,
                 struct wire_writer *writer, size_t size);
void tracer_receive(struct tracer *tracer, struct wire_event *event,
                    const struct wire_stamp *stamp);

/* Notes where a cut falls, and appends the whole clock to `section`. */
void tracer_cut(struct tracer *tracer, uint64_t epoch, struct wire_writer *section);

struct recall {
    uint64_t epoch;
    uint64_t most_events;
    uint64_t frame_limit;
};

/* Appends a TRAIL with the events around that epoch's cut: a quarter after it, and the rest before.
 * Without memory, it has none. */
void tracer_recall(struct tracer *tracer, const struct recall *recall, struct wire_span labels,
                   struct wire_writer *frames);

#endif
