/* The garbage detector: objects that no root and no pending message can reach. */
#include <stdlib.h>

#include "builtin.h"
#include "support/arrays.h"
#include "support/order.h"
#include "support/phrase.h"

enum { NAME_IS_OBJECT = 1, NAME_REACHED = 2 };

struct trace {
    const still_snapshot *snapshot;
    /* By name. The marks are apart from the references so that more of them stay in the cache. */
    uint8_t *marks;
    still_range *refs;
    still_name *queue; /* Every name reached; in the end, the dangling ones. */
    size_t queue_length;
    still_name *garbage;
    size_t garbage_count;
    still_name *owners; /* Processes with garbage. */
    size_t owner_count;
    size_t *owned; /* By process. */
};

static bool reason_unread_refs(const still_snapshot *snapshot, still_result *result)
{
    size_t count = 0;
    for (size_t i = 0; i < snapshot->channel_count; i++)
        count += snapshot->channels[i].unread_refs > 0;
    if (count == 0)
        return false;
    struct phrase names = {0};
    for (size_t i = 0, position = 0; i < snapshot->channel_count; i++) {
        const still_snapshot_channel *channel = &snapshot->channels[i];
        if (channel->unread_refs > 0 && phrase_next(&names, position++, count))
            phrase_add(&names, "%s -> %s", still_text(snapshot, channel->from),
                       still_text(snapshot, channel->to));
    }
    result->reason(result, "unread messages carry references to unknown objects, on %s",
                   names.text);
    return true;
}

static void reach(struct trace *trace, still_name name)
{
    if (trace->marks[name] & NAME_REACHED)
        return;
    trace->marks[name] |= NAME_REACHED;
    trace->queue[trace->queue_length++] = name;
}

static void mark(struct trace *trace)
{
    const still_snapshot *snapshot = trace->snapshot;
    for (size_t i = 0; i < snapshot->object_count; i++) {
        trace->marks[snapshot->objects[i].id] = NAME_IS_OBJECT;
        trace->refs[snapshot->objects[i].id] = snapshot->objects[i].refs;
    }
    for (size_t i = 0; i < snapshot->root_count; i++)
        reach(trace, snapshot->roots[i]);
    for (size_t i = 0; i < snapshot->message_ref_count; i++)
        reach(trace, snapshot->message_refs[i]);
    size_t dangling = 0;
    for (size_t next = 0; next < trace->queue_length; next++) {
        size_t soon = next + LOOK_AHEAD, later = soon + LOOK_AHEAD;
        if (later < trace->queue_length && snapshot->object_refs) {
            prefetch(&trace->refs[trace->queue[later]]);
            prefetch(&snapshot->object_refs[trace->refs[trace->queue[soon]].first]);
        }
        still_name name = trace->queue[next];
        if (!(trace->marks[name] & NAME_IS_OBJECT))
            trace->queue[dangling++] = name;
        STILL_EACH (ref, trace->refs[name])
            reach(trace, snapshot->object_refs[ref]);
    }
    trace->queue_length = dangling;
}

static bool sweep(struct trace *trace)
{
    const still_snapshot *snapshot = trace->snapshot;
    for (size_t process = 0; process < snapshot->process_count; process++) {
        size_t before = trace->garbage_count;
        STILL_EACH (i, snapshot->processes[process].objects)
            if (!(trace->marks[snapshot->objects[i].id] & NAME_REACHED))
                trace->garbage[trace->garbage_count++] = snapshot->objects[i].id;
        trace->owned[process] = trace->garbage_count - before;
        if (trace->owned[process] > 0)
            trace->owners[trace->owner_count++] = snapshot->processes[process].name;
    }
    return order_names(snapshot, trace->garbage, trace->garbage_count) &&
           order_names(snapshot, trace->owners, trace->owner_count) &&
           order_names(snapshot, trace->queue, trace->queue_length);
}

static void report_owners(const struct trace *trace, still_result *result)
{
    const still_snapshot *snapshot = trace->snapshot;
    struct phrase shares = {0};
    result->begin_object(result, "by_process");
    for (size_t i = 0; i < trace->owner_count; i++) {
        const char *name = still_text(snapshot, trace->owners[i]);
        size_t count = trace->owned[snapshot->process_by_name[trace->owners[i]]];
        result->count(result, name, count);
        if (phrase_next(&shares, i, trace->owner_count))
            phrase_add(&shares, "%zu in %s", count, name);
    }
    result->end(result);
    if (trace->owner_count > 0)
        result->explain(result, "No root or pending message leads to %zu of %zu object%s: %s.",
                        trace->garbage_count, snapshot->object_count,
                        plural(snapshot->object_count), shares.text);
}

static still_verdict report(const struct trace *trace, still_result *result)
{
    const still_snapshot *snapshot = trace->snapshot;
    evidence_names(snapshot, result, "objects", trace->garbage, trace->garbage_count);
    evidence_names(snapshot, result, "dangling", trace->queue, trace->queue_length);
    report_owners(trace, result);
    if (trace->queue_length > 0) {
        struct phrase names = {0};
        phrase_names(&names, snapshot, trace->queue, trace->queue_length);
        result->explain(result, "Still referred to, but in no process: %s.", names.text);
    }
    if (trace->garbage_count == 0) {
        result->summary(result, snapshot->object_count ? "every object is reachable"
                                                       : "no objects are declared");
        return STILL_CLEAR;
    }
    struct phrase names = {0};
    phrase_names(&names, snapshot, trace->garbage, trace->garbage_count);
    result->summary(result, "%s %s unreachable", names.text,
                    trace->garbage_count == 1 ? "is" : "are");
    return STILL_FOUND;
}

static still_verdict run(void *state, const still_snapshot *snapshot, still_result *result)
{
    (void)state;
    bool incomplete = reason_missing(snapshot, result);
    incomplete |= reason_unrecorded(snapshot, result, STILL_UNRECORDED_OBJECTS, "objects");
    incomplete |= reason_unread_refs(snapshot, result);
    if (incomplete)
        return STILL_UNKNOWN;

    struct trace trace = {.snapshot = snapshot};
    trace.marks = array_new(snapshot->name_count, sizeof *trace.marks);
    trace.refs = array_new(snapshot->name_count, sizeof *trace.refs);
    trace.queue = array_new(snapshot->name_count, sizeof *trace.queue);
    trace.garbage = array_new(snapshot->object_count + 1, sizeof *trace.garbage);
    trace.owners = array_new(snapshot->process_count + 1, sizeof *trace.owners);
    trace.owned = array_new(snapshot->process_count + 1, sizeof *trace.owned);
    bool allocated =
        trace.marks && trace.refs && trace.queue && trace.garbage && trace.owners && trace.owned;
    if (allocated)
        mark(&trace);
    still_verdict verdict =
        allocated && sweep(&trace) ? report(&trace, result) : reason_out_of_memory(result);
    free(trace.owned);
    free(trace.owners);
    free(trace.garbage);
    free(trace.queue);
    free(trace.refs);
    free(trace.marks);
    return verdict;
}

const still_detector garbage_detector = {
    .version = STILL_DETECTOR_VERSION, .name = "garbage", .run = run};
