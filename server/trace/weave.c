/* Reading the trails. */
#include "server/trace/weave.h"

#include <stdlib.h>

#include "agents/wire/report.h"
#include "server/core/lookup.h"

static bool is_clock(struct wire_span ticks)
{
    struct wire_reader reader = wire_reader_of(ticks);
    size_t count = 0;
    for (struct wire_tick tick; wire_next_tick(&reader, &tick);)
        count++;
    return !reader.failed && count <= LIMIT_CLOCK_ENTRIES;
}

static bool next_event(struct wire_reader *reader, struct weave_event *event)
{
    if (!wire_reader_more(reader) || !wire_read_event(reader, &event->wire))
        return false;
    event->raised = wire_read_span(reader);
    reader->failed |= !is_clock(event->raised);
    return !reader->failed;
}

/* Returns why the line has no events, or NULL. */
static const char *read_line(struct weave *weave, struct weave_line *line, uint32_t most_events)
{
    static const char malformed[] = "its answer was malformed";
    struct wire_reader reader = wire_reader_of(line->source->trail);
    if (!wire_read_trail(&reader, &line->trail) || !is_clock(line->trail.base))
        return malformed;
    uint64_t count = 0;
    reader = wire_reader_of(line->trail.events);
    for (struct weave_event event; next_event(&reader, &event);)
        count++;
    if (reader.failed || count > most_events || count > line->trail.newest)
        return malformed;
    if (count == 0)
        return line->trail.newest ? "it had no room to send its events" : "it has had no events";
    line->events = calloc(count, sizeof *line->events);
    weave->failed |= !line->events;
    line->count = line->events ? (uint32_t)count : 0;
    reader = wire_reader_of(line->trail.events);
    for (size_t i = line->count; i-- > 0;)
        next_event(&reader, &line->events[i]);
    return NULL;
}

static int compare_lines(const void *first, const void *second)
{
    const struct weave_line *a = first, *b = second;
    if ((a->count == 0) != (b->count == 0))
        return a->count == 0 ? 1 : -1;
    return strcmp(a->source->name, b->source->name);
}

static void learn_labels(struct weave *weave, const struct weave_line *line)
{
    struct wire_reader reader = wire_reader_of(line->trail.labels);
    struct wire_label label;
    for (int left = LIMIT_LABELS;
         left > 0 && wire_reader_more(&reader) && wire_read_label(&reader, &label); left--) {
        if (lookup_get(weave->labels, LOOKUP_KEY(label.tag)))
            continue;
        char *name = wire_span_copy(label.name);
        if (!name || !lookup_put(&weave->labels, LOOKUP_KEY(label.tag), name)) {
            free(name);
            weave->failed = true;
        }
    }
}

static void index_line(struct weave *weave, struct weave_line *line)
{
    uint32_t id = wire_clock_id(line->source->incarnation);
    /* The weave itself stands for an id that several have. */
    void *owner = lookup_get(weave->lines_by_id, LOOKUP_KEY(id)) ? (void *)weave : line;
    weave->failed |= !lookup_put(&weave->lines_by_id, LOOKUP_KEY(id), owner);
    if (line->count == 0)
        return;
    weave->failed |= !lookup_put(&weave->lines_by_name, wire_span_of(line->source->name), line);
    line->index = (uint32_t)weave->present_count++;
    weave->event_count += line->count;
    for (uint32_t i = 0; i < line->count; i++)
        line->events[i].line = line;
    learn_labels(weave, line);
}

struct weave_line *weave_line_of(const struct weave *weave, uint32_t id)
{
    void *owner = lookup_get(weave->lines_by_id, LOOKUP_KEY(id));
    return owner == weave ? NULL : owner;
}

bool weave_build(struct weave *weave, const struct weave_source *sources, size_t count,
                 uint32_t most_events)
{
    *weave = (struct weave){.lines = calloc(count + 1, sizeof *weave->lines)};
    if (!weave->lines)
        return false;
    weave->line_count = count;
    for (size_t i = 0; i < count; i++) {
        struct weave_line *line = &weave->lines[i];
        line->source = &sources[i];
        line->absence =
            sources[i].absence ? sources[i].absence : read_line(weave, line, most_events);
    }
    qsort(weave->lines, count, sizeof *weave->lines, compare_lines);
    for (size_t i = 0; i < count; i++)
        index_line(weave, &weave->lines[i]);
    if (!weave->failed)
        weave_order(weave);
    return !weave->failed;
}

void weave_free(struct weave *weave)
{
    for (size_t i = 0; i < weave->line_count; i++)
        free(weave->lines[i].events);
    free(weave->lines);
    free(weave->order);
    free(weave->links);
    free(weave->clocks);
    lookup_clear(&weave->lines_by_id, NULL);
    lookup_clear(&weave->lines_by_name, NULL);
    lookup_clear(&weave->labels, free);
}
