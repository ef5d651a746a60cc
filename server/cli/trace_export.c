/* An incident's trace from a running server, as a log with vector clocks. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "server/cli/answer.h"
#include "server/cli/commands.h"
#include "server/cli/remote.h"
#include "server/cli/trace.h"
#include "server/config/units.h"
#include "server/service/limits.h"

enum { POLL_MICROSECONDS = 50000 };
enum state { COLLECTED, COLLECTING, NONE };

struct conversion {
    struct json_document *document;
    struct trace trace;
    uint64_t cuts[LIMIT_TRACED_PROCESSES];
    size_t latest[LIMIT_TRACED_PROCESSES]; /* One more than each host's last event so far. */
    bool focused[LIMIT_INCIDENT_EVENTS];
    const cJSON *link; /* The next. */
};

/* 0, with a fault, unless it is below `count`. */
static size_t index_below(struct json_document *document, const cJSON *value, size_t count)
{
    uint64_t index = json_count(document, value, UINT64_MAX);
    if (index >= count)
        json_fail(document, value, "is not an index below %zu", count);
    return index < count ? index : 0;
}

static void learn(const struct trace *trace, size_t event, struct trace_entry *clock)
{
    EACH_ENTRY (entry, trace, &trace->events[event])
        if (clock[entry->host].number < entry->number)
            clock[entry->host].number = entry->number;
}

static void add_field(struct conversion *conversion, const char *name, const char *value)
{
    if (value)
        trace_add_field(&conversion->trace, name, value, strlen(value));
}

static void add_event(struct conversion *conversion, const cJSON *event)
{
    struct json_document *document = conversion->document;
    struct trace *trace = &conversion->trace;
    size_t index = trace->event_count;
    uint32_t host = (uint32_t)index_below(document, json_require(document, event, "process"),
                                          trace->host_count);
    struct trace_entry clock[LIMIT_TRACED_PROCESSES] = {0};
    for (uint32_t i = 0; i < trace->host_count; i++)
        clock[i].host = i;
    if (conversion->latest[host])
        learn(trace, conversion->latest[host] - 1, clock);
    for (;
         conversion->link && json_count(document, json_member(conversion->link, "to"), 0) == index;
         conversion->link = conversion->link->next) {
        size_t cause =
            index_below(document, json_require(document, conversion->link, "from"), index);
        if (cause < index)
            learn(trace, cause, clock);
    }
    clock[host].number++;
    const char *text = json_text(document, json_require(document, event, "text"), "");
    if (json_failed(document, NULL) ||
        !trace_add_event(trace, host, clock, trace->host_count, text, strlen(text)))
        return;
    conversion->latest[host] = index + 1;
    add_field(conversion, "task", json_text(document, json_member(event, "task"), NULL));
    add_field(conversion, "where", json_text(document, json_member(event, "where"), NULL));
    bool late = json_count(document, json_member(event, "number"), 0) > conversion->cuts[host];
    add_field(conversion, "cut", late ? "after" : NULL);
    add_field(conversion, "finding", conversion->focused[index] ? "yes" : NULL);
}

/* NULL, with a fault, if it has more than `limit` items. */
static const cJSON *first_of(struct json_document *document, const char *key, int limit)
{
    const cJSON *list = json_array(document, json_require(document, json_root(document), key));
    if (cJSON_GetArraySize(list) > limit)
        json_fail(document, list, "has more than %d items", limit);
    return json_failed(document, NULL) ? NULL : list->child;
}

static void convert(struct conversion *conversion)
{
    struct json_document *document = conversion->document;
    for (const cJSON *it = first_of(document, "processes", LIMIT_TRACED_PROCESSES); it;
         it = it->next) {
        const char *name = json_text(document, json_require(document, it, "name"), "?");
        uint32_t host = *name ? trace_add_host(&conversion->trace, name, strlen(name)) : TRACE_NONE;
        if (host != TRACE_NONE)
            conversion->cuts[host] = json_count(document, json_member(it, "cut"), UINT64_MAX);
    }
    for (const cJSON *it = first_of(document, "focus", LIMIT_INCIDENT_EVENTS); it; it = it->next)
        conversion->focused[index_below(document, it, LIMIT_INCIDENT_EVENTS)] = true;
    conversion->link = first_of(document, "links", INT32_MAX);
    for (const cJSON *it = first_of(document, "events", LIMIT_INCIDENT_EVENTS); it; it = it->next)
        add_event(conversion, it);
    for (const cJSON *it = first_of(document, "absent", INT32_MAX); it; it = it->next)
        command_fail("warning: %s is not in the trace: %s",
                     json_text(document, json_member(it, "name"), "?"),
                     json_text(document, json_member(it, "reason"), "?"));
}

/* A fault of the document's is left to the caller. */
static int print_log(struct json_document *document)
{
    struct conversion conversion = {.document = document};
    convert(&conversion);
    struct trace_error error;
    int status = 0;
    if (json_failed(document, NULL))
        status = COMMAND_FAILED;
    else if (conversion.trace.event_count == 0)
        status = command_fail("the trace has no events");
    else if (!trace_finish(&conversion.trace, &error))
        status = command_fail("%s", error.message);
    else if (!trace_log_write(stdout, &conversion.trace, 1))
        status = command_fail("out of memory");
    trace_free(&conversion.trace);
    return status;
}

static int run_export(struct remote *remote, void *context)
{
    (void)context;
    static const char *const states[] = {"collected", "collecting", "none", NULL};
    uint64_t id;
    if (!units_parse(UNITS_COUNT, remote->operands[0], &id))
        return command_fail("an incident's id is a whole number, not '%s'", remote->operands[0]);
    for (;; usleep(POLL_MICROSECONDS)) {
        bool sent = remote_send(remote, CLIENT_GET, 0, "/incidents/%" PRIu64 "/trace", id);
        struct json_document *document = sent ? remote_parse(remote) : NULL;
        if (!document)
            return remote_fail(remote);
        const cJSON *root = json_root(document);
        int state =
            json_choice(document, json_require(document, root, "state"), states, COLLECTING);
        int status = 0;
        if (state == NONE)
            status = command_fail("incident %" PRIu64 " has no trace; for the next, start the "
                                  "processes with STILLPOINT_FLIGHT_RECORDER_KB=1024",
                                  id);
        else if (state == COLLECTED && remote->json)
            answer_print_json(document, root);
        else if (state == COLLECTED)
            status = print_log(document);
        if (!remote_release(remote, document))
            return remote_fail(remote);
        if (state != COLLECTING)
            return status;
    }
}

int trace_command_export(int argc, char **argv)
{
    const struct command_usage usage = {
        .name = "trace export",
        .operands = "INCIDENT",
        .least = 1,
        .most = 1,
        .description =
            "Prints what the flight recorders held when an incident opened, as a log for\n"
            "ShiViz and the other trace commands.",
    };
    return remote_command(usage, argc, argv, run_export, NULL);
}
