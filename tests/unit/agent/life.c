/* Opening, connecting, reconnecting and closing. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "tests/unit/agent/mock_server.h"
#include "tests/unit/test.h"

static void a_null_agent_watches_nothing_and_still_locks(void **state)
{
    (void)state;
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    assert_int_equal(still_mutex_lock(NULL, &mutex), 0);
    assert_int_equal(pthread_mutex_trylock(&mutex), EBUSY);
    assert_int_equal(still_mutex_unlock(NULL, &mutex), 0);
    still_link *link;
    assert_int_equal(still_link_open(NULL, "rome", 0, &link), 0);
    char stamp[STILL_STAMP_SIZE];
    int size = still_stamp(link, NULL, stamp, sizeof stamp);
    assert_true(size > 0);
    assert_int_equal(still_step_accept(NULL, stamp, sizeof stamp), size);
    still_step_end(NULL);
    assert_int_equal(still_lock_wait(NULL, "x"), 0);
    still_link_close(link);
    still_agent_free(NULL);
}

static void bad_options_are_refused_with_their_cause(void **state)
{
    struct mock *mock = *state;
    const char *addresses[] = {"", "host", "host:", ":1", "host:65536", "::1:7", "http://host:7"};
    for (size_t i = 0; i < sizeof addresses / sizeof addresses[0]; i++)
        assert_int_equal(still_agent_open(&mock->agent, &(still_options){.server = addresses[i]}),
                         STILL_EADDRESS);
    still_options options = {.server = mock->address, .name = "a/b"};
    assert_int_equal(still_agent_open(&mock->agent, &options), STILL_ENAME);
    options.version = 99;
    assert_int_equal(still_agent_open(&mock->agent, &options), STILL_EVERSION);
    assert_null(mock->agent);
}

static void keep_message(const char *message, void *kept)
{
    snprintf(kept, 200, "%s", message);
}

static void a_variable_that_cannot_be_used_is_named(void **state)
{
    struct mock *mock = *state;
    const char *slips[][2] = {{"STILLPOINT_SERVER", "http://127.0.0.1:1"},
                              {"STILLPOINT_NAME", "a/b"},
                              {"STILLPOINT_APPLICATION", "\xff"}};
    for (size_t i = 0; i < sizeof slips / sizeof *slips; i++) {
        char kept[200] = "";
        setenv(slips[i][0], slips[i][1], 1);
        still_options options = {
            .server = i ? mock->address : NULL, .log = keep_message, .context = kept};
        assert_true(still_agent_open(&mock->agent, &options) < 0);
        assert_non_null(strstr(kept, slips[i][0]));
        unsetenv(slips[i][0]);
    }
}

static void the_environment_gives_what_the_options_leave_out(void **state)
{
    struct mock *mock = *state;
    char address[48];
    snprintf(address, sizeof address, "localhost%s", strchr(mock->address, ':'));
    setenv("STILLPOINT_SERVER", address, 1);
    setenv("STILLPOINT_NAME", "ignored", 1);
    setenv("STILLPOINT_APPLICATION", "bank", 1);
    assert_int_equal(still_agent_open(&mock->agent, &(still_options){.name = "rome"}), 0);
    struct wire_hello hello = mock_accept(mock);
    assert_true(span_is(hello.name, "rome") && span_is(hello.application, "bank"));
}

static void without_descriptors_opening_fails_and_the_host_lives(void **state)
{
    struct mock *mock = *state;
    struct rlimit before;
    getrlimit(RLIMIT_NOFILE, &before);
    int lowest = dup(mock->listener);
    close(lowest);
    for (rlim_t spare = 0; spare < 4; spare++) {
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){(rlim_t)lowest + spare, before.rlim_max});
        int status = still_agent_open(&mock->agent, &(still_options){.server = mock->address});
        setrlimit(RLIMIT_NOFILE, &before);
        assert_int_equal(status, STILL_ESYSTEM);
    }
}

static void the_agent_comes_back_as_the_same_incarnation_with_its_epoch(void **state)
{
    struct mock *mock = *state;
    assert_int_equal(still_agent_open(&mock->agent, &(still_options){.server = mock->address}), 0);
    uint64_t incarnation = mock_accept(mock).incarnation;
    assert_int_equal(still_agent_wait_joined(mock->agent, 0), STILL_ETIMEDOUT);
    mock_welcome(mock);
    mock->epoch = 41;
    mock_round(mock);
    mock_hang_up(mock);
    struct wire_hello hello = mock_accept(mock);
    assert_int_equal(hello.incarnation, incarnation);
    assert_int_equal(hello.epoch, 42);
    mock_welcome(mock);
    mock_round(mock);
    assert_int_equal(still_agent_snapshot(mock->agent), 0);
    struct wire_reader request = mock_expect(mock, WIRE_REQUEST);
    assert_int_equal(wire_read_epoch(&request), 44);
}

struct log {
    _Atomic int refusals;
    char refusal[256];
};

static void note_refusal(const char *message, void *context)
{
    struct log *log = context;
    if (strstr(message, "go away") && log->refusals == 0) {
        snprintf(log->refusal, sizeof log->refusal, "%s", message);
        log->refusals++;
    }
}

static void a_refusal_reaches_the_log_as_harmless_text(void **state)
{
    struct mock *mock = *state;
    static struct log log;
    still_options options = {.server = mock->address, .log = note_refusal, .context = &log};
    assert_int_equal(still_agent_open(&mock->agent, &options), 0);
    mock_accept(mock);
    struct wire_writer frame = {0};
    wire_write_refuse(&frame, &(struct wire_refuse){false, wire_span_of("go away\x1b[2J\n")});
    mock_send(mock, &frame);
    await_count(&log.refusals, 1);
    assert_non_null(strstr(log.refusal, "go away?[2J?"));
}

static void record_seven(still_record *record, void *context)
{
    (void)context;
    still_record_total(record, "money", 7);
    still_record_root(record, "x");
    still_record_state(record, "{}");
}

static void *close_agent(void *agent)
{
    still_agent_close(agent);
    return NULL;
}

static void closing_sends_the_final_state_and_leaves_the_handle_harmless(void **state)
{
    struct mock *mock = *state;
    mock_open(mock, (still_options){.record = record_seven, .objects_every = 10});
    assert_int_equal(mock_round(mock).unrecorded, WIRE_UNRECORDED_OBJECTS);
    still_link *link;
    still_link_open(mock->agent, "rome", 0, &link);
    pthread_t closer;
    pthread_create(&closer, NULL, close_agent, mock->agent);
    mock_expect(mock, WIRE_LEAVE);
    struct wire_report report = read_report(&mock->frame, WIRE_LEAVE);
    assert_true(report.epoch == 1 && report.unrecorded == 0);
    assert_true(read_books(&report, "money").held == 7);
    assert_true(span_is(report.sections[WIRE_STATE], "{}"));
    struct wire_writer frame = {0};
    wire_frame_end(&frame, wire_frame_begin(&frame, WIRE_FAREWELL));
    mock_send(mock, &frame);
    pthread_join(closer, NULL);

    uint8_t stamp[STILL_STAMP_SIZE];
    assert_true(still_stamp(link, NULL, stamp, sizeof stamp) > 0);
    assert_memory_equal(stamp, "\0\0\0\0", 4);
    assert_int_equal(still_lock_wait(mock->agent, "x"), 0);
    assert_int_equal(still_agent_snapshot(mock->agent), STILL_ECLOSED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_null_agent_watches_nothing_and_still_locks),
        MOCK_TEST(bad_options_are_refused_with_their_cause),
        MOCK_TEST(a_variable_that_cannot_be_used_is_named),
        MOCK_TEST(the_environment_gives_what_the_options_leave_out),
        MOCK_TEST(without_descriptors_opening_fails_and_the_host_lives),
        MOCK_TEST(the_agent_comes_back_as_the_same_incarnation_with_its_epoch),
        MOCK_TEST(a_refusal_reaches_the_log_as_harmless_text),
        MOCK_TEST(closing_sends_the_final_state_and_leaves_the_handle_harmless),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
