#include "server/trace/trace.h"

#include <stdio.h>

#include "server/core/array.h"
#include "server/core/lookup.h"

struct named_host {
    uint32_t index;
    char name[];
};

uint32_t trace_find_host(const struct trace *trace, const char *name, size_t length)
{
    const struct named_host *named =
        lookup_get(trace->names, (struct wire_span){(const uint8_t *)name, length});
    return named ? named->index : TRACE_NONE;
}

uint32_t trace_add_host(struct trace *trace, const char *name, size_t length)
{
    uint32_t index = trace_find_host(trace, name, length);
    if (index != TRACE_NONE || trace->failed)
        return index;
    struct named_host *named = calloc(1, sizeof *named + length + 1);
    struct trace_host *host = ARRAY_APPEND(trace->hosts, trace->host_count);
    if (!named || !host ||
        !lookup_put(&trace->names, (struct wire_span){(const uint8_t *)name, length}, named)) {
        free(named);
        trace->failed = true;
        return TRACE_NONE;
    }
    host->name = memcpy(named->name, name, length);
    return named->index = (uint32_t)trace->host_count - 1;
}

/* An event's strings each end in NUL, and an empty name ends its fields. */
static void add_string(struct trace *trace, const char *text, size_t length)
{
    text_append(&trace->texts, text, length);
    text_append(&trace->texts, "", 1);
    trace->failed |= trace->texts.failed;
}

struct trace_event *trace_add_event(struct trace *trace, uint32_t host,
                                    const struct trace_entry *clock, size_t entry_count,
                                    const char *text, size_t length)
{
    struct trace_event *event =
        trace->failed ? NULL : ARRAY_APPEND(trace->events, trace->event_count);
    if (!event)
        goto failed;
    text_append(&trace->texts, "", 1);
    *event = (struct trace_event){
        .host = host, .text = trace->texts.length, .first_entry = trace->entry_count};
    add_string(trace, text, length);
    for (size_t i = 0; i < entry_count; i++) {
        if (clock[i].number == 0)
            continue;
        struct trace_entry *entry = ARRAY_APPEND(trace->entries, trace->entry_count);
        if (!entry)
            goto failed;
        *entry = clock[i];
        event->entry_count++;
        if (entry->host == host)
            event->number = entry->number;
    }
    return event;
failed:
    trace->failed = true;
    return NULL;
}

void trace_add_field(struct trace *trace, const char *name, const char *value, size_t length)
{
    add_string(trace, name, strlen(name));
    add_string(trace, value, length);
}

void trace_free(struct trace *trace)
{
    free(trace->by_host);
    lookup_clear(&trace->names, free);
    text_free(&trace->texts);
    free(trace->order);
    free(trace->messages);
    free(trace->entries);
    free(trace->events);
    free(trace->hosts);
    free(trace->name);
    *trace = (struct trace){0};
}

bool trace_refuse(struct trace_error *error, size_t line, const char *format, ...)
{
    *error = (struct trace_error){.line = line};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    return false;
}

const char *trace_text(const struct trace *trace, const struct trace_event *event)
{
    return trace->texts.data + event->text;
}

bool trace_next_field(const struct trace *trace, const struct trace_event *event,
                      struct trace_field *field)
{
    const char *previous = field->value ? field->value : trace_text(trace, event);
    field->name = previous + strlen(previous) + 1;
    if (!*field->name)
        return false;
    field->value = field->name + strlen(field->name) + 1;
    return true;
}

uint32_t trace_count_known(const struct trace *trace, struct trace_entry entry)
{
    const struct trace_host *host = &trace->hosts[entry.host];
    uint32_t low = 0, high = host->event_count;
    if (high == 0)
        return 0;
    uint64_t first = trace->events[host->events[0]].number;
    uint64_t last = trace->events[host->events[high - 1]].number;
    if (entry.number < first)
        return 0;
    if (entry.number >= last)
        return high;
    if (last - first == high - 1)
        return (uint32_t)(entry.number - first + 1);
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (trace->events[host->events[middle]].number <= entry.number)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

uint32_t trace_find_event(const struct trace *trace, struct trace_entry name)
{
    uint32_t count = trace_count_known(trace, name);
    if (count == 0)
        return TRACE_NONE;
    uint32_t event = trace->hosts[name.host].events[count - 1];
    return trace->events[event].number == name.number ? event : TRACE_NONE;
}
