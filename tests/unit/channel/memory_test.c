/* Allocations: each may fail, and a steady flow of messages needs none. */
#include "tests/unit/agent/memory_faults.h"
#include "tests/unit/channel/pair.h"
#include "tests/unit/channel/trio.h"

static void exchange(struct node *from, struct node *to, const char *address)
{
    still_channel *channel;
    still_message message = {0};
    still_receive_options options = {.from = from->name, .timeout_ms = PATIENCE_MS};
    assert_ok_at_second_try(still_channel_open(from->agent, to->name, address, NULL, &channel));
    for (int i = 0; i < 10; i++)
        assert_ok_at_second_try(still_send(channel, &i, sizeof i, &(still_cargo){.kind = "work"}));
    still_channel_close(channel);
    for (int i = 0; i < 10; i++) {
        assert_ok_at_second_try(still_receive(to->agent, &options, &message));
        assert_int_equal(*(int *)message.data, i);
    }
    still_message_free(&message);
}

static void no_failed_allocation_loses_a_message(void **state)
{
    bool reached = true;
    long turn = 0;
    while (reached) {
        open_pair(state);
        doomed = allocations + ++turn;
        char address[STILL_ADDRESS_SIZE];
        assert_ok_at_second_try(still_listen(rome->agent, "127.0.0.1:0", address));
        exchange(paris, rome, address);
        exchange(rome, rome, NULL);
        reached = allocations >= doomed;
        doomed = 0;
        free_pair(state);
    }
    assert_true(turn > 15);
}

static void multicast_once(void)
{
    still_member members[] = {{"paris", paris->address}, {"rome", rome->address}};
    still_multicast_options options = {0, "pair", STILL_TOTAL, members, 2, NULL};
    still_multicast *at_paris, *at_rome;
    assert_ok_at_second_try(still_multicast_open(paris->agent, &options, &at_paris));
    assert_ok_at_second_try(still_multicast_open(rome->agent, &options, &at_rome));
    int status = still_multicast_send(at_rome, "x", 1, NULL);
    if (status == STILL_ENOMEM)
        status = still_multicast_send(at_rome, "x", 1, NULL);
    if (status == STILL_EGROUP) {
        assert_int_equal(try_receive(at_rome, false), STILL_EGROUP);
        return;
    }
    assert_ok(status);
    assert_ok_at_second_try(try_receive(at_paris, false));
    assert_ok_at_second_try(try_receive(at_rome, false));
    assert_int_equal(try_receive(at_paris, true), STILL_EAGAIN);
}

static void a_multicast_reaches_all_once_or_ends_the_group(void **state)
{
    bool reached = true;
    long turn = 0;
    while (reached) {
        open_pair(state);
        doomed = allocations + ++turn;
        multicast_once();
        reached = allocations >= doomed;
        doomed = 0;
        free_pair(state);
    }
    assert_true(turn > 15);
}

static void a_steady_flow_does_not_allocate_for_each_message(void **state)
{
    (void)state;
    struct job job = {
        .agent = paris->agent, .channel = node_channel(paris, rome, NULL), .count = 50000};
    long before = allocations;
    job_start(&job);
    expect_numbers(rome, 0, job.count);
    assert_ok(job_finish(&job));
    assert_in_range(allocations - before, 1, 200);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_failed_allocation_loses_a_message),
        cmocka_unit_test(a_multicast_reaches_all_once_or_ends_the_group),
        pair_test(a_steady_flow_does_not_allocate_for_each_message),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
