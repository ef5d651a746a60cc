#include <stdlib.h>

#include "server/core/incidents.h"
#include "tests/unit/test.h"

enum { PATIENCE_MS = 5000, WALL_MS = 1000000 };

/* Round N ends at second N. */
struct bench {
    struct incident_tracker *tracker;
    struct incident_ids ids;
    uint64_t epoch;
    struct incident *changes;
};

static struct incident_moment second(uint64_t number)
{
    return (struct incident_moment){WALL_MS + (int64_t)number * 1000, number * 1000};
}

static int set_up(void **state)
{
    struct bench *bench = calloc(1, sizeof *bench);
    bench->tracker = incidents_new("bank", &bench->ids, second(0));
    *state = bench;
    return 0;
}

static int tear_down(void **state)
{
    struct bench *bench = *state;
    incident_free_list(bench->changes);
    incidents_free(bench->tracker);
    free(bench);
    return 0;
}

static size_t keep(struct bench *bench, struct incident *changes)
{
    incident_free_list(bench->changes);
    bench->changes = changes;
    size_t count = 0;
    for (; changes; changes = changes->next)
        count++;
    return count;
}

/* These return the number of changes. */
static size_t judge_by(struct bench *bench, char *name, bool alarm, still_verdict verdict)
{
    still_detector table = {.alarm = alarm};
    struct judge_result result = {name,
                                  verdict,
                                  .summary = "lost 2",
                                  .reason = "oslo is missing",
                                  .json = "{\"a\":1},rest",
                                  .json_length = 7};
    struct judgement judgement = {++bench->epoch, .results = &result, .result_count = 1};
    return keep(bench, incidents_judge(bench->tracker, &judgement,
                                       &(struct judge_detector){.table = &table}, PATIENCE_MS,
                                       second(bench->epoch)));
}

static size_t judge(struct bench *bench, still_verdict verdict)
{
    return judge_by(bench, "totals", true, verdict);
}

static size_t tick(struct bench *bench, bool due, uint64_t at)
{
    return keep(bench, incidents_tick(bench->tracker, due, PATIENCE_MS, second(at)));
}

static void a_finding_that_persists_is_one_incident(void **state)
{
    struct bench *bench = *state;
    assert_int_equal(judge(bench, STILL_CLEAR), 0);
    assert_int_equal(judge(bench, STILL_UNKNOWN), 0);
    assert_int_equal(judge(bench, STILL_FOUND), 1);
    assert_int_equal(bench->changes->last_good_epoch, 1);
    assert_int_equal(bench->changes->first_bad_epoch, 3);
    assert_int_equal(bench->changes->opened_ms, WALL_MS + 3000);
    assert_string_equal(bench->changes->summary, "lost 2");
    assert_string_equal(bench->changes->evidence, "{\"a\":1}");
    assert_int_equal(judge(bench, STILL_UNKNOWN), 0);
    assert_int_equal(judge(bench, STILL_FOUND), 0);
    assert_int_equal(judge(bench, STILL_CLEAR), 1);
    assert_int_equal(bench->changes->id, 1);
    assert_int_equal(bench->changes->resolved_epoch, 6);
    assert_int_equal(judge(bench, STILL_FOUND), 1);
    assert_int_equal(bench->changes->id, 2);
}

static void a_detector_without_alarms_opens_nothing(void **state)
{
    assert_int_equal(judge_by(*state, "garbage", false, STILL_FOUND), 0);
    for (int i = 0; i < 10; i++)
        assert_int_equal(judge_by(*state, "garbage", false, STILL_UNKNOWN), 0);
}

static void only_an_unbroken_run_of_unknown_is_an_incident(void **state)
{
    struct bench *bench = *state;
    for (int i = 1; i <= 11; i++)
        assert_int_equal(judge(bench, i == 6 ? STILL_CLEAR : STILL_UNKNOWN), 0);
    assert_int_equal(judge(bench, STILL_UNKNOWN), 1);
    assert_int_equal(bench->changes->kind, INCIDENT_UNKNOWN);
    assert_int_equal(bench->changes->first_bad_epoch, 7);
    assert_string_equal(bench->changes->summary, "oslo is missing");
    assert_int_equal(judge(bench, STILL_UNKNOWN), 0);
    assert_int_equal(judge(bench, STILL_FOUND), 2);
    assert_int_equal(bench->changes->resolved_epoch, 14);
    assert_int_equal(bench->changes->next->kind, INCIDENT_ALARM);
}

static void silence_is_an_incident_only_while_rounds_are_due(void **state)
{
    struct bench *bench = *state;
    assert_int_equal(tick(bench, false, 100), 0);
    assert_int_equal(tick(bench, true, 104), 0);
    assert_int_equal(tick(bench, true, 105), 1);
    assert_int_equal(bench->changes->kind, INCIDENT_STALLED);
    assert_int_equal(tick(bench, true, 200), 0);
    bench->epoch = 200;
    assert_int_equal(judge(bench, STILL_UNKNOWN), 1);
    assert_int_equal(bench->changes->resolved_epoch, 201);
    assert_int_equal(tick(bench, true, 205), 0);
}

static void a_restored_incident_stays_the_same_one(void **state)
{
    struct bench *bench = *state;
    struct incident stored = {7, INCIDENT_ALARM, "bank", "totals", "old", "{}", .opened_ms = 5};
    assert_true(incidents_restore(bench->tracker, &stored));
    assert_int_equal(judge(bench, STILL_FOUND), 0);
    assert_int_equal(judge(bench, STILL_CLEAR), 1);
    assert_int_equal(bench->changes->id, 7);
}

static void a_restored_baseline_is_the_next_last_good(void **state)
{
    struct bench *bench = *state;
    bench->epoch = 1000;
    assert_true(
        incidents_restore_baseline(bench->tracker, &(struct incident_baseline){"totals", 9, 0}));
    assert_int_equal(judge(bench, STILL_UNKNOWN), 0);
    size_t count;
    struct incident_baseline *baselines = incidents_baselines(bench->tracker, &count);
    assert_int_equal(count, 1);
    assert_int_equal(baselines->unknown_epoch, 1001);
    free(baselines);
    assert_int_equal(judge(bench, STILL_FOUND), 1);
    assert_int_equal(bench->changes->last_good_epoch, 9);
}

static void a_detector_that_is_turned_off_leaves_no_incident_open(void **state)
{
    struct bench *bench = *state;
    assert_int_equal(judge(bench, STILL_FOUND), 1);
    assert_int_equal(judge_by(bench, "deadlock", true, STILL_CLEAR), 1);
    assert_string_equal(bench->changes->detector, "totals");
    assert_int_equal(bench->changes->resolved_epoch, 2);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_finding_that_persists_is_one_incident),
        TEST(a_detector_without_alarms_opens_nothing),
        TEST(only_an_unbroken_run_of_unknown_is_an_incident),
        TEST(silence_is_an_incident_only_while_rounds_are_due),
        TEST(a_restored_incident_stays_the_same_one),
        TEST(a_restored_baseline_is_the_next_last_good),
        TEST(a_detector_that_is_turned_off_leaves_no_incident_open),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
