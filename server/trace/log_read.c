#include <ctype.h>

#include "server/core/array.h"
#include "server/trace/log.h"
#include "server/trace/log_clock.h"
#include "server/trace/log_text.h"

/* GoVector's layout, with the nanoseconds that it can be told to put first. Starting only where a
 * word does keeps a long word from taking quadratic time. */
static const char default_pattern[] =
    "(?<!\\S)(?:(?<timestamp>\\d{19}) )?(?<host>\\S*) (?<clock>{.*})[ \\t]*\\n(?<event>.*)";

struct reading {
    struct trace_log *log;
    struct trace_error *error;
    bool partial;
    struct pattern *pattern, *delimiter;
    uint32_t host_group, clock_group, event_group;
    struct log_clock clock;
    const char *counted; /* Is on `line`. */
    size_t line, last_unmatched_line;
};

static struct stretch stretch_of(const char *text)
{
    return (struct stretch){text, text + strlen(text)};
}

/* Places are asked for nearly in order, so lines are counted from the last one. */
static size_t line_of(struct reading *reading, const char *place)
{
    while (reading->counted > place)
        reading->line -= *--reading->counted == '\n';
    for (const char *at = reading->counted; (at = memchr(at, '\n', (size_t)(place - at))); at++)
        reading->line++;
    reading->counted = place;
    return reading->line;
}

static void count_unmatched(struct reading *reading, struct stretch text)
{
    for (const char *at = text.start; at < text.end; at++) {
        if (isspace((unsigned char)*at) || line_of(reading, at) == reading->last_unmatched_line)
            continue;
        reading->last_unmatched_line = reading->line;
        if (reading->log->unmatched_lines < TRACE_LINES_NAMED)
            reading->log->first_unmatched[reading->log->unmatched_lines] = reading->line;
        reading->log->unmatched_lines++;
    }
}

static struct stretch take_line(struct stretch *rest)
{
    struct stretch line = {rest->start, strchrnul(rest->start, '\n')};
    rest->start = line.end + (*line.end == '\n');
    return line;
}

static bool contains(struct stretch text, const char *part)
{
    return memmem(text.start, stretch_length(text), part, strlen(part)) != NULL;
}

static bool choose_pattern(struct reading *reading, const char *given, struct stretch *own)
{
    size_t line = !given && own ? 1 : 0;
    struct stretch source = line ? *own : stretch_of(given ? given : default_pattern);
    reading->pattern = pattern_compile(source, "the pattern", line, reading->error);
    if (!reading->pattern)
        return false;
    reading->host_group = pattern_group(reading->pattern, "host");
    reading->clock_group = pattern_group(reading->pattern, "clock");
    reading->event_group = pattern_group(reading->pattern, "event");
    const char *absent = !reading->host_group    ? "host"
                         : !reading->clock_group ? "clock"
                         : !reading->event_group ? "event"
                                                 : NULL;
    return !absent ||
           trace_refuse(reading->error, line, "the pattern needs a group (?<%s>...)", absent);
}

/* Compiles both patterns, and takes the log's own off the start of `body`. */
static bool choose_layout(struct reading *reading, const struct trace_layout *layout,
                          struct stretch *body)
{
    struct stretch rest = *body, first = take_line(&rest), delimiter = {first.end, first.end};
    bool has_own = contains(first, "(?<clock>") || contains(first, "(?P<clock>");
    if (!choose_pattern(reading, layout->pattern, has_own ? &first : NULL))
        return false;
    if (has_own) {
        *body = rest;
        /* The second line is often left out where it would be empty. */
        if (!pattern_matches_start(reading->pattern, *body))
            delimiter = take_line(body);
    }
    while (delimiter.end > delimiter.start && isspace((unsigned char)delimiter.end[-1]))
        delimiter.end--;
    if (layout->delimiter)
        delimiter = stretch_of(layout->delimiter);
    if (stretch_length(delimiter) == 0)
        return true;
    reading->delimiter =
        pattern_compile(delimiter, "the delimiter", layout->delimiter ? 0 : 2, reading->error);
    return reading->delimiter != NULL;
}

static void add_fields(struct reading *reading, struct trace *trace)
{
    const char *name;
    for (uint32_t i = 0, group; (name = pattern_name(reading->pattern, i, &group)); i++) {
        struct stretch value = pattern_capture(reading->pattern, group);
        if (stretch_length(value) > 0 && group != reading->host_group &&
            group != reading->clock_group && group != reading->event_group)
            trace_add_field(trace, name, value.start, stretch_length(value));
    }
}

static bool add_event(struct reading *reading, struct trace *trace)
{
    struct stretch name = pattern_capture(reading->pattern, reading->host_group);
    struct stretch clock = pattern_capture(reading->pattern, reading->clock_group);
    struct stretch text = pattern_capture(reading->pattern, reading->event_group);
    size_t line = line_of(reading, clock.start);
    if (stretch_length(name) == 0)
        return trace_refuse(reading->error, line, "the event has no host");
    uint32_t host = trace_add_host(trace, name.start, stretch_length(name));
    const char *fault = log_clock_read(&reading->clock, trace, clock);
    if (fault)
        return trace_refuse(reading->error, line, "cannot read the clock: %s", fault);
    struct trace_event *event =
        trace_add_event(trace, host, reading->clock.entries, reading->clock.count, text.start,
                        stretch_length(text));
    if (!event)
        return trace_refuse(reading->error, line, "out of memory");
    event->line = (uint32_t)line;
    add_fields(reading, trace);
    return true;
}

static bool refuse_search(struct reading *reading, const char *what, const char *place)
{
    return trace_refuse(reading->error, line_of(reading, place + (*place == '\n')),
                        "%s takes too long to match from here; anchor it with ^, and let no two "
                        "of its repeats match the same text",
                        what);
}

static bool read_events(struct reading *reading, struct trace *trace, struct stretch text)
{
    struct stretch match = {text.start, text.start};
    for (;;) {
        const char *from = match.end;
        int outcome = pattern_find(reading->pattern, text, from, &match);
        if (outcome < 0)
            return refuse_search(reading, "the pattern", match.start);
        count_unmatched(reading, (struct stretch){from, outcome ? match.start : text.end});
        if (outcome == 0)
            return true;
        if (!add_event(reading, trace))
            return false;
    }
}

static bool read_execution(struct reading *reading, struct stretch text, struct stretch name)
{
    struct trace trace = {.partial = reading->partial};
    bool done = read_events(reading, &trace, text);
    if (done && trace.event_count > 0) {
        if (stretch_length(name) > 0 && !(trace.name = strndup(name.start, stretch_length(name))))
            trace.failed = true;
        done = trace_finish(&trace, reading->error);
        struct trace *kept =
            done ? ARRAY_APPEND(reading->log->executions, reading->log->execution_count) : NULL;
        if (kept) {
            *kept = trace;
            return true;
        }
        done = done && trace_refuse(reading->error, 0, "out of memory");
    }
    trace_free(&trace);
    return done;
}

static bool read_executions(struct reading *reading, struct stretch body)
{
    struct stretch name = {body.start, body.start}, match = name;
    for (;;) {
        const char *from = match.end;
        int outcome = reading->delimiter ? pattern_find(reading->delimiter, body, from, &match) : 0;
        if (outcome < 0)
            return refuse_search(reading, "the delimiter", match.start);
        if (!read_execution(reading, (struct stretch){from, outcome ? match.start : body.end},
                            name))
            return false;
        if (outcome == 0)
            return true;
        name = pattern_capture(reading->delimiter, pattern_group(reading->delimiter, "trace"));
    }
}

bool trace_log_read(struct trace_log *log, int descriptor, const struct trace_layout *layout,
                    struct trace_error *error)
{
    *log = (struct trace_log){0};
    struct text_buffer text = {0};
    struct reading reading = {.log = log, .error = error, .partial = layout->partial, .line = 1};
    bool done = log_text_read(&text, descriptor, &log->first_invalid_line, error);
    if (done) {
        struct stretch body = {text_string(&text), text_string(&text) + text.length};
        reading.counted = body.start;
        done = choose_layout(&reading, layout, &body) && read_executions(&reading, body);
    }
    if (done && log->execution_count == 0)
        done = trace_refuse(error, 0, "%s",
                            log->unmatched_lines ? "the pattern matches no event; give the log's "
                                                   "layout with --regex"
                                                 : "the log has no events");
    log_clock_free(&reading.clock);
    pattern_free(reading.delimiter);
    pattern_free(reading.pattern);
    text_free(&text);
    return done;
}

void trace_log_free(struct trace_log *log)
{
    for (size_t i = 0; i < log->execution_count; i++)
        trace_free(&log->executions[i]);
    free(log->executions);
    *log = (struct trace_log){0};
}
