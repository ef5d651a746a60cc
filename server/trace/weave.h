/*
 * Weaves the trails of several flight recorders into one causal order, and writes it as the trace
 * of an incident (docs/http-api.md). It has no socket, thread or clock.
 */
#ifndef SERVER_TRACE_WEAVE_H
#define SERVER_TRACE_WEAVE_H

#include "agents/wire/trail.h"
#include "server/json/writer.h"

/* One member of the application. The weave borrows all of it. */
struct weave_source {
    const char *name;
    uint64_t incarnation;
    struct wire_span trail; /* A TRAIL after its type, unchecked. */
    const char *absence;    /* Why there is none, or NULL. */
};

enum weave_link_kind {
    WEAVE_MESSAGE,
    WEAVE_LOCK,
    WEAVE_VARIABLE,
    WEAVE_RENDEZVOUS,
    WEAVE_INDIRECT
};

struct weave_event {
    struct wire_event wire;
    struct wire_span raised;
    struct weave_line *line;
    uint32_t time;  /* Lamport's. 0 until it has been placed. */
    uint32_t index; /* In `order`. */
    /* For each line, how many of its events are in this one's past, itself included. */
    uint32_t *clock;
    struct weave_event
        *earlier_release; /* Of the same lock, which an exclusive hold follows too. */
    size_t first_link, link_count;
};

struct weave_line {
    const struct weave_source *source;
    const char *absence;
    struct wire_trail trail;
    struct weave_event *events; /* Oldest first. */
    uint32_t count;
    uint32_t index; /* Among the lines that have events. */
    /* While ordering: its next event, and how many of that one's causes are known to be placed. */
    uint32_t placed;
    struct weave_event **causes;
    size_t cause_count, causes_met;
};

struct weave_link {
    const struct weave_event *from;
    enum weave_link_kind kind;
};

struct weave {
    struct weave_line *lines; /* By name, those with events first. */
    size_t line_count, present_count;
    struct weave_event **order; /* By time, then by line. */
    size_t event_count;
    struct weave_link *links;
    size_t link_count, link_capacity;
    uint32_t *clocks;
    struct lookup *lines_by_id, *lines_by_name, *labels;
    bool failed;
};

/* A trail that is malformed, or longer than `most_events`, only makes its process absent. False
 * without memory. Free the weave either way. */
bool weave_build(struct weave *weave, const struct weave_source *sources, size_t count,
                 uint32_t most_events);
void weave_free(struct weave *weave);

static inline uint32_t weave_position(const struct weave_event *event)
{
    return (uint32_t)(event - event->line->events);
}

static inline uint64_t weave_number(const struct weave_event *event)
{
    return event->line->trail.newest - (event->line->count - 1 - weave_position(event));
}

/* NULL if no member has this id, or several do. */
struct weave_line *weave_line_of(const struct weave *weave, uint32_t id);

/* ---- weave_order.c ---- */

/* Fills in `order`, the links, and each event's time and clock. */
void weave_order(struct weave *weave);

/* ---- weave_write.c ---- */

/* `named` is from weave_names(), and decides the focus. */
void weave_write(const struct weave *weave, uint64_t epoch, struct lookup *named,
                 struct json_writer *json);
/* A trace with nothing in it. */
void weave_write_empty(const char *state, struct json_writer *json);

/* ---- weave_focus.c ---- */

/* The set of all strings in a detector's evidence, for lookup_clear() with no release. */
struct lookup *weave_names(const char *evidence);
/* Sets the flag, by `index`, of each event that the finding is about. False without memory. */
bool weave_focus(const struct weave *weave, struct lookup *named, bool *chosen);
/* As a snapshot calls the event's task; nothing if it has none. */
void weave_print_task(struct text_buffer *text, const struct wire_event *event);

#endif
