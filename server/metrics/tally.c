#include "server/metrics/tally.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "server/json/reader.h"

static void take_drifts(struct measures *measures, const struct judge_result *totals)
{
    struct json_error error;
    struct json_document *document = json_parse("", totals->json, totals->json_length, 0, &error);
    const cJSON *drifts = document ? json_member(json_root(document), "drift") : NULL;
    if (drifts && cJSON_IsObject(drifts) && drifts->child)
        measures->drifts = calloc((size_t)cJSON_GetArraySize(drifts), sizeof *measures->drifts);
    for (const cJSON *it = measures->drifts && drifts ? drifts->child : NULL; it; it = it->next) {
        char *total = cJSON_IsString(it) ? strdup(it->string) : NULL;
        if (total)
            measures->drifts[measures->drift_count++] =
                (struct tally_drift){total, strtod(it->valuestring, NULL)};
    }
    json_free(document);
}

struct measures measures_take(const still_snapshot *snapshot, const struct judgement *judgement)
{
    struct measures measures = {.duration_us = snapshot->duration_us,
                                .complete = snapshot->missing_count == 0};
    for (size_t i = 0; i < snapshot->channel_count; i++)
        measures.in_flight += (uint64_t)still_pending(&snapshot->channels[i]);
    for (size_t i = 0; i < snapshot->process_count; i++)
        if (!snapshot->processes[i].left)
            histogram_observe(&measures.pauses, snapshot->processes[i].pause_us);
    const struct judge_result *totals = judgement_find(judgement, "totals");
    if (totals)
        take_drifts(&measures, totals);
    return measures;
}

void measures_free(struct measures *measures)
{
    for (size_t i = 0; i < measures->drift_count; i++)
        free(measures->drifts[i].total);
    free(measures->drifts);
}

static void free_detectors(struct tally_detector *list)
{
    for (struct tally_detector *next; list; list = next) {
        next = list->next;
        free(list->name);
        free(list);
    }
}

/* Takes it out of the list, or makes it. NULL if out of memory. */
static struct tally_detector *take_detector(struct tally_detector **list, const char *name)
{
    while (*list && strcmp((*list)->name, name) != 0)
        list = &(*list)->next;
    struct tally_detector *detector = *list;
    if (detector) {
        *list = detector->next;
        detector->next = NULL;
        return detector;
    }
    detector = calloc(1, sizeof *detector);
    if (detector && (detector->name = strdup(name)))
        return detector;
    free(detector);
    return NULL;
}

/* A detector that no longer runs loses its series. */
static void add_verdicts(struct tally *tally, const struct judgement *judgement)
{
    struct tally_detector *earlier = tally->detectors;
    struct tally_detector **end = &tally->detectors;
    *end = NULL;
    for (size_t i = 0; i < judgement->result_count; i++) {
        const struct judge_result *result = &judgement->results[i];
        struct tally_detector *detector = take_detector(&earlier, result->name);
        if (!detector)
            continue;
        detector->verdict = result->verdict;
        detector->alarm = result->alarm;
        detector->verdicts[result->verdict]++;
        histogram_observe(&detector->durations, result->duration_us);
        *end = detector;
        end = &detector->next;
    }
    free_detectors(earlier);
}

/* NULL if there is no room for it. */
static struct tally_drift *find_drift(struct tally *tally, const char *total)
{
    for (size_t i = 0; i < tally->drift_count; i++)
        if (strcmp(tally->drifts[i].total, total) == 0)
            return &tally->drifts[i];
    char *copy = tally->drift_count < LIMIT_METRIC_TOTALS ? strdup(total) : NULL;
    if (!copy)
        return NULL;
    tally->drifts[tally->drift_count].total = copy;
    return &tally->drifts[tally->drift_count++];
}

static void set_drifts(struct tally *tally, const struct measures *measures)
{
    tally->drifting_totals = tally->unlabeled_totals = 0;
    for (size_t i = 0; i < tally->drift_count; i++)
        tally->drifts[i].amount = NAN;
    for (size_t i = 0; i < measures->drift_count; i++) {
        struct tally_drift *drift = find_drift(tally, measures->drifts[i].total);
        if (drift)
            drift->amount = measures->drifts[i].amount;
        tally->unlabeled_totals += !drift;
        tally->drifting_totals += measures->drifts[i].amount != 0;
    }
}

void tally_add(struct tally *tally, const struct measures *measures,
               const struct judgement *judgement, uint64_t now_us)
{
    tally->rounds++;
    if (measures->complete)
        tally->complete_us = now_us;
    tally->in_flight = measures->in_flight;
    histogram_observe(&tally->durations, measures->duration_us);
    histogram_merge(&tally->pauses, &measures->pauses);
    add_verdicts(tally, judgement);
    set_drifts(tally, measures);
}

void tally_free(struct tally *tally)
{
    free_detectors(tally->detectors);
    for (size_t i = 0; i < tally->drift_count; i++)
        free(tally->drifts[i].total);
}
