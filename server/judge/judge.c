#include "server/judge/judge.h"

#include <stdlib.h>
#include <string.h>

#include "detectors/builtin.h"
#include "server/judge/collector.h"
#include "server/service/clock.h"

static const still_detector *const builtins[JUDGE_BUILTIN_COUNT] = {
    &deadlock_detector, &termination_detector, &garbage_detector, &totals_detector};

void judge_builtins(struct judge_detector detectors[JUDGE_BUILTIN_COUNT])
{
    for (size_t i = 0; i < JUDGE_BUILTIN_COUNT; i++)
        detectors[i] = (struct judge_detector){.table = builtins[i]};
}

const still_detector *judge_find_builtin(const char *name)
{
    for (size_t i = 0; i < JUDGE_BUILTIN_COUNT; i++)
        if (!strcmp(builtins[i]->name, name))
            return builtins[i];
    return NULL;
}

const char *judge_verdict_name(still_verdict verdict)
{
    return verdict == STILL_FOUND ? "found" : verdict == STILL_CLEAR ? "clear" : "unknown";
}

/* Returns where the detector's object starts in the line. */
static size_t write_result(struct json_writer *line, const struct judge_result *result,
                           const struct text_buffer *evidence)
{
    json_begin_object(line, result->name);
    size_t start = line->text.length - 1;
    json_write_text(line, "verdict", judge_verdict_name(result->verdict));
    json_write_flag(line, "alarm", result->alarm);
    json_write_text(line, "summary", result->summary);
    if (result->verdict == STILL_UNKNOWN)
        json_write_text(line, "reason", result->reason);
    if (result->confirming)
        json_write_flag(line, "confirming", true);
    json_write_text(line, "explanation", result->explanation);
    if (evidence->length > 0)
        json_write_raw(line, NULL, evidence->data, evidence->length);
    json_end_object(line);
    return start;
}

static bool run_detector(const struct judge_detector *detector, const still_snapshot *snapshot,
                         struct json_writer *line, struct judge_result *result, size_t *start)
{
    struct collector collector;
    still_verdict verdict = STILL_UNKNOWN;
    collector_start(&collector);
    uint64_t started_us = clock_steady_us();
    if (snapshot->untrusted)
        collector.result.reason(&collector.result, "%s", still_text(snapshot, snapshot->untrusted));
    else
        verdict = detector->table->run(detector->state, snapshot, &collector.result);

    result->duration_us = clock_steady_us() - started_us;
    result->verdict = collector_finish(&collector, verdict);
    result->alarm = result->verdict == STILL_FOUND && detector->table->alarm;
    result->confirming = collector.confirming;
    result->name = strdup(detector->name ? detector->name : detector->table->name);
    result->summary = text_take(&collector.summary);
    result->reason = text_take(&collector.reason);
    result->explanation = text_take(&collector.explanation);
    bool complete = result->name && result->summary && result->reason && result->explanation;
    if (complete) {
        *start = write_result(line, result, &collector.evidence.text);
        result->json_length = line->text.length - *start;
    }
    collector_free(&collector);
    return complete;
}

static bool run_all(const struct judge_detector *detectors, const still_snapshot *snapshot,
                    struct judgement *judgement, size_t *starts)
{
    struct json_writer line = {0};
    bool complete = true;
    json_begin_object(&line, NULL);
    json_write_count(&line, "epoch", snapshot->epoch);
    if (snapshot->application)
        json_write_text(&line, "application", still_text(snapshot, snapshot->application));
    if (snapshot->time_ms)
        json_write_count(&line, "time_ms", snapshot->time_ms);
    json_begin_object(&line, "results");
    for (size_t i = 0; complete && i < judgement->result_count; i++)
        complete = run_detector(&detectors[i], snapshot, &line, &judgement->results[i], &starts[i]);
    json_end_object(&line);
    json_end_object(&line);
    judgement->line_length = line.text.length;
    judgement->line = text_take(&line.text);
    if (!complete || !judgement->line)
        return false;
    for (size_t i = 0; i < judgement->result_count; i++)
        judgement->results[i].json = judgement->line + starts[i];
    return true;
}

struct judgement *judge_run(const struct judge_detector *detectors, size_t count,
                            const still_snapshot *snapshot)
{
    struct judgement *judgement = calloc(1, sizeof *judgement);
    if (!judgement)
        return NULL;
    size_t *starts = calloc(count + 1, sizeof *starts);
    judgement->epoch = snapshot->epoch;
    judgement->results = calloc(count + 1, sizeof *judgement->results);
    judgement->result_count = judgement->results ? count : 0;
    if (!starts || !judgement->results || !run_all(detectors, snapshot, judgement, starts)) {
        judgement_free(judgement);
        judgement = NULL;
    }
    free(starts);
    return judgement;
}

void judgement_free(struct judgement *judgement)
{
    if (!judgement)
        return;
    for (size_t i = 0; i < judgement->result_count; i++) {
        free(judgement->results[i].explanation);
        free(judgement->results[i].reason);
        free(judgement->results[i].summary);
        free(judgement->results[i].name);
    }
    free(judgement->results);
    free(judgement->line);
    free(judgement);
}

const struct judge_result *judgement_find(const struct judgement *judgement, const char *name)
{
    for (size_t i = 0; i < judgement->result_count; i++)
        if (!strcmp(judgement->results[i].name, name))
            return &judgement->results[i];
    return NULL;
}
