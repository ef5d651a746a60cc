#include "server/core/incidents.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <utlist.h>

/* What is known of one detector that raises alarms. */
struct watch {
    struct watch *next;
    struct incident *alarm;
    struct incident *unknown;
    uint64_t last_good_epoch;
    uint64_t unknown_epoch;
    uint64_t unknown_since_ms;
    bool timing_unknown;
    char detector[];
};

struct incident_tracker {
    struct incident_ids *ids;
    struct watch *watches;
    struct incident *stalled;
    uint64_t last_epoch;
    uint64_t quiet_since_ms;
    char application[];
};

/* One call's view of the tracker, and the changes that it has made so far. */
struct step {
    struct incident_tracker *tracker;
    struct incident_moment now;
    uint64_t epoch;
    struct incident *changes;
};

struct incident_tracker *incidents_new(const char *application, struct incident_ids *ids,
                                       struct incident_moment now)
{
    size_t size = strlen(application) + 1;
    struct incident_tracker *tracker = calloc(1, sizeof *tracker + size);
    if (!tracker)
        return NULL;
    tracker->ids = ids;
    tracker->quiet_since_ms = now.steady_ms;
    memcpy(tracker->application, application, size);
    return tracker;
}

void incidents_free(struct incident_tracker *tracker)
{
    if (!tracker)
        return;
    while (tracker->watches) {
        struct watch *watch = tracker->watches;
        tracker->watches = watch->next;
        free(watch->alarm);
        free(watch->unknown);
        free(watch);
    }
    free(tracker->stalled);
    free(tracker);
}

static struct watch *watch_of(struct incident_tracker *tracker, const char *detector)
{
    struct watch **link = &tracker->watches;
    while (*link && strcmp((*link)->detector, detector) != 0)
        link = &(*link)->next;
    size_t size = strlen(detector) + 1;
    if (!*link && (*link = calloc(1, sizeof **link + size)))
        memcpy((*link)->detector, detector, size);
    return *link;
}

bool incidents_restore(struct incident_tracker *tracker, const struct incident *open)
{
    struct incident **slot = &tracker->stalled;
    if (open->kind != INCIDENT_STALLED) {
        struct watch *watch = watch_of(tracker, open->detector);
        if (!watch)
            return false;
        slot = open->kind == INCIDENT_ALARM ? &watch->alarm : &watch->unknown;
    }
    free(*slot);
    *slot = incident_copy(open);
    return *slot != NULL;
}

bool incidents_restore_baseline(struct incident_tracker *tracker,
                                const struct incident_baseline *baseline)
{
    struct watch *watch = watch_of(tracker, baseline->detector);
    if (!watch)
        return false;
    watch->last_good_epoch = baseline->last_good_epoch;
    watch->unknown_epoch = baseline->unknown_epoch;
    return true;
}

static struct incident **slot_of(struct incident_tracker *tracker, uint64_t id)
{
    for (struct watch *watch = tracker->watches; watch; watch = watch->next) {
        if (watch->alarm && watch->alarm->id == id)
            return &watch->alarm;
        if (watch->unknown && watch->unknown->id == id)
            return &watch->unknown;
    }
    return tracker->stalled && tracker->stalled->id == id ? &tracker->stalled : NULL;
}

const struct incident *incidents_find(struct incident_tracker *tracker, uint64_t id)
{
    struct incident **slot = slot_of(tracker, id);
    return slot ? *slot : NULL;
}

void incidents_replace(struct incident_tracker *tracker, struct incident *copy)
{
    struct incident **slot = slot_of(tracker, copy->id);
    if (slot) {
        free(*slot);
        *slot = copy->resolved_ms ? NULL : copy;
    }
    if (!slot || !*slot)
        free(copy);
}

static uint64_t next_id(const struct incident_ids *ids)
{
    uint64_t id = ids->last + 1;
    return ids->step ? id + (ids->remainder + ids->step - id % ids->step) % ids->step : id;
}

static void open_incident(struct step *step, struct incident **slot, struct incident draft)
{
    draft.id = next_id(step->tracker->ids);
    draft.application = step->tracker->application;
    draft.opened_ms = step->now.wall_ms;
    struct incident *change = incident_copy(&draft);
    *slot = change ? incident_copy(&draft) : NULL;
    if (!*slot) {
        free(change);
        return;
    }
    step->tracker->ids->last = draft.id;
    LL_APPEND(step->changes, change);
}

static void resolve(struct step *step, struct incident **slot)
{
    struct incident *incident = *slot;
    if (!incident)
        return;
    *slot = NULL;
    incident->resolved_ms = step->now.wall_ms;
    incident->resolved_epoch = step->epoch;
    LL_APPEND(step->changes, incident);
}

static void open_on_result(struct step *step, struct watch *watch,
                           const struct judge_result *result)
{
    bool found = result->verdict == STILL_FOUND;
    char *evidence = strndup(result->json, result->json_length);
    if (evidence)
        open_incident(step, found ? &watch->alarm : &watch->unknown,
                      (struct incident){
                          .kind = found ? INCIDENT_ALARM : INCIDENT_UNKNOWN,
                          .detector = watch->detector,
                          .summary = found ? result->summary : result->reason,
                          .evidence = evidence,
                          .last_good_epoch = watch->last_good_epoch,
                          .first_bad_epoch = found ? step->epoch : watch->unknown_epoch,
                      });
    free(evidence);
}

static void follow(struct step *step, struct watch *watch, const struct judge_result *result,
                   uint64_t patience_ms)
{
    if (result->verdict == STILL_UNKNOWN) {
        if (!watch->timing_unknown)
            watch->unknown_since_ms = step->now.steady_ms;
        watch->timing_unknown = true;
        if (!watch->unknown_epoch)
            watch->unknown_epoch = step->epoch;
        if (!watch->unknown && patience_ms &&
            step->now.steady_ms - watch->unknown_since_ms >= patience_ms)
            open_on_result(step, watch, result);
        return;
    }
    watch->timing_unknown = false;
    watch->unknown_epoch = 0;
    resolve(step, &watch->unknown);
    if (result->verdict == STILL_CLEAR) {
        watch->last_good_epoch = step->epoch;
        resolve(step, &watch->alarm);
    } else if (!watch->alarm) {
        open_on_result(step, watch, result);
    }
}

static void drop_watch(struct step *step, struct watch **link)
{
    struct watch *watch = *link;
    resolve(step, &watch->alarm);
    resolve(step, &watch->unknown);
    *link = watch->next;
    free(watch);
}

static void drop_other_watches(struct step *step, const struct judgement *judgement,
                               const struct judge_detector *detectors)
{
    for (struct watch **link = &step->tracker->watches; *link;) {
        bool runs = false;
        for (size_t i = 0; i < judgement->result_count && !runs; i++)
            runs = detectors[i].table->alarm &&
                   strcmp(judgement->results[i].name, (*link)->detector) == 0;
        if (runs)
            link = &(*link)->next;
        else
            drop_watch(step, link);
    }
}

struct incident *incidents_keep(struct incident_tracker *tracker,
                                const struct judge_detector *detectors, size_t count,
                                struct incident_moment now)
{
    struct step step = {.tracker = tracker, .now = now};
    for (struct watch **link = &tracker->watches; *link;) {
        bool runs = false;
        for (size_t i = 0; i < count && !runs; i++)
            runs = strcmp(detectors[i].name ? detectors[i].name : detectors[i].table->name,
                          (*link)->detector) == 0;
        if (runs)
            link = &(*link)->next;
        else
            drop_watch(&step, link);
    }
    return step.changes;
}

struct incident *incidents_judge(struct incident_tracker *tracker,
                                 const struct judgement *judgement,
                                 const struct judge_detector *detectors, uint64_t patience_ms,
                                 struct incident_moment now)
{
    struct step step = {.tracker = tracker, .now = now, .epoch = judgement->epoch};
    tracker->last_epoch = judgement->epoch;
    tracker->quiet_since_ms = now.steady_ms;
    resolve(&step, &tracker->stalled);
    drop_other_watches(&step, judgement, detectors);
    for (size_t i = 0; i < judgement->result_count; i++) {
        const struct judge_result *result = &judgement->results[i];
        struct watch *watch = detectors[i].table->alarm ? watch_of(tracker, result->name) : NULL;
        if (watch)
            follow(&step, watch, result, patience_ms);
    }
    return step.changes;
}

struct incident *incidents_tick(struct incident_tracker *tracker, bool rounds_due,
                                uint64_t patience_ms, struct incident_moment now)
{
    struct step step = {.tracker = tracker, .now = now};
    uint64_t quiet_ms = now.steady_ms - tracker->quiet_since_ms;
    if (!rounds_due) {
        tracker->quiet_since_ms = now.steady_ms;
        resolve(&step, &tracker->stalled);
    } else if (!tracker->stalled && patience_ms && quiet_ms >= patience_ms) {
        char summary[96];
        snprintf(summary, sizeof summary,
                 "no round has finished for %" PRIu64 " s, so nothing is being checked",
                 quiet_ms / 1000);
        open_incident(&step, &tracker->stalled,
                      (struct incident){.kind = INCIDENT_STALLED,
                                        .detector = "rounds",
                                        .summary = summary,
                                        .evidence = "null",
                                        .last_good_epoch = tracker->last_epoch});
    }
    return step.changes;
}

struct incident_baseline *incidents_baselines(const struct incident_tracker *tracker, size_t *count)
{
    size_t watches = 0;
    size_t text_size = 0;
    for (const struct watch *watch = tracker->watches; watch; watch = watch->next) {
        watches++;
        text_size += strlen(watch->detector) + 1;
    }
    *count = 0;
    struct incident_baseline *baselines =
        watches ? malloc(watches * sizeof *baselines + text_size) : NULL;
    if (!baselines)
        return NULL;
    char *space = (char *)(baselines + watches);
    for (const struct watch *watch = tracker->watches; watch; watch = watch->next) {
        baselines[(*count)++] =
            (struct incident_baseline){space, watch->last_good_epoch, watch->unknown_epoch};
        space = stpcpy(space, watch->detector) + 1;
    }
    return baselines;
}
