/* Verdicts as they reach the application: its callbacks, and the calls that a victim is in. */
#include <errno.h>
#include <signal.h>
#include <unistd.h>

#include <stillpoint/channel.h>

#include "agents/wire/notice.h"
#include "tests/unit/agent/mock_server.h"
#include "tests/unit/test.h"

static struct seen {
    struct mock *mock;
    _Atomic int entered;
    _Atomic int may_return; /* So many calls. */
    _Atomic int terminations;
    _Atomic int victims;
    still_victim victim;
    char ids[16]; /* The first letter of each call's first. */
    pthread_mutex_t mutex;
    int result;
} seen;

static void begin(struct mock *mock, still_options options)
{
    seen = (struct seen){.mock = mock, .mutex = PTHREAD_MUTEX_INITIALIZER};
    mock_open(mock, options);
}

static void send_garbage(struct mock *mock, uint64_t epoch, const char *id)
{
    struct wire_writer frame = {0};
    size_t start = wire_frame_begin(&frame, WIRE_GARBAGE);
    wire_write_number(&frame, epoch);
    wire_write_span(&frame, wire_span_of(id));
    wire_frame_end(&frame, start);
    mock_send(mock, &frame);
}

static void send_terminated(struct mock *mock, uint64_t epoch)
{
    struct wire_writer frame = {0};
    wire_write_epoch_frame(&frame, WIRE_TERMINATED, epoch);
    mock_send(mock, &frame);
}

static void send_victim(struct mock *mock, struct wire_task task)
{
    struct wire_writer frame = {0};
    size_t start = wire_frame_begin(&frame, WIRE_VICTIMS);
    wire_write_number(&frame, mock->epoch);
    wire_write_victim(&frame, &(struct wire_victim){task.id, task.changes});
    wire_frame_end(&frame, start);
    mock_send(mock, &frame);
}

static void on_garbage(const char *const *ids, size_t count, void *context)
{
    (void)count, (void)context;
    still_step_begin(seen.mock->agent);
    seen.result = still_mint(seen.mock->agent, "money", 1);
    still_step_end(seen.mock->agent);
    seen.ids[seen.entered] = ids[0][0];
    await_count(&seen.may_return, ++seen.entered);
}

static void on_terminated(void *context)
{
    (void)context;
    seen.terminations++;
}

static void on_victim(const still_victim *victim, void *context)
{
    (void)context;
    seen.victim = *victim;
    seen.victims++;
}

static void record_money(still_record *record, void *context)
{
    (void)context;
    still_record_total(record, "money", 0);
}

static void a_slow_callback_silences_nothing_and_is_not_given_stale_garbage(void **state)
{
    struct mock *mock = *state;
    begin(mock, (still_options){.garbage = on_garbage,
                                .record = record_money,
                                .step_patience_ms = PATIENCE_MS,
                                .record_limit_ms = PATIENCE_MS});
    mock_round(mock);
    send_garbage(mock, 1, "a");
    send_garbage(mock, 1, "b");
    await_count(&seen.entered, 1);
    struct wire_report report = mock_round(mock);
    struct read_task task;
    assert_true(read_books(&report, "money").minted == 1);
    assert_false(find_task(&report, "task-2", &task));
    send_garbage(mock, 2, "stale");
    send_garbage(mock, 1, "c");
    seen.may_return = (int)sizeof seen.ids;
    await_count(&seen.entered, 3);
    send_garbage(mock, 3, "d");
    await_count(&seen.entered, 4);
    assert_string_equal(seen.ids, "abcd");
}

static void close_agent(void *context)
{
    still_agent_close(seen.mock->agent);
    on_terminated(context);
}

static void a_callback_may_close_the_agent_and_none_starts_after(void **state)
{
    struct mock *mock = *state;
    begin(mock, (still_options){.terminated = close_agent, .garbage = on_garbage});
    send_terminated(mock, 1);
    mock_expect(mock, WIRE_LEAVE);
    send_garbage(mock, 1, "a");
    mock_close(mock);
    assert_int_equal(seen.terminations, 1);
    assert_int_equal(seen.entered, 0);
}

static void a_victim_that_has_moved_on_is_left_alone(void **state)
{
    struct mock *mock = *state;
    begin(mock, (still_options){.victim = on_victim, .terminated = on_terminated});
    still_lock_wait(mock->agent, "first");
    struct wire_task earlier = mock_await_task(mock, "main", WIRE_WAITING).head;
    still_lock_wait(mock->agent, "second");
    send_victim(mock, earlier);
    send_terminated(mock, 1);
    await_count(&seen.terminations, 1);
    assert_int_equal(seen.victims, 0);
    assert_false(still_victim_confirm(mock->agent));

    struct wire_task present = mock_await_task(mock, "main", WIRE_WAITING).head;
    send_victim(mock, present);
    send_victim(mock, present);
    send_terminated(mock, 2);
    await_count(&seen.terminations, 2);
    assert_int_equal(seen.victims, 1);
    assert_int_equal(still_victim_signal(mock->agent, &seen.victim, 0), 0);
    assert_true(still_victim_confirm(mock->agent));
    still_lock_wait(mock->agent, "second");
    assert_false(still_victim_confirm(mock->agent));
    assert_int_equal(still_victim_signal(mock->agent, &seen.victim, SIGKILL), STILL_EMOVED);
}

static void *lock_mutex(void *agent)
{
    seen.result = still_mutex_lock_abortable(agent, &seen.mutex);
    return NULL;
}

static void *receive(void *agent)
{
    still_message message = {0};
    seen.result = still_step_receive(agent, &(still_receive_options){.from = "rome"}, &message);
    return NULL;
}

static void *flood(void *agent)
{
    still_channel *channel;
    seen.result =
        still_channel_open(agent, "paris", NULL, &(still_channel_options){.window = 2}, &channel);
    while (seen.result == 0)
        seen.result = still_send(channel, "x", 1, NULL);
    still_channel_close(channel);
    return NULL;
}

static int abort_thread(struct mock *mock, void *(*run)(void *))
{
    pthread_t thread;
    assert_int_equal(still_thread_create(mock->agent, &thread,
                                         &(still_task_labels){.name = "victim"}, run, mock->agent),
                     0);
    send_victim(mock, mock_await_task(mock, "victim", WIRE_WAITING).head);
    pthread_join(thread, NULL);
    return seen.result;
}

static void abort_each_call(struct mock *mock, still_options options)
{
    begin(mock, options);
    still_mutex_lock(mock->agent, &seen.mutex);
    assert_int_equal(abort_thread(mock, lock_mutex), EDEADLK);
    still_mutex_unlock(mock->agent, &seen.mutex);
    assert_int_equal(abort_thread(mock, receive), STILL_EVICTIM);
    assert_int_equal(abort_thread(mock, flood), STILL_EVICTIM);
}

static void the_agents_own_waits_end_without_a_callback(void **state)
{
    abort_each_call(*state, (still_options){.accept_victims = true});
}

static void the_agents_own_waits_end_after_the_callback(void **state)
{
    abort_each_call(*state, (still_options){.victim = on_victim});
    assert_int_equal(seen.victims, 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        MOCK_TEST(a_slow_callback_silences_nothing_and_is_not_given_stale_garbage),
        MOCK_TEST(a_callback_may_close_the_agent_and_none_starts_after),
        MOCK_TEST(a_victim_that_has_moved_on_is_left_alone),
        MOCK_TEST(the_agents_own_waits_end_without_a_callback),
        MOCK_TEST(the_agents_own_waits_end_after_the_callback),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
