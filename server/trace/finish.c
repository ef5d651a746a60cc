/*
 * Checks a trace's clocks, and derives its messages and Lamport times.
 *
 * Clocks are possible if each event knows all that its host's previous event and its senders knew,
 * and no sender knows of it. An event's past is then larger than that of any of its causes, so by
 * induction on that size the same holds of every cause, and only the senders need be looked at.
 */
#include <inttypes.h>

#include "server/core/array.h"
#include "server/trace/limits.h"
#include "server/trace/trace.h"

#define NAME "%.100s:%" PRIu64
#define NAME_OF(trace, named) (trace)->hosts[(named)->host].name, (named)->number

struct finishing {
    struct trace *trace;
    struct trace_error *error;
    uint32_t *past; /* For each event, how many events it knows. */
    /* For each host, and zero between events: the entry of the event in hand, and the highest of
     * the causes that were looked at so far. */
    uint64_t *known, *explained;
    uint32_t *news; /* The latest event of each host that the event in hand is first to know. */
};

static int compare_numbers(const void *a, const void *b, void *events)
{
    uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
    const struct trace_event *all = events;
    int order = array_order(all[left].number, all[right].number);
    return order ? order : array_order(left, right);
}

static void group_by_host(struct trace *trace)
{
    for (size_t i = 0; i < trace->event_count; i++)
        trace->hosts[trace->events[i].host].event_count++;
    uint32_t *next = trace->by_host;
    for (struct trace_host *host = trace->hosts; host < trace->hosts + trace->host_count; host++) {
        host->events = next;
        next += host->event_count;
        host->event_count = 0;
    }
    for (uint32_t i = 0; i < trace->event_count; i++) {
        struct trace_host *host = &trace->hosts[trace->events[i].host];
        host->events[host->event_count++] = i;
    }
}

static bool refuse_missing(struct finishing *work, const struct trace_event *event,
                           struct trace_entry missing)
{
    trace_refuse(work->error, event->line, NAME " comes after " NAME ", which is not in the log",
                 NAME_OF(work->trace, event), NAME_OF(work->trace, &missing));
    work->error->missing = true;
    return false;
}

static bool number_host(struct finishing *work, struct trace_host *host)
{
    struct trace *trace = work->trace;
    for (uint32_t i = 1; i < host->event_count; i++) {
        if (compare_numbers(&host->events[i - 1], &host->events[i], trace->events) > 0) {
            qsort_r(host->events, host->event_count, sizeof *host->events, compare_numbers,
                    trace->events);
            break;
        }
    }
    uint64_t previous = 0;
    for (uint32_t i = 0; i < host->event_count; i++) {
        struct trace_event *event = &trace->events[host->events[i]];
        if (event->number == 0)
            return trace_refuse(work->error, event->line,
                                "impossible clock: it does not count its own host, %.100s",
                                host->name);
        if (event->number == previous)
            return trace_refuse(work->error, event->line,
                                "impossible clock: " NAME " was already on line %" PRIu32,
                                NAME_OF(trace, event), trace->events[host->events[i - 1]].line);
        if (event->number != previous + 1 && !trace->partial)
            return refuse_missing(work, event,
                                  (struct trace_entry){event->host, event->number - 1});
        event->position = i;
        previous = event->number;
    }
    return true;
}

static bool measure_past(struct finishing *work, uint32_t index)
{
    const struct trace *trace = work->trace;
    const struct trace_event *event = &trace->events[index];
    EACH_ENTRY (entry, trace, event) {
        if (work->known[entry->host])
            return trace_refuse(work->error, event->line, "impossible clock: it has %.100s twice",
                                trace->hosts[entry->host].name);
        work->known[entry->host] = entry->number;
        uint32_t count = trace_count_known(trace, *entry);
        if (count != entry->number && !trace->partial)
            return refuse_missing(work, event, *entry);
        work->past[index] += count;
    }
    EACH_ENTRY (entry, trace, event)
        work->known[entry->host] = 0;
    return true;
}

static bool take_cause(struct finishing *work, const struct trace_event *event,
                       const struct trace_event *cause)
{
    const struct trace *trace = work->trace;
    EACH_ENTRY (entry, trace, cause) {
        if (entry->host == event->host && entry->number >= event->number)
            return trace_refuse(work->error, event->line,
                                "impossible clock: " NAME " and " NAME " (line %" PRIu32
                                ") each come after the other",
                                NAME_OF(trace, event), NAME_OF(trace, cause), cause->line);
        if (entry->number > work->known[entry->host])
            return trace_refuse(work->error, event->line,
                                "impossible clock: " NAME " comes after " NAME " (line %" PRIu32
                                "), which knew " NAME ", but does not know it",
                                NAME_OF(trace, event), NAME_OF(trace, cause), cause->line,
                                NAME_OF(trace, entry));
        if (entry->number > work->explained[entry->host])
            work->explained[entry->host] = entry->number;
    }
    return true;
}

/* Drops the news that is explained. Of the rest, the one with the largest past caused none of the
 * others, so it is a sender. */
static uint32_t next_sender(struct finishing *work, size_t *news_count)
{
    uint32_t sender = TRACE_NONE;
    size_t kept = 0;
    for (size_t i = 0; i < *news_count; i++) {
        uint32_t index = work->news[i];
        const struct trace_event *event = &work->trace->events[index];
        if (event->number <= work->explained[event->host])
            continue;
        work->news[kept++] = index;
        if (sender == TRACE_NONE || work->past[index] > work->past[sender])
            sender = index;
    }
    *news_count = kept;
    return sender;
}

static bool find_senders(struct finishing *work, uint32_t index)
{
    struct trace *trace = work->trace;
    struct trace_event *event = &trace->events[index];
    EACH_ENTRY (entry, trace, event)
        work->known[entry->host] = entry->number;
    const uint32_t *own = trace->hosts[event->host].events;
    if (event->position > 0 && !take_cause(work, event, &trace->events[own[event->position - 1]]))
        return false;

    size_t news_count = 0;
    EACH_ENTRY (entry, trace, event) {
        bool is_news = entry->host != event->host && entry->number > work->explained[entry->host];
        uint32_t count = is_news ? trace_count_known(trace, *entry) : 0;
        if (count > 0)
            work->news[news_count++] = trace->hosts[entry->host].events[count - 1];
    }
    event->first_message = trace->message_count;
    for (uint32_t sender; (sender = next_sender(work, &news_count)) != TRACE_NONE;) {
        if (!take_cause(work, event, &trace->events[sender]))
            return false;
        struct trace_message *message = ARRAY_APPEND(trace->messages, trace->message_count);
        if (!message)
            return trace_refuse(work->error, 0, "out of memory");
        *message = (struct trace_message){sender, index};
        event->message_count++;
    }
    EACH_ENTRY (entry, trace, event)
        work->known[entry->host] = work->explained[entry->host] = 0;
    return true;
}

/* A counting sort into `order`, by keys from 1 to the number of events. Ties go by host. */
static bool order_by(struct trace *trace, const uint32_t *keys)
{
    uint32_t *starts = calloc(trace->event_count + 2, sizeof *starts);
    if (!starts)
        return false;
    for (size_t i = 0; i < trace->event_count; i++)
        starts[keys[i] + 1]++;
    for (size_t key = 1; key <= trace->event_count; key++)
        starts[key] += starts[key - 1];
    for (size_t i = 0; i < trace->event_count; i++)
        trace->order[starts[keys[trace->by_host[i]]]++] = trace->by_host[i];
    free(starts);
    return true;
}

/* In the order of `keys` causes come first. Each key is replaced by its event's time. */
static bool assign_times(struct trace *trace, uint32_t *keys)
{
    if (!order_by(trace, keys))
        return false;
    for (size_t i = 0; i < trace->event_count; i++) {
        struct trace_event *event = &trace->events[trace->order[i]];
        uint32_t latest =
            event->position ? keys[trace->hosts[event->host].events[event->position - 1]] : 0;
        for (uint32_t received = 0; received < event->message_count; received++) {
            uint32_t sent = keys[trace->messages[event->first_message + received].send];
            latest = sent > latest ? sent : latest;
        }
        keys[trace->order[i]] = event->time = latest + 1;
        if (event->time > trace->last_time)
            trace->last_time = event->time;
    }
    return order_by(trace, keys);
}

static bool derive(struct finishing *work)
{
    struct trace *trace = work->trace;
    group_by_host(trace);
    for (size_t i = 0; i < trace->host_count; i++)
        if (!number_host(work, &trace->hosts[i]))
            return false;
    for (uint32_t i = 0; i < trace->event_count; i++)
        if (!measure_past(work, i))
            return false;
    for (uint32_t i = 0; i < trace->event_count; i++)
        if (!find_senders(work, i))
            return false;
    return assign_times(trace, work->past) || trace_refuse(work->error, 0, "out of memory");
}

bool trace_finish(struct trace *trace, struct trace_error *error)
{
    if (trace->event_count > LIMIT_TRACE_EVENTS)
        return trace_refuse(error, 0, "an execution may have at most %d events",
                            LIMIT_TRACE_EVENTS);
    size_t events = trace->event_count + 1, hosts = trace->host_count + 1;
    trace->by_host = calloc(events, sizeof *trace->by_host);
    trace->order = calloc(events, sizeof *trace->order);
    struct finishing work = {.trace = trace,
                             .error = error,
                             .past = calloc(events, sizeof *work.past),
                             .known = calloc(hosts, sizeof *work.known),
                             .explained = calloc(hosts, sizeof *work.explained),
                             .news = calloc(hosts, sizeof *work.news)};
    bool ready = !trace->failed && trace->by_host && trace->order && work.past && work.known &&
                 work.explained && work.news;
    bool done = ready ? derive(&work) : trace_refuse(error, 0, "out of memory");
    free(work.news);
    free(work.explained);
    free(work.known);
    free(work.past);
    return done;
}
