/*
 * Places events one at a time: of those whose known causes are placed, the earliest by the time of
 * day. A link only ever comes from an event that is placed, so no input can make a cycle.
 *
 * A lock service carries no clock. So a hold is taken to follow the releases that were placed
 * before it, which is exact while the processes' times of day agree.
 */
#include <stdlib.h>

#include "agents/wire/report.h"
#include "server/core/lookup.h"
#include "server/trace/weave.h"

/* An event's own entries, those from before its trail, and its direct cause. */
enum { MOST_CAUSES = 2 * LIMIT_CLOCK_ENTRIES + 1 };

struct lock_history {
    struct weave_event *exclusive; /* The last release of an exclusive hold. */
    struct weave_event *shared;    /* The last of those of shared holds since. */
    bool held_shared;
};

/* The last event in the trace that this one is, or follows on its own line. */
static struct weave_event *known_by(const struct weave *weave, struct wire_tick tick)
{
    struct weave_line *line = weave_line_of(weave, tick.process);
    if (!line || line->count == 0)
        return NULL;
    uint64_t back = tick.number < line->trail.newest ? line->trail.newest - tick.number : 0;
    return back < line->count ? &line->events[line->count - 1 - back] : NULL;
}

/* The send, write or arrival that the event names, if that is in the trace. */
static struct weave_event *direct_cause(const struct weave *weave, const struct wire_event *event)
{
    struct wire_tick tick = event->cause;
    const struct weave_line *line = weave_line_of(weave, tick.process);
    bool marked = event->type == WIRE_EVENT_READ || event->type == WIRE_EVENT_MEET;
    if (!line || !(marked || event->type == WIRE_EVENT_RECEIVE))
        return NULL;
    if (marked)
        tick.number = line->trail.newest - (uint32_t)(line->trail.newest - tick.number);
    struct weave_event *cause = known_by(weave, tick);
    /* Each of the three comes just before its effect among the types. */
    return cause && weave_number(cause) == tick.number && cause->wire.type + 1 == event->type
               ? cause
               : NULL;
}

static void add_causes(const struct weave *weave, struct weave_line *line, struct wire_span ticks)
{
    struct wire_reader reader = wire_reader_of(ticks);
    for (struct wire_tick tick; wire_next_tick(&reader, &tick);) {
        struct weave_event *cause = known_by(weave, tick);
        if (cause && cause->line != line)
            line->causes[line->cause_count++] = cause;
    }
}

static void find_causes(const struct weave *weave, struct weave_line *line)
{
    line->cause_count = line->causes_met = 0;
    if (line->placed == line->count)
        return;
    const struct weave_event *next = &line->events[line->placed];
    struct weave_event *direct = direct_cause(weave, &next->wire);
    if (direct && direct->line != line)
        line->causes[line->cause_count++] = direct;
    add_causes(weave, line, next->raised);
    if (line->placed == 0)
        add_causes(weave, line, line->trail.base);
}

static bool is_ready(struct weave_line *line)
{
    while (line->causes_met < line->cause_count && line->causes[line->causes_met]->time)
        line->causes_met++;
    return line->causes_met == line->cause_count;
}

/* Only a false claim leaves no line ready. It is then passed over. */
static struct weave_line *choose_line(struct weave *weave)
{
    struct weave_line *best = NULL;
    uint64_t best_rank = UINT64_MAX;
    for (size_t i = 0; i < weave->present_count; i++) {
        struct weave_line *line = &weave->lines[i];
        if (line->placed == line->count)
            continue;
        const struct wire_event *next = &line->events[line->placed].wire;
        uint64_t rank = (uint64_t)!is_ready(line) << 62 | next->time_us << 1 |
                        (next->type == WIRE_EVENT_ACQUIRE);
        if (rank < best_rank) {
            best = line;
            best_rank = rank;
        }
    }
    return best;
}

static bool is_news(const struct weave_event *event, const struct weave_event *cause)
{
    return cause && cause->time && weave_position(cause) >= event->clock[cause->line->index];
}

static void follow(const struct weave *weave, struct weave_event *event,
                   const struct weave_event *cause)
{
    for (size_t i = 0; i < weave->present_count; i++)
        if (event->clock[i] < cause->clock[i])
            event->clock[i] = cause->clock[i];
    if (event->time <= cause->time)
        event->time = cause->time + 1;
}

static void add_link(struct weave *weave, struct weave_event *event,
                     const struct weave_event *cause, enum weave_link_kind kind)
{
    follow(weave, event, cause);
    if (weave->link_count == weave->link_capacity) {
        size_t capacity = 2 * weave->link_capacity + 64;
        struct weave_link *links = realloc(weave->links, capacity * sizeof *links);
        weave->failed |= !links;
        if (!links)
            return;
        weave->links = links;
        weave->link_capacity = capacity;
    }
    weave->links[weave->link_count++] = (struct weave_link){cause, kind};
    event->link_count++;
}

static void link_directly(struct weave *weave, struct weave_event *event)
{
    const struct weave_event *cause = direct_cause(weave, &event->wire);
    if (!cause || !cause->time)
        return;
    if (event->wire.type == WIRE_EVENT_RECEIVE)
        add_link(weave, event, cause, WEAVE_MESSAGE);
    else if (cause->line != event->line)
        add_link(weave, event, cause,
                 event->wire.type == WIRE_EVENT_READ ? WEAVE_VARIABLE : WEAVE_RENDEZVOUS);
}

/* The latest first, since it may bring the others with it. */
static void link_indirectly(struct weave *weave, struct weave_event *event)
{
    const struct weave_line *line = event->line;
    for (;;) {
        const struct weave_event *latest = NULL;
        for (size_t i = 0; i < line->cause_count; i++)
            if (is_news(event, line->causes[i]) &&
                (!latest || line->causes[i]->time > latest->time))
                latest = line->causes[i];
        if (!latest)
            return;
        add_link(weave, event, latest, WEAVE_INDIRECT);
    }
}

static struct lock_history *history_of(struct weave *weave, struct lookup **locks,
                                       const struct wire_event *event)
{
    if ((event->type != WIRE_EVENT_ACQUIRE && event->type != WIRE_EVENT_RELEASE) ||
        (event->flags & (WIRE_EVENT_RESOURCE | WIRE_EVENT_LOCAL)) != WIRE_LOCK ||
        event->subject.size == 0)
        return NULL;
    struct lock_history *history = lookup_get(*locks, event->subject);
    if (history ||
        ((history = calloc(1, sizeof *history)) && lookup_put(locks, event->subject, history)))
        return history;
    free(history);
    weave->failed = true;
    return NULL;
}

static void link_lock(struct weave *weave, struct weave_event *event, struct lock_history *history)
{
    bool shared = event->wire.flags & WIRE_EVENT_SHARED;
    if (event->wire.type == WIRE_EVENT_RELEASE) {
        /* A release need not name its mode. */
        if (shared || history->held_shared) {
            event->earlier_release = history->shared;
            history->shared = event;
        } else {
            history->exclusive = event;
        }
        return;
    }
    history->held_shared = shared;
    for (; !shared && history->shared; history->shared = history->shared->earlier_release)
        if (is_news(event, history->shared))
            add_link(weave, event, history->shared, WEAVE_LOCK);
    if (is_news(event, history->exclusive))
        add_link(weave, event, history->exclusive, WEAVE_LOCK);
}

static void place(struct weave *weave, struct weave_event *event, struct lookup **locks)
{
    struct weave_line *line = event->line;
    event->time = 1;
    event->first_link = weave->link_count;
    if (line->placed > 0)
        follow(weave, event, event - 1);
    event->clock[line->index] = ++line->placed;
    link_directly(weave, event);
    link_indirectly(weave, event);
    struct lock_history *history = history_of(weave, locks, &event->wire);
    if (history)
        link_lock(weave, event, history);
    find_causes(weave, line);
}

static int compare_events(const void *first, const void *second)
{
    const struct weave_event *a = *(struct weave_event *const *)first;
    const struct weave_event *b = *(struct weave_event *const *)second;
    if (a->time != b->time)
        return a->time < b->time ? -1 : 1;
    return (a->line > b->line) - (a->line < b->line);
}

void weave_order(struct weave *weave)
{
    const size_t pointer = sizeof(struct weave_event *);
    size_t lines = weave->present_count;
    struct weave_event **causes = calloc(lines * MOST_CAUSES + 1, pointer);
    weave->order = calloc(weave->event_count + 1, pointer);
    weave->clocks = calloc(weave->event_count * lines + 1, sizeof *weave->clocks);
    weave->failed = !causes || !weave->order || !weave->clocks;
    for (size_t i = 0; !weave->failed && i < lines; i++) {
        weave->lines[i].causes = causes + i * MOST_CAUSES;
        find_causes(weave, &weave->lines[i]);
    }
    struct lookup *locks = NULL;
    for (size_t i = 0; !weave->failed && i < weave->event_count; i++) {
        struct weave_line *line = choose_line(weave);
        struct weave_event *event = weave->order[i] = &line->events[line->placed];
        event->clock = weave->clocks + i * lines;
        place(weave, event, &locks);
    }
    lookup_clear(&locks, free);
    free(causes);
    if (weave->failed)
        return;
    qsort(weave->order, weave->event_count, pointer, compare_events);
    for (size_t i = 0; i < weave->event_count; i++)
        weave->order[i]->index = (uint32_t)i;
}
