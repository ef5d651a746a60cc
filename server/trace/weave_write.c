#include <inttypes.h>
#include <stdlib.h>

#include "agents/wire/report.h"
#include "server/core/lookup.h"
#include "server/trace/weave.h"

static const struct {
    const char *kind, *verb;
} wording[WIRE_EVENT_TYPES] = {
    [WIRE_EVENT_SEND] = {"send", "sends "},
    [WIRE_EVENT_RECEIVE] = {"receive", "receives "},
    [WIRE_EVENT_WAIT] = {"wait", "waits for "},
    [WIRE_EVENT_ACQUIRE] = {"acquire", "acquires "},
    [WIRE_EVENT_RELEASE] = {"release", "releases "},
    [WIRE_EVENT_NOTE] = {"note", ""},
    [WIRE_EVENT_WRITE] = {"write", "writes "},
    [WIRE_EVENT_READ] = {"read", "reads "},
    [WIRE_EVENT_ARRIVE] = {"arrive", "arrives at "},
    [WIRE_EVENT_MEET] = {"meet", "meets "},
};

static void print_span(struct text_buffer *text, const char *before, struct wire_span span)
{
    text_print(text, "%s%.*s", before, (int)span.size, span.size ? (const char *)span.bytes : "");
}

static void print_cargo(const struct weave *weave, const struct wire_event *event,
                        struct text_buffer *text)
{
    const char *kind = lookup_get(weave->labels, LOOKUP_KEY(event->kind));
    const char *total = lookup_get(weave->labels, LOOKUP_KEY(event->total));
    if (kind || !event->total)
        text_print(text, "%s", kind ? kind : "a message");
    if (event->total)
        text_print(text, "%s%" PRId64 " of %s%s", kind ? " (" : "", event->amount,
                   total ? total : "a total", kind ? ")" : "");
}

static void print_resource(const struct wire_event *event, struct text_buffer *text)
{
    static const char *const nouns[WIRE_EVENT_RESOURCE + 1] = {
        [WIRE_LOCK] = "lock ",
        [WIRE_POOL] = "pool ",
        [WIRE_TASK] = "the end of ",
        [WIRE_MESSAGE] = "a message from ",
        [WIRE_SPACE] = "room to send to ",
    };
    unsigned type = event->flags & WIRE_EVENT_RESOURCE;
    struct wire_span name = event->subject;
    if (type == WIRE_TASK && name.size == 0)
        name = wire_span_of("a thread");
    else if (type == WIRE_MESSAGE && wire_span_equal(name, wire_span_of("*")))
        name = wire_span_of("any process");
    text_print(text, "%s", event->flags & WIRE_EVENT_SHARED ? "shared " : "");
    print_span(text, nouns[type] ? nouns[type] : "", name);
    text_print(text, "%s", event->flags & WIRE_EVENT_SEVERAL ? ", among others" : "");
}

static void print_text(const struct weave *weave, const struct wire_event *event,
                       struct text_buffer *text)
{
    const struct weave_line *peer = weave_line_of(weave, event->cause.process);
    text_print(text, "%s", wording[event->type].verb);
    switch (event->type) {
    case WIRE_EVENT_SEND:
        print_cargo(weave, event, text);
        print_span(text, " to ", event->subject);
        break;
    case WIRE_EVENT_RECEIVE:
        print_cargo(weave, event, text);
        if (peer)
            text_print(text, " from %s", peer->source->name);
        break;
    case WIRE_EVENT_WAIT:
    case WIRE_EVENT_ACQUIRE:
    case WIRE_EVENT_RELEASE:
        print_resource(event, text);
        break;
    case WIRE_EVENT_MEET:
        text_print(text, "%s", peer ? peer->source->name : "another");
        print_span(text, " at ", event->subject);
        break;
    default:
        print_span(text, "", event->subject);
    }
}

/* Empties the text. */
static void write_text(struct json_writer *json, const char *key, struct text_buffer *text,
                       bool optional)
{
    if (text->length > 0 || !optional)
        json_write_text(json, key, text_string(text));
    json->text.failed |= text->failed;
    text_clear(text);
}

static void write_events(const struct weave *weave, uint64_t began_us, struct json_writer *json)
{
    struct text_buffer text = {0};
    json_begin_array(json, "events");
    for (size_t i = 0; i < weave->event_count; i++) {
        const struct weave_event *event = weave->order[i];
        const struct wire_event *wire = &event->wire;
        json_begin_object(json, NULL);
        json_write_count(json, "process", event->line->index);
        json_write_count(json, "number", weave_number(event));
        json_write_count(json, "time", event->time);
        json_write_count(json, "at_us", wire->time_us - began_us);
        json_write_text(json, "kind", wording[wire->type].kind);
        weave_print_task(&text, wire);
        write_text(json, "task", &text, true);
        print_span(&text, "", wire->where);
        write_text(json, "where", &text, true);
        bool addressed = wire->type == WIRE_EVENT_SEND && !(wire->flags & WIRE_EVENT_BROKERED) &&
                         wire->subject.size > 0;
        const struct weave_line *to =
            addressed ? lookup_get(weave->lines_by_name, wire->subject) : NULL;
        if (to)
            json_write_count(json, "to", to->index);
        print_text(weave, wire, &text);
        write_text(json, "text", &text, false);
        json_end_object(json);
    }
    json_end_array(json);
    text_free(&text);
}

static void write_links(const struct weave *weave, struct json_writer *json)
{
    static const char *const kinds[] = {
        [WEAVE_MESSAGE] = "message",   [WEAVE_LOCK] = "lock",
        [WEAVE_VARIABLE] = "variable", [WEAVE_RENDEZVOUS] = "rendezvous",
        [WEAVE_INDIRECT] = "indirect",
    };
    json_begin_array(json, "links");
    for (size_t i = 0; i < weave->event_count; i++) {
        for (size_t k = 0; k < weave->order[i]->link_count; k++) {
            const struct weave_link *link = &weave->links[weave->order[i]->first_link + k];
            json_begin_object(json, NULL);
            json_write_count(json, "from", link->from->index);
            json_write_count(json, "to", i);
            json_write_text(json, "kind", kinds[link->kind]);
            json_end_object(json);
        }
    }
    json_end_array(json);
}

static void write_lines(const struct weave *weave, struct json_writer *json)
{
    json_begin_array(json, "processes");
    for (size_t i = 0; i < weave->present_count; i++) {
        const struct weave_line *line = &weave->lines[i];
        json_begin_object(json, NULL);
        json_write_text(json, "name", line->source->name);
        if (line->trail.has_cut)
            json_write_count(json, "cut", line->trail.cut);
        else
            json_write_text(json, "cut", NULL);
        json_end_object(json);
    }
    json_end_array(json);
    json_begin_array(json, "absent");
    for (size_t i = weave->present_count; i < weave->line_count; i++) {
        json_begin_object(json, NULL);
        json_write_text(json, "name", weave->lines[i].source->name);
        json_write_text(json, "reason", weave->lines[i].absence);
        json_end_object(json);
    }
    json_end_array(json);
}

static void write_focus(const struct weave *weave, struct lookup *named, struct json_writer *json)
{
    bool *chosen = calloc(weave->event_count + 1, sizeof *chosen);
    json->text.failed |= !chosen || !weave_focus(weave, named, chosen);
    json_begin_array(json, "focus");
    for (size_t i = 0; chosen && i < weave->event_count; i++)
        if (chosen[i])
            json_write_count(json, NULL, i);
    json_end_array(json);
    free(chosen);
}

static void write_trace(const struct weave *weave, const char *state, uint64_t epoch,
                        struct lookup *named, struct json_writer *json)
{
    uint64_t began_ms = UINT64_MAX;
    for (size_t i = 0; i < weave->event_count; i++)
        if (weave->order[i]->wire.time_us / 1000 < began_ms)
            began_ms = weave->order[i]->wire.time_us / 1000;
    json_begin_object(json, NULL);
    json_write_text(json, "state", state);
    if (epoch)
        json_write_count(json, "epoch", epoch);
    else
        json_write_text(json, "epoch", NULL);
    if (weave->event_count)
        json_write_count(json, "began_ms", began_ms);
    else
        json_write_text(json, "began_ms", NULL);
    write_lines(weave, json);
    write_events(weave, began_ms * 1000, json);
    write_links(weave, json);
    write_focus(weave, named, json);
    json_end_object(json);
}

void weave_write(const struct weave *weave, uint64_t epoch, struct lookup *named,
                 struct json_writer *json)
{
    write_trace(weave, "collected", epoch, named, json);
}

void weave_write_empty(const char *state, struct json_writer *json)
{
    write_trace(&(struct weave){0}, state, 0, NULL, json);
}
