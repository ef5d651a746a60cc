/* What a cut says of tasks and of recorded state. */
#include <stdio.h>
#include <stdlib.h>

#include "agents/core/process.h"
#include "tests/unit/agent_core/reading.h"
#include "tests/unit/test.h"

struct fixture {
    struct process process;
    struct image image;
    struct recording recording;
    struct wire_writer frame;
};

static int set_up(void **state)
{
    struct fixture *fixture = *state = calloc(1, sizeof *fixture);
    process_init(&fixture->process, 1);
    recording_begin(&fixture->recording, true);
    return 0;
}

static int tear_down(void **state)
{
    struct fixture *fixture = *state;
    wire_writer_free(&fixture->frame);
    recording_free(&fixture->recording);
    image_free(&fixture->image);
    process_free(&fixture->process);
    free(fixture);
    return 0;
}

static struct wire_report cut_within(struct fixture *fixture, const struct recording *recording,
                                     uint64_t limit)
{
    process_cut(&fixture->process, process_epoch(&fixture->process) + 1, 1500, &fixture->image);
    image_write(&fixture->image,
                &(struct image_report){WIRE_REPORT, recording, .frame_limit = limit},
                &fixture->frame);
    return read_report(&fixture->frame, WIRE_REPORT);
}

static struct wire_report cut(struct fixture *fixture)
{
    return cut_within(fixture, &fixture->recording, LIMIT_FRAME_BYTES);
}

static struct read_task cut_task(struct fixture *fixture, const char *name)
{
    struct wire_report report = cut(fixture);
    return read_task(&report, name);
}

static struct task *open_task(struct fixture *fixture, const char *name)
{
    struct task *task = NULL;
    assert_int_equal(
        process_open_task(&fixture->process, &(still_task_labels){.name = name}, &task), 0);
    return task;
}

static struct wire_resource resource(still_resource_type type, const char *name, uint64_t count)
{
    struct wire_resource converted;
    assert_int_equal(
        task_resource(&(still_resource){.type = type, .name = name, .count = count}, &converted),
        0);
    return converted;
}

static void wait_for_lock(struct task *task, const char *lock, uint64_t now_ms, bool timeout)
{
    struct wire_resource condition = resource(STILL_LOCK, lock, 0);
    task_wait_begin(task, &(struct task_wait){0, timeout, "bank.c:88", now_ms});
    task_wait_add(task, &condition);
    assert_int_equal(task_wait_commit(task), 0);
}

static void the_same_wait_begun_again_counts_as_a_change(void **state)
{
    struct task *task = open_task(*state, "t");
    wait_for_lock(task, "x", 1000, false);
    struct read_task first = cut_task(*state, "t");
    assert_int_equal(first.head.state, WIRE_WAITING);
    assert_int_equal(first.head.waiting_ms, 500);
    assert_true(span_is(first.head.where, "bank.c:88") && span_is(first.conditions[0].name, "x"));
    assert_int_equal(cut_task(*state, "t").head.changes, first.head.changes);
    wait_for_lock(task, "x", 1000, false);
    assert_true(cut_task(*state, "t").head.changes > first.head.changes);
}

static void a_lock_released_and_taken_again_counts_as_a_change(void **state)
{
    struct task *task = open_task(*state, "t");
    int locks[2];
    task_hold_address(task, &locks[0], false, "first", "\xff.c:1");
    task_hold_address(task, &locks[1], true, "second", NULL);
    uint64_t changes = cut_task(*state, "t").head.changes;
    assert_string_equal(task_release_address(task, &locks[0])->name, "first");
    assert_null(task_release_address(task, &locks[0]));
    task_hold_address(task, &locks[0], false, "first", NULL);
    struct read_task after = cut_task(*state, "t");
    assert_int_equal(after.head.hold_count, 2);
    assert_int_equal(after.holds[0].flags, WIRE_SHARED);
    assert_true(after.head.changes > changes);
}

static void units_of_a_pool_go_back_in_any_portions(void **state)
{
    struct task *task = open_task(*state, "t");
    struct wire_resource two = resource(STILL_POOL, "db", 2);
    struct wire_resource three = resource(STILL_POOL, "db", 3);
    task_hold(task, &two, NULL);
    task_hold(task, &two, NULL);
    assert_int_equal(task_release(task, &three), 0);
    struct read_task read = cut_task(*state, "t");
    assert_int_equal(read.head.hold_count, 1);
    assert_int_equal(read.holds[0].count, 1);
    assert_int_equal(task_release(task, &two), STILL_ENOTHELD);
    assert_int_equal(cut_task(*state, "t").head.hold_count, 0);
}

static void a_task_that_joins_another_follows_its_fate(void **state)
{
    struct fixture *fixture = *state;
    struct task *joiner = open_task(fixture, "main");
    struct task *worker = open_task(fixture, "old name");
    task_wait_begin(joiner, &(struct task_wait){.now_ms = 1});
    process_join_task(joiner, worker);
    assert_int_equal(task_wait_commit(joiner), 0);
    task_label(worker, &(still_task_labels){.name = "worker"});
    struct read_task read = cut_task(fixture, "main");
    assert_true(read.conditions[0].type == WIRE_TASK && span_is(read.conditions[0].name, "worker"));
    task_become(worker, WIRE_IDLE);
    assert_int_equal(cut_task(fixture, "main").head.state, WIRE_IDLE);
    process_close_task(&fixture->process, worker);
    assert_int_equal(cut_task(fixture, "main").head.state, WIRE_ACTIVE);
}

static void a_long_wait_is_suspected_once_unless_it_has_a_timeout(void **state)
{
    struct fixture *fixture = *state;
    wait_for_lock(open_task(fixture, "patient"), "x", 1000, false);
    wait_for_lock(open_task(fixture, "timed"), "x", 900, true);
    uint64_t next;
    assert_false(process_suspect(&fixture->process, 1049, 50, &next));
    assert_int_equal(next, 1050);
    assert_true(process_suspect(&fixture->process, 1050, 50, &next));
    assert_false(process_suspect(&fixture->process, 9000, 50, &next));
    assert_int_equal(next, 0);
}

static void books_sum_accounts_beyond_64_bits(void **state)
{
    struct fixture *fixture = *state;
    recording_total(&fixture->recording, "money", 10);
    assert_int_equal(process_open_books(&fixture->process, &fixture->recording), 0);
    process_book(&fixture->process, &fixture->process.minted, "money", 3);
    recording_begin(&fixture->recording, true);
    for (int i = 0; i < 4; i++)
        recording_total(&fixture->recording, "money", INT64_MAX);
    struct wire_report report = cut(fixture);
    struct wire_books books = read_books(&report, "money");
    assert_true(books.held == (wire_amount)INT64_MAX * 4 && books.opening == 10 &&
                books.minted == 3);
    assert_int_equal(report.unrecorded, 0);

    report = cut_within(fixture, NULL, LIMIT_FRAME_BYTES);
    assert_int_equal(report.unrecorded, WIRE_UNRECORDED_TOTALS);
    assert_true(span_has(report.unrecorded_reason, "no record callback"));
}

static void two_totals_with_one_tag_are_refused(void **state)
{
    struct fixture *fixture = *state;
    int status = 0;
    for (int batch = 0; status != STILL_ECOLLISION && batch < 100; batch++) {
        recording_free(&fixture->recording);
        recording_begin(&fixture->recording, true);
        status = 0;
        for (int i = 0; i < LIMIT_LABELS && status == 0; i++) {
            char name[32];
            snprintf(name, sizeof name, "%d-%d", i * 7919, batch);
            status = recording_total(&fixture->recording, name, 1);
        }
    }
    assert_int_equal(status, STILL_ECOLLISION);
    struct wire_report report = cut(fixture);
    assert_true(report.unrecorded & WIRE_UNRECORDED_TOTALS);
    assert_true(span_has(report.unrecorded_reason, "rename one"));
}

static void a_report_too_large_loses_its_recording_before_its_tasks(void **state)
{
    struct fixture *fixture = *state;
    wait_for_lock(open_task(fixture, "t"), "x", 1, false);
    for (int i = 0; i < 1000; i++)
        recording_object(&fixture->recording, "object", NULL, 0);
    struct wire_report report = cut_within(fixture, &fixture->recording, 1000);
    assert_true(report.unrecorded & WIRE_UNRECORDED_OBJECTS);
    assert_int_equal(report.sections[WIRE_OBJECTS].size, 0);
    assert_int_equal(read_task(&report, "t").head.state, WIRE_WAITING);
    assert_true(span_has(cut_within(fixture, &fixture->recording, 10).failure, "too large"));
}

static void an_epoch_without_objects_says_so(void **state)
{
    struct fixture *fixture = *state;
    recording_begin(&fixture->recording, false);
    recording_root(&fixture->recording, "x");
    struct wire_report report = cut(fixture);
    assert_int_equal(report.unrecorded, WIRE_UNRECORDED_OBJECTS);
    assert_int_equal(report.sections[WIRE_ROOTS].size, 0);
}

static void every_error_code_has_a_text_of_its_own(void **state)
{
    (void)state;
    for (int code = STILL_ECREDENTIALS; code <= 0; code++)
        for (int other = code + 1; other <= 1; other++)
            assert_string_not_equal(still_strerror(code), still_strerror(other));
    assert_string_equal(still_strerror(INT32_MIN), still_strerror(1));
}

#define FIXTURE_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(the_same_wait_begun_again_counts_as_a_change),
        FIXTURE_TEST(a_lock_released_and_taken_again_counts_as_a_change),
        FIXTURE_TEST(units_of_a_pool_go_back_in_any_portions),
        FIXTURE_TEST(a_task_that_joins_another_follows_its_fate),
        FIXTURE_TEST(a_long_wait_is_suspected_once_unless_it_has_a_timeout),
        FIXTURE_TEST(books_sum_accounts_beyond_64_bits),
        FIXTURE_TEST(two_totals_with_one_tag_are_refused),
        FIXTURE_TEST(a_report_too_large_loses_its_recording_before_its_tasks),
        FIXTURE_TEST(an_epoch_without_objects_says_so),
        cmocka_unit_test(every_error_code_has_a_text_of_its_own),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
