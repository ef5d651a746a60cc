#include "tests/unit/test.h"

#include <stdlib.h>
#include <string.h>

#include "server/judge/judge.h"
#include "server/snapshot/builder.h"

enum mistake { NONE, UNENDED, OVERENDED, KEYLESS, RESERVED, MISTAKE_COUNT };

static still_verdict run(void *state, const still_snapshot *snapshot, still_result *result)
{
    enum mistake mistake = *(enum mistake *)state;
    result->summary(result, "%zu\nprocesses", snapshot->process_count);
    result->begin_array(result, mistake == KEYLESS ? NULL : mistake == RESERVED ? "verdict" : "a");
    result->amount(result, NULL, -5);
    if (mistake != UNENDED)
        result->end(result);
    if (mistake == OVERENDED)
        result->end(result);
    return STILL_FOUND;
}

static struct judgement *judge(enum mistake mistake)
{
    static const still_detector table = {STILL_DETECTOR_VERSION, "own", true, .run = run};
    const struct judge_detector detectors[] = {{&table, &mistake, "rule"},
                                               {.table = judge_find_builtin("totals")}};
    still_snapshot *snapshot = snapshot_finish(snapshot_builder_new());
    struct judgement *judgement = judge_run(detectors, 2, snapshot);
    snapshot_free(snapshot);
    return judgement;
}

static void a_finding_reaches_the_line_the_status_and_the_screen(void **state)
{
    (void)state;
    const char *json = "{\"verdict\":\"found\",\"alarm\":true,\"summary\":\"0\\\\nprocesses\","
                       "\"explanation\":\"\",\"a\":[\"-5\"]}";
    struct judgement *judgement = judge(NONE);
    assert_int_equal(judgement_find(judgement, "rule")->json_length, strlen(json));
    assert_memory_equal(judgement->results[0].json, json, strlen(json));
    assert_int_equal(judgement_status(judgement), JUDGE_ALARM);
    assert_int_equal(judge_line_status(judgement->line, judgement->line_length), JUDGE_ALARM);

    char shown[128] = {0};
    FILE *file = fmemopen(shown, sizeof shown, "w");
    assert_false(judge_print(file, "{}", 2, 0));
    assert_true(judge_print(file, judgement->line, judgement->line_length, JUDGE_PRINT_BRIEF));
    fclose(file);
    assert_string_equal(shown, "epoch 0: rule found (0\\nprocesses), totals clear\n");
    judgement_free(judgement);
}

static void malformed_evidence_costs_only_its_own_verdict(void **state)
{
    (void)state;
    for (enum mistake mistake = UNENDED; mistake < MISTAKE_COUNT; mistake++) {
        struct judgement *judgement = judge(mistake);
        assert_int_equal(judgement->results[0].verdict, STILL_UNKNOWN);
        assert_non_null(strstr(judgement->results[0].reason, "malformed"));
        assert_int_equal(judgement->results[1].verdict, STILL_CLEAR);
        assert_int_equal(judge_line_status(judgement->line, judgement->line_length),
                         JUDGE_NO_ALARM);
        judgement_free(judgement);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_finding_reaches_the_line_the_status_and_the_screen),
        cmocka_unit_test(malformed_evidence_costs_only_its_own_verdict),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
