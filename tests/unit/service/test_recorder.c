#include <event2/thread.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

#include "server/service/limits.h"
#include "server/service/recorder.h"
#include "tests/unit/test.h"

/* A store that fails on demand, and stalls while the test holds its gate. */
static struct bench {
    struct store store;
    atomic_bool full;
    atomic_size_t transactions;
    struct event_base *base;
    struct recorder *recorder;
    uint64_t epoch;
    uint64_t shown;
    uint64_t stored;
    uint64_t stored_serial;
    size_t stored_incidents;
    size_t stored_audits;
} bench;

static pthread_mutex_t gate = PTHREAD_MUTEX_INITIALIZER;

static bool write_entries(struct store *store, const struct store_entry *const *entries,
                          size_t count, const struct store_retention *retention)
{
    (void)entries, (void)count, (void)retention;
    pthread_mutex_lock(&gate);
    pthread_mutex_unlock(&gate);
    bench.transactions++;
    store->error = (struct store_error){.message = "disk is full"};
    return !bench.full;
}

static void on_show(const struct record *record)
{
    assert_int_equal(record->entry.round.epoch, ++bench.shown);
}

static void on_stored(const struct record *record)
{
    assert_true(record->entry.round.epoch <= bench.shown);
    bench.stored++;
    bench.stored_audits += record->entry.audit.memory != NULL;
    bench.stored_incidents += record->entry.incidents != NULL;
    if (record->entry.memory.data)
        bench.stored_serial = record->memory_serial;
}

static int set_up(void **state)
{
    (void)state;
    static const struct store_operations operations = {.write = write_entries};
    static const struct recorder_handlers handlers = {on_show, on_stored, NULL};
    bench = (struct bench){.store.operations = &operations, .base = event_base_new()};
    bench.recorder =
        recorder_new(bench.base, &bench.store, &(struct config_retention){0}, &handlers);
    return bench.recorder ? 0 : -1;
}

static int tear_down(void **state)
{
    (void)state;
    recorder_free(bench.recorder);
    event_base_free(bench.base);
    return 0;
}

static struct record *next_round(void)
{
    struct record *record = record_new(NULL, "bank");
    record->entry.round.epoch = ++bench.epoch;
    return record;
}

static void add_rounds(size_t count)
{
    while (count--)
        recorder_add(bench.recorder, next_round());
}

static void run_until_caught_up(void)
{
    while (recorder_health(bench.recorder).backlog)
        event_base_loop(bench.base, EVLOOP_ONCE);
}

static void run_until_ailing(void)
{
    while (!recorder_health(bench.recorder).error)
        event_base_loop(bench.base, EVLOOP_ONCE);
}

static void rounds_are_batched_and_shown_only_once_committed(void **state)
{
    (void)state;
    add_rounds(50);
    assert_int_equal(bench.shown, 0);
    run_until_caught_up();
    assert_int_equal(bench.stored, 50);
    assert_int_equal(bench.transactions, 2);
}

static void the_audit_is_never_shed_and_its_maker_is_told_when_to_stop(void **state)
{
    (void)state;
    bench.full = true;
    add_rounds(1);
    run_until_ailing();
    size_t made = 0;
    for (; recorder_has_audit_room(bench.recorder) && made < LIMIT_BACKLOG_RECORDS; made++) {
        struct record *record = next_round();
        record->entry.audit.memory = strdup("{}");
        recorder_add(bench.recorder, record);
    }
    assert_int_equal(made, LIMIT_BACKLOG_RECORDS / 2);
    add_rounds(2 * (size_t)LIMIT_BACKLOG_RECORDS);
    bench.full = false;
    run_until_caught_up();
    assert_int_equal(bench.stored_audits, made);
    assert_true(recorder_has_audit_room(bench.recorder));
}

static void a_failing_store_keeps_a_bounded_backlog_of_what_matters_most(void **state)
{
    (void)state;
    bench.full = true;
    struct record *record = next_round();
    record->entry.incidents =
        incident_copy(&(struct incident){1, INCIDENT_ALARM, "", "", "", .evidence = ""});
    recorder_add(bench.recorder, record);
    for (uint64_t serial = 1; serial <= 3; serial++) {
        record = next_round();
        assert_true(record_set_memory(record, (struct store_bytes){"m", 1}, serial));
        recorder_add(bench.recorder, record);
    }
    run_until_ailing();
    add_rounds(LIMIT_BACKLOG_RECORDS + 96);
    struct recorder_health health = recorder_health(bench.recorder);
    assert_string_equal(health.error, "disk is full");
    assert_int_equal(health.backlog, LIMIT_BACKLOG_RECORDS);
    assert_int_equal(health.dropped, 100);
    assert_int_equal(bench.shown, bench.epoch);
    assert_int_equal(bench.stored, 0);

    bench.full = false;
    run_until_caught_up();
    assert_null(recorder_health(bench.recorder).error);
    assert_int_equal(bench.stored_incidents, 1);
    assert_int_equal(bench.stored_serial, 3);
}

static void on_refused_read(struct reading *reading, const char *error)
{
    assert_string_equal(error, "it has stalled");
    reading->done = NULL;
}

static void a_stalled_store_holds_nothing_back(void **state)
{
    (void)state;
    pthread_mutex_lock(&gate);
    add_rounds(3);
    run_until_ailing();
    struct reading reading = {.done = on_refused_read};
    recorder_read(bench.recorder, &reading);
    pthread_mutex_unlock(&gate);
    assert_null(reading.done);
    assert_int_equal(bench.shown, 3);
    run_until_caught_up();
    assert_int_equal(bench.stored, 3);
}

static void stopping_writes_what_is_waiting(void **state)
{
    (void)state;
    add_rounds(3 * LIMIT_BATCH_RECORDS);
    recorder_free(bench.recorder);
    bench.recorder = NULL;
    assert_int_equal(bench.stored, 3 * LIMIT_BATCH_RECORDS);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    evthread_use_pthreads();
    const struct CMUnitTest tests[] = {
        TEST(rounds_are_batched_and_shown_only_once_committed),
        TEST(the_audit_is_never_shed_and_its_maker_is_told_when_to_stop),
        TEST(a_failing_store_keeps_a_bounded_backlog_of_what_matters_most),
        TEST(a_stalled_store_holds_nothing_back),
        TEST(stopping_writes_what_is_waiting),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
