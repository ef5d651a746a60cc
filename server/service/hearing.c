#include "server/service/hearing.h"

#include <stdlib.h>

#include "server/service/log.h"
#include "server/snapshot/document.h"
#include "server/store/compression.h"

static void write_slowest(struct json_writer *writer, const still_snapshot *snapshot)
{
    const still_snapshot_process *slowest = NULL;
    for (size_t i = 0; i < snapshot->process_count; i++)
        if (snapshot->processes[i].report_us > (slowest ? slowest->report_us : 0))
            slowest = &snapshot->processes[i];
    if (!slowest) {
        json_write_text(writer, "slowest", NULL);
        return;
    }
    json_begin_object(writer, "slowest");
    json_write_text(writer, "process", still_text(snapshot, slowest->name));
    json_write_count(writer, "report_us", slowest->report_us);
    json_end_object(writer);
}

static char *encode_result(const struct hearing *hearing)
{
    const still_snapshot *snapshot = hearing->snapshot;
    const struct judgement *judgement = hearing->judgement;
    struct json_writer writer = {0};
    json_begin_object(&writer, NULL);
    json_write_text(&writer, "application", still_text(snapshot, snapshot->application));
    json_write_count(&writer, "epoch", snapshot->epoch);
    json_write_integer(&writer, "time_ms", hearing->round.time_ms);
    json_write_count(&writer, "duration_us", snapshot->duration_us);
    json_write_count(&writer, "processes", snapshot->process_count);
    json_write_count(&writer, "in_flight", hearing->measures.in_flight);
    json_begin_array(&writer, "missing");
    for (size_t i = 0; i < snapshot->missing_count; i++)
        json_write_text(&writer, NULL, still_text(snapshot, snapshot->missing[i]));
    json_end_array(&writer);
    json_write_flag(&writer, "alarm", judgement_status(judgement) == JUDGE_ALARM);
    write_slowest(&writer, snapshot);
    json_begin_object(&writer, "results");
    for (size_t i = 0; i < judgement->result_count; i++) {
        const struct judge_result *result = &judgement->results[i];
        json_write_raw(&writer, result->name, result->json, result->json_length);
    }
    json_end_object(&writer);
    json_end_object(&writer);
    return text_take(&writer.text);
}

static void encode_document(struct hearing *hearing)
{
    struct json_writer writer = {0};
    snapshot_write(&writer, NULL, hearing->snapshot);
    hearing->round.document_bytes = writer.text.length;
    if (!writer.text.failed)
        hearing->round.document = store_compress(writer.text.data, writer.text.length);
    text_free(&writer.text);
}

static void run(struct job *job)
{
    struct hearing *hearing = (struct hearing *)job;
    hearing->judgement = panel_judge(hearing->panel, hearing->snapshot);
    if (hearing->judgement) {
        hearing->measures = measures_take(hearing->snapshot, hearing->judgement);
        hearing->round.result = encode_result(hearing);
        encode_document(hearing);
        hearing->audit = audit_round_new(hearing->snapshot, hearing->judgement);
    }
    if (!hearing->round.result || !hearing->round.document.data) {
        judgement_free(hearing->judgement);
        hearing->judgement = NULL;
    }
    if (hearing->judgement && hearing->herald &&
        !herald_compose(hearing->herald, hearing->snapshot, hearing->judgement))
        log_error("no memory to send verdicts back to an application");
    snapshot_free(hearing->snapshot);
    hearing->snapshot = NULL;
}

struct hearing *hearing_new(still_snapshot *snapshot, struct panel *panel)
{
    struct hearing *hearing = calloc(1, sizeof *hearing);
    if (!hearing) {
        snapshot_free(snapshot);
        return NULL;
    }
    hearing->job.run = run;
    hearing->snapshot = snapshot;
    hearing->panel = panel;
    hearing->round =
        (struct store_round){.epoch = snapshot->epoch, .time_ms = (int64_t)snapshot->time_ms};
    return hearing;
}

void hearing_free(struct hearing *hearing)
{
    judgement_free(hearing->judgement);
    measures_free(&hearing->measures);
    audit_round_free(hearing->audit);
    free((void *)hearing->round.result);
    free((void *)hearing->round.document.data);
    free(hearing);
}
