#include "server/trace/causality.h"

#include <string.h>

static bool knows(const struct trace *trace, uint32_t effect, uint32_t cause)
{
    EACH_ENTRY (entry, trace, &trace->events[effect])
        if (entry->host == trace->events[cause].host)
            return entry->number >= trace->events[cause].number;
    return false;
}

still_order trace_compare(const struct trace *trace, uint32_t event, uint32_t other)
{
    if (event == other)
        return STILL_SAME;
    if (knows(trace, other, event))
        return STILL_BEFORE;
    return knows(trace, event, other) ? STILL_AFTER : STILL_CONCURRENT;
}

const struct trace_message *trace_heard_by(const struct trace *trace, uint32_t cause,
                                           uint32_t effect)
{
    const struct trace_event *first = &trace->events[effect];
    if (first->host == trace->events[cause].host)
        return NULL;
    const uint32_t *own = trace->hosts[first->host].events;
    while (first->position > 0 && knows(trace, own[first->position - 1], cause))
        first = &trace->events[own[first->position - 1]];
    for (uint32_t i = 0; i < first->message_count; i++)
        if (knows(trace, trace->messages[first->first_message + i].send, cause))
            return &trace->messages[first->first_message + i];
    return NULL;
}

void trace_cut_at_time(const struct trace *trace, uint64_t time, uint64_t *cut)
{
    memset(cut, 0, trace->host_count * sizeof *cut);
    for (size_t i = 0; i < trace->event_count; i++) {
        const struct trace_event *event = &trace->events[trace->order[i]];
        if (event->time > time)
            break;
        cut[event->host] = event->number;
    }
}

void trace_cut_of_past(const struct trace *trace, uint32_t event, uint64_t *cut)
{
    memset(cut, 0, trace->host_count * sizeof *cut);
    EACH_ENTRY (entry, trace, &trace->events[event])
        cut[entry->host] = entry->number;
}

bool trace_in_cut(const struct trace *trace, uint32_t event, const uint64_t *cut)
{
    return trace->events[event].number <= cut[trace->events[event].host];
}

enum trace_crossing trace_crossing(const struct trace *trace, const struct trace_message *message,
                                   const uint64_t *cut)
{
    bool sent = trace_in_cut(trace, message->send, cut);
    if (sent == trace_in_cut(trace, message->receive, cut))
        return TRACE_UNCUT;
    return sent ? TRACE_IN_FLIGHT : TRACE_ORPHAN;
}
