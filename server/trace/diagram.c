#include "server/trace/diagram.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "server/json/unicode.h"
#include "server/trace/causality.h"
#include "server/trace/limits.h"

/* Pixels, and then characters. */
enum { MARGIN = 16, GUTTER = 72, COLUMN = 56, ROW = 22, RADIUS = 5, LETTER = 8, KEY_HEIGHT = 28 };
enum { NAME_LETTERS = 32, TEXT_LETTERS = 100, TIP_LETTERS = 2000, KEY_LETTERS = 72 };

static const char *const colours[] = {"#0b62a4", "#1a7f37", "#8250df", "#0e7c86",
                                      "#a0388a", "#6b6100", "#3d4fc4", "#7a4a2b"};

/* How a message is drawn, by its crossing. */
static const struct stroke {
    const char *name, *colour, *attributes;
} strokes[] = {
    [TRACE_UNCUT] = {"message", "#57606a", ""},
    [TRACE_IN_FLIGHT] = {"in-flight", "#c76a00", " stroke-width='2'"},
    [TRACE_ORPHAN] = {"orphan", "#cf222e", " stroke-width='2' stroke-dasharray='5 3'"},
};

struct drawing {
    struct text_buffer *out;
    const struct trace *trace;
    const struct trace_view *view;
    size_t first, end; /* What is shown of the trace's `order`. */
    uint32_t *ranks;   /* Each event's place in it. */
    long top, bottom, labels;
    struct text_buffer safe;
};

/* Appends at most `most` characters as XML text, and returns how many. */
static long append_text(struct drawing *drawing, const char *text, long most)
{
    text_clear(&drawing->safe);
    terminal_append(&drawing->safe, text, strnlen(text, (size_t)most * 4 + 4));
    drawing->out->failed |= drawing->safe.failed;
    const char *safe = text_string(&drawing->safe);
    long count = 0;
    for (size_t at = 0, size; at < drawing->safe.length; at += size, count++) {
        uint32_t character = 0;
        size = utf8_decode(safe + at, drawing->safe.length - at, &character);
        if (count == most || size == 0) {
            text_print(drawing->out, "&#8230;");
            return count + 1;
        }
        if (character == '<' || character == '>' || character == '&')
            text_print(drawing->out, "&#%" PRIu32 ";", character);
        else if (character == 0xfffe || character == 0xffff)
            text_print(drawing->out, "&#xfffd;");
        else
            text_append(drawing->out, safe + at, size);
        count += character >= 0x2e80; /* East Asian letters are twice as wide. */
    }
    return count;
}

static long host_x(size_t host)
{
    return GUTTER + COLUMN / 2 + (long)host * COLUMN;
}

static const char *host_colour(size_t host)
{
    return colours[host % (sizeof colours / sizeof *colours)];
}

/* Events that are not shown have their places too, above and below. */
static long event_y(const struct drawing *drawing, uint32_t event)
{
    return drawing->top + ROW + ((long)drawing->ranks[event] - (long)drawing->first) * ROW;
}

static long clamp_y(const struct drawing *drawing, long y)
{
    return y < drawing->top ? drawing->top : y > drawing->bottom ? drawing->bottom : y;
}

static const char *faintness(const struct drawing *drawing, uint32_t event)
{
    const uint64_t *past = drawing->view->past;
    return past && !trace_in_cut(drawing->trace, event, past) ? " opacity='.3'" : "";
}

static void draw_hosts(struct drawing *drawing)
{
    text_print(drawing->out, "<text x='%d' y='%ld' text-anchor='end' fill='#57606a'>time</text>\n",
               GUTTER - MARGIN, drawing->top - 6);
    for (size_t host = 0; host < drawing->trace->host_count; host++) {
        text_print(drawing->out,
                   "<path d='M%ld %ldV%ld' stroke='%s' stroke-width='2' opacity='.35'/>"
                   "<text class='host' transform='translate(%ld %ld) rotate(-30)' fill='%s' "
                   "font-weight='bold'>",
                   host_x(host), drawing->top, drawing->bottom, host_colour(host), host_x(host),
                   drawing->top - 6, host_colour(host));
        append_text(drawing, drawing->trace->hosts[host].name, NAME_LETTERS);
        text_print(drawing->out, "</text>\n");
    }
}

/* One with an end that is not shown runs off the edge. */
static void draw_message(struct drawing *drawing, const struct trace_message *message)
{
    const struct trace *trace = drawing->trace;
    if (drawing->ranks[message->receive] < drawing->first ||
        drawing->ranks[message->send] >= drawing->end)
        return;
    const uint64_t *cut = drawing->view->cut;
    const struct stroke *stroke = &strokes[cut ? trace_crossing(trace, message, cut) : TRACE_UNCUT];
    long x = host_x(trace->events[message->send].host), y = event_y(drawing, message->send);
    double across = (double)(host_x(trace->events[message->receive].host) - x);
    double down = (double)(event_y(drawing, message->receive) - y);
    double start = (double)(clamp_y(drawing, y) - y) / down;
    double end = fmin((double)(drawing->bottom - y) / down, 1 - (RADIUS + 2) / hypot(across, down));
    text_print(
        drawing->out,
        "<path class='%s' d='M%.1f %.1fL%.1f %.1f' stroke='%s' marker-end='url(#%s)'%s%s/>\n",
        stroke->name, (double)x + across * start, (double)y + down * start,
        (double)x + across * end, (double)y + down * end, stroke->colour, stroke->name,
        stroke->attributes, faintness(drawing, message->receive));
}

/* The cut passes below each host's last event in it, or straight across if it can. */
static void draw_cut(struct drawing *drawing)
{
    const struct trace *trace = drawing->trace;
    const uint64_t *cut = drawing->view->cut;
    size_t inside = 0, through = 0;
    for (size_t rank = 0; rank < trace->event_count; rank++) {
        if (trace_in_cut(trace, trace->order[rank], cut)) {
            inside++;
            through = rank + 1;
        }
    }
    text_print(drawing->out, "<polyline class='cut' fill='none' stroke='#1f2328' stroke-width='2' "
                             "stroke-dasharray='8 4' points='");
    for (uint32_t host = 0; host < trace->host_count; host++) {
        uint32_t count = trace_count_known(trace, (struct trace_entry){host, cut[host]});
        uint32_t last = count ? trace->hosts[host].events[count - 1] : TRACE_NONE;
        if (inside > 0 && inside == through)
            last = trace->order[inside - 1];
        long y = last == TRACE_NONE ? 0 : event_y(drawing, last) + ROW / 2;
        y = clamp_y(drawing, y);
        text_print(drawing->out, "%ld,%ld %ld,%ld ", host_x(host) - COLUMN / 3, y,
                   host_x(host) + COLUMN / 3, y);
    }
    text_print(drawing->out, "'/>\n");
}

static void draw_tip(struct drawing *drawing, const struct trace_event *event)
{
    text_print(drawing->out, "<title>");
    append_text(drawing, trace_text(drawing->trace, event), TIP_LETTERS);
    for (struct trace_field field = {0}; trace_next_field(drawing->trace, event, &field);) {
        text_print(drawing->out, "\n");
        append_text(drawing, field.name, NAME_LETTERS);
        text_print(drawing->out, ": ");
        append_text(drawing, field.value, TIP_LETTERS);
    }
    if (event->line)
        text_print(drawing->out, "\nline %" PRIu32, event->line);
    text_print(drawing->out, "</title>");
}

/* Returns the letters in its label. */
static long draw_event(struct drawing *drawing, size_t rank)
{
    const struct trace *trace = drawing->trace;
    struct text_buffer *out = drawing->out;
    uint32_t index = trace->order[rank];
    const struct trace_event *event = &trace->events[index];
    const char *colour = host_colour(event->host);
    long x = host_x(event->host), y = event_y(drawing, index);
    bool outside = drawing->view->cut && !trace_in_cut(trace, index, drawing->view->cut);
    text_print(out, "<g class='event'%s>", faintness(drawing, index));
    draw_tip(drawing, event);
    if (rank == drawing->first || trace->events[trace->order[rank - 1]].time != event->time)
        text_print(out, "<text x='%d' y='%ld' text-anchor='end' fill='#57606a'>%" PRIu32 "</text>",
                   GUTTER - MARGIN, y + 4, event->time);
    text_print(out,
               "<path d='M%ld %ldH%ld' stroke='#1f2328' opacity='.08'/>"
               "<circle cx='%ld' cy='%ld' r='%d' fill='%s' stroke='%s' stroke-width='1.5'/>"
               "<text x='%ld' y='%ld'><tspan fill='%s' font-weight='bold'>",
               x, y, drawing->labels - 6, x, y, RADIUS, outside ? "#fff" : colour, colour,
               drawing->labels, y + 4, colour);
    long letters = append_text(drawing, trace->hosts[event->host].name, NAME_LETTERS);
    text_print(out, ":%" PRIu64 "</tspan> ", event->number);
    letters += snprintf(NULL, 0, ":%" PRIu64 " ", event->number);
    letters += append_text(drawing, trace_text(trace, event), TEXT_LETTERS);
    text_print(out, "</text></g>\n");
    return letters;
}

static void draw_key(struct drawing *drawing)
{
    text_print(drawing->out,
               "<text x='%d' y='%d'>Hollow events come after the cut. <tspan fill='%s'>In "
               "flight.</tspan> <tspan fill='%s'>Breaks the cut.</tspan></text>\n",
               MARGIN, MARGIN + 8, strokes[TRACE_IN_FLIGHT].colour, strokes[TRACE_ORPHAN].colour);
}

/* Returns the width that it needs. */
static long draw_body(struct drawing *drawing)
{
    const struct trace *trace = drawing->trace;
    long name_letters = 0, label_letters = 0;
    for (size_t host = 0; host < trace->host_count; host++) {
        long letters = (long)strnlen(trace->hosts[host].name, NAME_LETTERS);
        name_letters = letters > name_letters ? letters : name_letters;
    }
    drawing->top = 2 * MARGIN + name_letters * LETTER / 2 + (drawing->view->cut ? KEY_HEIGHT : 0);
    drawing->bottom = drawing->top + (long)(drawing->end - drawing->first + 1) * ROW;
    drawing->labels = host_x(trace->host_count) - MARGIN;
    draw_hosts(drawing);
    for (size_t i = 0; i < trace->message_count; i++)
        draw_message(drawing, &trace->messages[i]);
    if (drawing->view->cut) {
        draw_cut(drawing);
        draw_key(drawing);
    }
    for (size_t rank = drawing->first; rank < drawing->end; rank++) {
        long letters = draw_event(drawing, rank);
        label_letters = letters > label_letters ? letters : label_letters;
    }
    label_letters = name_letters > label_letters ? name_letters : label_letters;
    long width = drawing->labels + label_letters * LETTER + MARGIN;
    return drawing->view->cut && width < KEY_LETTERS * LETTER ? KEY_LETTERS * LETTER : width;
}

static void draw_document(struct drawing *drawing, struct text_buffer *out)
{
    struct text_buffer body = {0};
    drawing->out = &body;
    long width = draw_body(drawing), height = drawing->bottom + MARGIN;
    drawing->out = out;
    text_print(out,
               "<svg xmlns='http://www.w3.org/2000/svg' width='%ld' height='%ld' "
               "viewBox='0 0 %ld %ld' font-family='monospace' font-size='13' fill='#1f2328'>\n"
               "<title>",
               width, height, width, height);
    append_text(drawing, drawing->trace->name ? drawing->trace->name : "Space-time diagram",
                TEXT_LETTERS);
    text_print(out, "</title>\n<rect width='100%%' height='100%%' fill='#fff'/>\n");
    for (size_t i = 0; i < sizeof strokes / sizeof *strokes; i++)
        text_print(out,
                   "<marker id='%s' markerUnits='userSpaceOnUse' markerWidth='9' markerHeight='8' "
                   "refX='8' refY='4' orient='auto'><path d='M0 0L9 4L0 8z' fill='%s'/></marker>\n",
                   strokes[i].name, strokes[i].colour);
    text_append(out, text_string(&body), body.length);
    text_print(out, "</svg>\n");
    out->failed |= body.failed;
    text_free(&body);
}

bool trace_draw(struct text_buffer *out, const struct trace *trace, const struct trace_view *view,
                struct trace_error *error)
{
    struct drawing drawing = {.trace = trace, .view = view};
    for (size_t i = 0; i < trace->event_count; i++) {
        drawing.first += trace->events[i].time < view->from;
        drawing.end += trace->events[i].time <= view->to;
    }
    if (drawing.end <= drawing.first)
        return trace_refuse(error, 0, "no event is at those times; they run from 1 to %" PRIu32,
                            trace->last_time);
    if (drawing.end - drawing.first > LIMIT_TRACE_DRAWN_EVENTS)
        return trace_refuse(error, 0,
                            "a diagram may have %d events, not %zu; choose times from 1 to %" PRIu32
                            " with --from and --to",
                            LIMIT_TRACE_DRAWN_EVENTS, drawing.end - drawing.first,
                            trace->last_time);
    drawing.ranks = calloc(trace->event_count, sizeof *drawing.ranks);
    if (!drawing.ranks)
        return trace_refuse(error, 0, "out of memory");
    for (uint32_t rank = 0; rank < trace->event_count; rank++)
        drawing.ranks[trace->order[rank]] = rank;
    draw_document(&drawing, out);
    text_free(&drawing.safe);
    free(drawing.ranks);
    return !out->failed || trace_refuse(error, 0, "out of memory");
}
