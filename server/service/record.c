#include "server/service/record.h"

#include <stdlib.h>
#include <string.h>

#include "server/service/application.h"

struct record *record_new(struct application *application, const char *name)
{
    struct record *record = malloc(sizeof *record);
    if (record)
        *record = (struct record){.entry = {name, .fence = application ? application->fence : 0},
                                  .application = application};
    return record;
}

static void record_drop_round(struct record *record)
{
    free((void *)record->entry.round.result);
    free((void *)record->entry.round.document.data);
    record->entry.round = (struct store_round){0};
}

void record_drop_memory(struct record *record)
{
    free((void *)record->entry.memory.data);
    record->entry.memory = (struct store_bytes){0};
}

void record_free_traces(struct store_trace *traces)
{
    for (struct store_trace *next; traces; traces = next) {
        next = traces->next;
        free((void *)traces->document.data);
        free(traces);
    }
}

void record_free(struct record *record)
{
    if (!record)
        return;
    record_drop_round(record);
    record_drop_memory(record);
    free(record->entry.baselines);
    audit_record_free_list(record->entry.audit.records);
    free(record->entry.audit.memory);
    incident_free_list(record->entry.incidents);
    record_free_traces(record->entry.traces);
    free(record->entry.silence);
    while (record->entry.alerts) {
        struct alert *alert = record->entry.alerts;
        record->entry.alerts = alert->next;
        free(alert);
    }
    while (record->entry.events) {
        struct store_event *event = record->entry.events;
        record->entry.events = event->next;
        free(event);
    }
    free(record);
}

static size_t event_size(const struct store_event *event)
{
    return sizeof *event + strlen(event->kind) + strlen(event->process) + strlen(event->detail) + 3;
}

bool record_add_event(struct record *record, const struct store_event *event)
{
    struct store_event *copy = malloc(event_size(event));
    if (!copy)
        return false;
    char *kind = (char *)(copy + 1);
    char *process = stpcpy(kind, event->kind) + 1;
    char *detail = stpcpy(process, event->process) + 1;
    stpcpy(detail, event->detail);
    *copy = (struct store_event){0, event->time_ms, event->epoch, kind, process, detail, NULL};
    *(record->last_event ? &record->last_event->next : &record->entry.events) = copy;
    record->last_event = copy;
    return true;
}

bool record_set_memory(struct record *record, struct store_bytes memory, uint64_t serial)
{
    void *copy = malloc(memory.size + 1);
    if (!copy)
        return false;
    record_drop_memory(record);
    record->entry.memory =
        (struct store_bytes){memcpy(copy, memory.data, memory.size), memory.size};
    record->memory_serial = serial;
    return true;
}

size_t record_measure(const struct record *record)
{
    const struct store_entry *entry = &record->entry;
    size_t size = sizeof *record + entry->memory.size + entry->round.document.size;
    if (entry->round.result)
        size += strlen(entry->round.result);
    for (const struct incident *incident = entry->incidents; incident; incident = incident->next)
        size += sizeof *incident + strlen(incident->summary) + strlen(incident->evidence);
    for (const struct store_trace *trace = entry->traces; trace; trace = trace->next)
        size += sizeof *trace + trace->document.size;
    for (const struct alert *alert = entry->alerts; alert; alert = alert->next)
        size += sizeof *alert + strlen(alert->summary);
    for (const struct store_event *event = entry->events; event; event = event->next)
        size += event_size(event);
    for (const struct audit_record *it = entry->audit.records; it; it = it->next)
        size += sizeof *it + strlen(it->body);
    return size + (entry->audit.memory ? strlen(entry->audit.memory) : 0);
}
