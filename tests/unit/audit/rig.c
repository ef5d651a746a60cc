#include "tests/unit/audit/rig.h"

#include <stdlib.h>
#include <string.h>

#include "server/snapshot/document.h"
#include "tests/unit/test.h"

void rig_open(struct rig *rig)
{
    *rig = (struct rig){.keeper = audit_keeper_new("bank"),
                        .settings = {.interval_ms = 1000, .report_timeout_ms = 5000},
                        .now_ms = INT64_C(1800000000000)};
}

void rig_drop_records(struct rig *rig)
{
    audit_record_free_list(rig->output.records);
    rig->output.records = NULL;
}

void rig_close(struct rig *rig)
{
    rig_drop_records(rig);
    free(rig->output.memory);
    text_free(&rig->result);
    text_free(&rig->summary);
    audit_round_free(rig->round);
    audit_keeper_free(rig->keeper);
}

static still_snapshot *parse(const char *text)
{
    struct json_error error;
    still_snapshot *snapshot = snapshot_parse("test", text, strlen(text), &error);
    if (!snapshot)
        fail_msg("%s", error.message);
    return snapshot;
}

static struct judgement *judge(const still_snapshot *snapshot)
{
    return judge_run(&(struct judge_detector){.table = judge_find_builtin("totals")}, 1, snapshot);
}

static void check_export(const still_snapshot *snapshot, const struct judgement *judgement)
{
    struct json_writer writer = {0};
    snapshot_write(&writer, NULL, snapshot);
    still_snapshot *exported = parse(writer.text.data);
    struct judgement *again = judge(exported);
    assert_string_equal(again->line, judgement->line);
    judgement_free(again);
    snapshot_free(exported);
    text_free(&writer.text);
}

void rig_repeat(struct rig *rig)
{
    rig->round->epoch++;
    rig->now_ms += 1000;
    audit_keeper_round(rig->keeper, rig->round, rig->now_ms, &rig->settings);
    audit_keeper_take(rig->keeper, &rig->output);
}

const char *rig_round(struct rig *rig, const char *document)
{
    struct text_buffer text = {0};
    for (; *document; document++)
        text_append(&text, *document == '\'' ? "\"" : document, 1);
    still_snapshot *snapshot = parse(text_string(&text));
    assert_true(audit_keeper_mark(rig->keeper, snapshot));
    struct judgement *judgement = judge(snapshot);
    check_export(snapshot, judgement);
    text_clear(&rig->result);
    text_append(&rig->result, judgement->results[0].json, judgement->results[0].json_length);
    text_clear(&rig->summary);
    text_print(&rig->summary, "%s", judgement->results[0].summary);

    uint64_t epoch = rig->round ? rig->round->epoch : 0;
    audit_round_free(rig->round);
    rig->round = audit_round_new(snapshot, judgement);
    rig->round->epoch = epoch;
    rig_repeat(rig);
    judgement_free(judgement);
    snapshot_free(snapshot);
    text_free(&text);
    return rig->summary.data;
}
