/* The termination detector: whether all work is over, and if not, what is still busy. */
#include <stdlib.h>

#include "builtin.h"
#include "support/order.h"
#include "support/phrase.h"

enum { CHANNELS_LISTED = 100 };

struct activity {
    size_t tasks[STILL_TASK_DONE + 1]; /* By state. */
    still_amount pending;
    size_t busy_channels;
    still_name *busy; /* Processes with a task that is active or waiting. */
    size_t busy_count;
    still_name *without_tasks;
    size_t without_tasks_count;
};

static bool survey(const still_snapshot *snapshot, struct activity *activity)
{
    for (size_t i = 0; i < snapshot->process_count; i++) {
        const still_snapshot_process *process = &snapshot->processes[i];
        bool busy = false;
        STILL_EACH (task, process->tasks) {
            uint8_t state = snapshot->tasks[task].state;
            activity->tasks[state]++;
            busy |= state == STILL_TASK_ACTIVE || state == STILL_TASK_WAITING;
        }
        if (busy)
            activity->busy[activity->busy_count++] = process->name;
        if (process->tasks.count == 0)
            activity->without_tasks[activity->without_tasks_count++] = process->name;
    }
    for (size_t i = 0; i < snapshot->channel_count; i++) {
        activity->pending += still_pending(&snapshot->channels[i]);
        activity->busy_channels += still_pending(&snapshot->channels[i]) > 0;
    }
    return order_names(snapshot, activity->busy, activity->busy_count) &&
           order_names(snapshot, activity->without_tasks, activity->without_tasks_count);
}

static uint64_t capped(still_amount count)
{
    return count > UINT64_MAX ? UINT64_MAX : (uint64_t)count;
}

static void report_channels(const still_snapshot *snapshot, const struct activity *activity,
                            still_result *result)
{
    struct phrase names = {0};
    size_t listed = 0;
    result->begin_array(result, "channels");
    for (size_t i = 0; i < snapshot->channel_count && listed < CHANNELS_LISTED; i++) {
        const still_snapshot_channel *channel = &snapshot->channels[i];
        if (still_pending(channel) == 0)
            continue;
        result->begin_object(result, NULL);
        evidence_name(snapshot, result, "from", channel->from);
        evidence_name(snapshot, result, "to", channel->to);
        evidence_name(snapshot, result, "name", channel->name);
        result->count(result, "pending", capped(still_pending(channel)));
        result->end(result);
        if (phrase_next(&names, listed++, activity->busy_channels))
            phrase_add(&names, "%s -> %s", still_text(snapshot, channel->from),
                       still_text(snapshot, channel->to));
    }
    result->end(result);
    result->count(result, "more_channels", activity->busy_channels - listed);
    if (listed > 0)
        result->explain(result, "%llu message%s pending, on %s.",
                        (unsigned long long)capped(activity->pending),
                        activity->pending == 1 ? " is" : "s are", names.text);
}

static void report_busy(const still_snapshot *snapshot, const struct activity *activity,
                        still_result *result)
{
    result->count(result, "active", activity->tasks[STILL_TASK_ACTIVE]);
    result->count(result, "waiting", activity->tasks[STILL_TASK_WAITING]);
    result->count(result, "pending", capped(activity->pending));
    evidence_names(snapshot, result, "busy", activity->busy, activity->busy_count);
    evidence_names(snapshot, result, "without_tasks", activity->without_tasks,
                   activity->without_tasks_count);
    if (activity->busy_count > 0) {
        struct phrase names = {0};
        size_t active = activity->tasks[STILL_TASK_ACTIVE];
        phrase_names(&names, snapshot, activity->busy, activity->busy_count);
        result->explain(result, "%zu task%s active and %zu waiting, in %s.", active,
                        active == 1 ? " is" : "s are", activity->tasks[STILL_TASK_WAITING],
                        names.text);
    }
    report_channels(snapshot, activity, result);
    if (activity->without_tasks_count > 0) {
        struct phrase names = {0};
        phrase_names(&names, snapshot, activity->without_tasks, activity->without_tasks_count);
        result->explain(result, "%s declare%s no tasks, and so may be working.", names.text,
                        activity->without_tasks_count == 1 ? "s" : "");
    }
    result->summary(result, "not finished: %s",
                    activity->busy_count ? "tasks are active or waiting"
                    : activity->pending  ? "messages are pending"
                                         : "a process declares no tasks");
}

static still_verdict decide(const still_snapshot *snapshot, const struct activity *activity,
                            still_result *result)
{
    if (activity->busy_count || activity->pending || activity->without_tasks_count) {
        report_busy(snapshot, activity, result);
        return STILL_CLEAR;
    }
    if (reason_missing(snapshot, result)) {
        result->explain(result, "The processes that reported have no work left.");
        return STILL_UNKNOWN;
    }
    result->summary(result, "the computation has terminated");
    result->explain(result, "Every task is idle (%zu) or done (%zu), and no message is pending.",
                    activity->tasks[STILL_TASK_IDLE], activity->tasks[STILL_TASK_DONE]);
    return STILL_FOUND;
}

static still_verdict run(void *state, const still_snapshot *snapshot, still_result *result)
{
    (void)state;
    struct activity activity = {0};
    activity.busy = calloc(snapshot->process_count + 1, sizeof *activity.busy);
    activity.without_tasks = calloc(snapshot->process_count + 1, sizeof *activity.without_tasks);
    still_verdict verdict = activity.busy && activity.without_tasks && survey(snapshot, &activity)
                                ? decide(snapshot, &activity, result)
                                : reason_out_of_memory(result);
    free(activity.without_tasks);
    free(activity.busy);
    return verdict;
}

const still_detector termination_detector = {
    .version = STILL_DETECTOR_VERSION, .name = "termination", .run = run};
