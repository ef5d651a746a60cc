/* Events and cuts as the command line takes them and shows them. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "server/cli/trace.h"
#include "server/config/suggestion.h"
#include "server/json/unicode.h"

static const char digits[] = "0123456789";

static void refuse_host(const struct trace *trace, const char *name)
{
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < trace->host_count; i++)
        suggestion_consider(&suggestion, trace->hosts[i].name);
    if (suggestion.best)
        command_fail("the log has no host '%s'; did you mean '%s'?", name, suggestion.best);
    else
        command_fail("the log has no host '%s'; 'stillpoint trace stats' lists them", name);
}

/* A host's name may have colons of its own. */
static bool parse_name(const struct trace *trace, const char *text, size_t length,
                       struct trace_entry *entry)
{
    const char *colon = memrchr(text, ':', length);
    size_t count = colon ? strspn(colon + 1, digits) : 0;
    errno = 0;
    entry->number = count ? strtoull(colon + 1, NULL, 10) : 0;
    if (count == 0 || colon + 1 + count != text + length || errno) {
        command_fail("an event is named HOST:N, not '%.*s'", (int)length, text);
        return false;
    }
    entry->host = trace_find_host(trace, text, (size_t)(colon - text));
    if (entry->host != TRACE_NONE)
        return true;
    char name[256];
    snprintf(name, sizeof name, "%.*s", (int)(colon - text), text);
    refuse_host(trace, name);
    return false;
}

static uint32_t find_event(const struct trace *trace, struct trace_entry name)
{
    uint32_t event = trace_find_event(trace, name);
    const struct trace_host *host = &trace->hosts[name.host];
    if (event == TRACE_NONE && host->event_count == 0)
        command_fail("the log has no event of %s", host->name);
    else if (event == TRACE_NONE)
        command_fail("the log has no event %s:%" PRIu64 "; that host's run from %" PRIu64
                     " to %" PRIu64,
                     host->name, name.number, trace->events[host->events[0]].number,
                     trace->events[host->events[host->event_count - 1]].number);
    return event;
}

uint32_t trace_parse_event(const struct trace *trace, const char *text)
{
    struct trace_entry name;
    return parse_name(trace, text, strlen(text), &name) ? find_event(trace, name) : TRACE_NONE;
}

/* A host's name may have commas too, so only one after HOST:N ends an item. */
static size_t measure_item(const struct trace *trace, const char *list)
{
    size_t length = 0;
    for (const char *colon = list; (colon = strchr(colon, ':')); colon++) {
        const char *end = colon + 1 + strspn(colon + 1, digits);
        if (end == colon + 1 || (*end != ',' && *end != '\0'))
            continue;
        if (trace_find_host(trace, list, (size_t)(colon - list)) != TRACE_NONE)
            return (size_t)(end - list);
        length = length ? length : (size_t)(end - list);
    }
    return length ? length : strlen(list);
}

static bool add_to_cut(const struct trace *trace, const char *list, uint64_t *cut)
{
    do {
        size_t length = measure_item(trace, list);
        struct trace_entry name;
        if (!parse_name(trace, list, length, &name) ||
            (name.number > 0 && find_event(trace, name) == TRACE_NONE))
            return false;
        if (cut[name.host]) {
            command_fail("the cut names %s twice", trace->hosts[name.host].name);
            return false;
        }
        cut[name.host] = name.number;
        list += length;
    } while (*list++ == ',');
    return true;
}

uint64_t *trace_parse_cut(const struct trace *trace, const char *const *lists, size_t count,
                          uint64_t time)
{
    uint64_t *cut = calloc(trace->host_count, sizeof *cut);
    if (!cut) {
        command_fail("out of memory");
        return NULL;
    }
    if (count == 0)
        trace_cut_at_time(trace, time, cut);
    for (size_t i = 0; i < count; i++) {
        if (!add_to_cut(trace, lists[i], cut)) {
            free(cut);
            return NULL;
        }
    }
    return cut;
}

void trace_print_name(const struct trace *trace, uint32_t host, uint64_t number)
{
    terminal_print(stdout, trace->hosts[host].name);
    printf(":%" PRIu64, number);
}

void trace_print_event(const struct trace *trace, const char *label, uint32_t event)
{
    const struct trace_event *shown = &trace->events[event];
    fputs(label, stdout);
    trace_print_name(trace, shown->host, shown->number);
    printf(" (line %" PRIu32 ") ", shown->line);
    terminal_print(stdout, trace_text(trace, shown));
    putchar('\n');
}

void trace_print_message(const struct trace *trace, const struct trace_message *message)
{
    trace_print_event(trace, "  from ", message->send);
    trace_print_event(trace, "    to ", message->receive);
}

void trace_json_event(struct json_writer *json, const char *key, const struct trace *trace,
                      uint32_t event)
{
    const struct trace_event *shown = &trace->events[event];
    json_begin_object(json, key);
    json_write_text(json, "host", trace->hosts[shown->host].name);
    json_write_count(json, "number", shown->number);
    json_write_count(json, "time", shown->time);
    json_write_count(json, "line", shown->line);
    json_write_text(json, "text", trace_text(trace, shown));
    json_begin_object(json, "clock");
    EACH_ENTRY (entry, trace, shown)
        json_write_count(json, trace->hosts[entry->host].name, entry->number);
    json_end_object(json);
    json_begin_object(json, "fields");
    for (struct trace_field field = {0}; trace_next_field(trace, shown, &field);)
        json_write_text(json, field.name, field.value);
    json_end_object(json);
    json_end_object(json);
}

void trace_json_message(struct json_writer *json, const struct trace *trace,
                        const struct trace_message *message)
{
    json_begin_object(json, NULL);
    trace_json_event(json, "send", trace, message->send);
    trace_json_event(json, "receive", trace, message->receive);
    json_end_object(json);
}

int trace_print_json(struct json_writer *json, int status)
{
    if (json->text.failed)
        status = command_fail("out of memory");
    else
        puts(text_string(&json->text));
    text_free(&json->text);
    return status;
}
