#include "server/service/inquest.h"

#include <stdlib.h>
#include <utlist.h>

#include "agents/wire/notice.h"
#include "server/core/lookup.h"
#include "server/service/agent_port.h"
#include "server/service/clock.h"
#include "server/service/limits.h"
#include "server/service/service.h"
#include "server/store/compression.h"
#include "server/trace/weave.h"

/* Those that are asked, and as many again that are only listed as absent. */
enum { MOST_SOURCES = 2 * LIMIT_TRACED_PROCESSES };

struct inquest {
    struct job job;
    struct application *application;
    struct incident *incidents;
    uint64_t epoch;
    struct event *timer;
    /* These own their names and trails. */
    struct weave_source sources[MOST_SOURCES];
    uint64_t awaited[MOST_SOURCES]; /* A connection, or 0. */
    size_t source_count, asked, answered;
    uint32_t most_events;
    struct store_trace *traces;
};

void inquest_free(struct inquest *inquest)
{
    if (!inquest)
        return;
    for (size_t i = 0; i < inquest->source_count; i++) {
        free((void *)inquest->sources[i].name);
        free((void *)inquest->sources[i].trail.bytes);
    }
    if (inquest->timer)
        event_free(inquest->timer);
    incident_free_list(inquest->incidents);
    free(inquest);
}

static void write_trace(struct inquest *inquest, const struct weave *weave,
                        const struct incident *incident)
{
    struct lookup *named = weave_names(incident->evidence);
    struct json_writer json = {0};
    weave_write(weave, inquest->epoch, named, &json);
    lookup_clear(&named, NULL);
    struct store_trace *trace = json.text.failed ? NULL : malloc(sizeof *trace);
    if (trace)
        *trace =
            (struct store_trace){incident->id, store_compress(json.text.data, json.text.length),
                                 json.text.length, inquest->traces};
    if (trace && trace->document.data)
        inquest->traces = trace;
    else
        free(trace);
    text_free(&json.text);
}

static void weave_traces(struct job *job)
{
    struct inquest *inquest = (struct inquest *)job;
    struct weave weave;
    if (weave_build(&weave, inquest->sources, inquest->source_count, inquest->most_events))
        for (const struct incident *it = inquest->incidents; it; it = it->next)
            write_trace(inquest, &weave, it);
    weave_free(&weave);
}

static void on_woven(struct job *job)
{
    struct inquest *inquest = (struct inquest *)job;
    struct application *application = inquest->application;
    struct record *record = inquest->traces ? record_new(application, application->name) : NULL;
    if (record) {
        record->entry.traces = inquest->traces;
        recorder_add(application->service->recorder, record);
    } else {
        log_error("%s: no memory for the trace of an incident", application->name);
        record_free_traces(inquest->traces);
        application->traces_due--;
    }
    inquest_free(inquest);
}

void inquest_close(struct application *application)
{
    struct inquest *inquest = application->inquest;
    if (!inquest)
        return;
    application->inquest = NULL;
    event_del(inquest->timer);
    inquest->job = (struct job){.run = weave_traces, .done = on_woven};
    workers_submit(application->service->workers, &inquest->job);
}

static void on_timeout(evutil_socket_t unused, short what, void *application)
{
    (void)unused, (void)what;
    inquest_close(application);
}

bool inquest_hear(struct application *application, uint64_t connection, struct wire_span frame)
{
    struct wire_reader reader = wire_reader_of(frame);
    if (wire_read_fixed(&reader, 1) != WIRE_TRAIL)
        return false;
    struct wire_reader whole = reader;
    struct wire_span body = wire_read_bytes(&whole, whole.size - whole.offset);
    struct inquest *inquest = application->inquest;
    if (!inquest || wire_read_epoch(&reader) != inquest->epoch)
        return true;
    for (size_t i = 0; i < inquest->source_count; i++) {
        if (inquest->awaited[i] != connection)
            continue;
        struct weave_source *source = &inquest->sources[i];
        char *copy = body.size <= LIMIT_TRAIL_BYTES ? wire_span_copy(body) : NULL;
        source->trail = (struct wire_span){(const uint8_t *)copy, copy ? body.size : 0};
        source->absence = copy ? NULL : "its answer was too large";
        inquest->awaited[i] = 0;
        inquest->answered++;
    }
    if (inquest->answered == inquest->asked)
        inquest_close(application);
    return true;
}

/* Why the member cannot be asked, or NULL. */
static const char *absence_of(const struct coordinator_member *member)
{
    if (member->state == COORDINATOR_MEMBER_LEFT)
        return "it has left";
    if (member->state == COORDINATOR_MEMBER_DISCONNECTED)
        return "it is not connected";
    if (!(member->notices & WIRE_WANTS_RECALL))
        return "its flight recorder is off";
    return member->state == COORDINATOR_MEMBER_SILENT ? "it is silent" : NULL;
}

static void add_source(struct inquest *inquest, const struct coordinator_member *member)
{
    const char *absence = absence_of(member);
    if (!absence && inquest->asked == LIMIT_TRACED_PROCESSES)
        absence = "the trace has its limit of processes";
    if (absence && inquest->source_count - inquest->asked == LIMIT_TRACED_PROCESSES)
        return;
    char *name = strdup(member->name);
    if (!name)
        return;
    inquest->awaited[inquest->source_count] = absence ? 0 : member->connection;
    inquest->sources[inquest->source_count++] = (struct weave_source){
        name, member->incarnation, .absence = absence ? absence : "it did not answer in time"};
    inquest->asked += !absence;
}

/* If there is no room for all, those that the evidence names come first. */
static void choose_sources(struct inquest *inquest)
{
    size_t count = application_member_count(inquest->application);
    struct lookup *named =
        count > LIMIT_TRACED_PROCESSES ? weave_names(inquest->incidents->evidence) : NULL;
    for (int pass = 0; pass < 2; pass++) {
        for (size_t i = 0; i < count; i++) {
            struct coordinator_member member = application_member_at(inquest->application, i);
            if ((lookup_get(named, wire_span_of(member.name)) == NULL) == pass)
                add_source(inquest, &member);
        }
    }
    lookup_clear(&named, NULL);
}

static void ask(struct inquest *inquest)
{
    inquest->most_events = (uint32_t)(LIMIT_INCIDENT_EVENTS / inquest->asked);
    uint8_t bytes[32];
    struct wire_writer frame = wire_writer_over(bytes, sizeof bytes);
    wire_write_recall(&frame, inquest->epoch, inquest->most_events);
    for (size_t i = 0; i < inquest->source_count; i++)
        if (inquest->awaited[i])
            agent_port_send(inquest->application->service->agents, inquest->awaited[i],
                            wire_written(&frame));
}

static bool has_recorder(const struct application *application)
{
    for (size_t i = 0; i < application_member_count(application); i++)
        if (application_member_at(application, i).notices & WIRE_WANTS_RECALL)
            return true;
    return false;
}

static struct incident *copy_opened(const struct incident *changes)
{
    struct incident *opened = NULL;
    for (const struct incident *it = changes; it; it = it->next) {
        struct incident *copy = it->resolved_ms || it->only_acknowledged ? NULL : incident_copy(it);
        if (copy)
            LL_APPEND(opened, copy);
    }
    return opened;
}

void inquest_open(struct application *application, const struct incident *changes)
{
    if (!changes || !application->service->agents || application->retired ||
        !has_recorder(application))
        return;
    struct incident *opened = copy_opened(changes);
    struct inquest *inquest = opened ? calloc(1, sizeof *inquest) : NULL;
    if (!inquest) {
        incident_free_list(opened);
        return;
    }
    inquest->application = application;
    inquest->incidents = opened;
    inquest->epoch = application->epoch;
    inquest->timer = evtimer_new(application->service->base, on_timeout, application);
    struct timeval patience = clock_span_ms(application_settings(application)->report_timeout_ms);
    if (!inquest->timer || event_add(inquest->timer, &patience) != 0) {
        inquest_free(inquest);
        return;
    }
    inquest_close(application);
    application->inquest = inquest;
    application->traces_due++;
    choose_sources(inquest);
    if (inquest->asked > 0)
        ask(inquest);
    else
        inquest_close(application);
}
