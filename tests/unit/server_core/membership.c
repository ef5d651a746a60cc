/* Leaving, crashing, rejoining, forgetting, folding and restarting. */
#include "tests/unit/server_core/rig.h"

#include <stdio.h>

static void expect_money(struct rig *rig, int64_t amount)
{
    static struct coordinator_total total = {"money", 0};
    total.amount = amount;
    rig->settings.expected_totals = &total;
    rig->settings.expected_total_count = 1;
    rig_apply_settings(rig);
}

static struct wire_outbound *pay(struct actor *from, struct actor *to, int64_t amount)
{
    struct wire_outbound *stream = actor_open(from, to->name, WIRE_OUTBOUND_FIFO);
    actor_send(from, stream, amount);
    actor_accept(to, stream->stream, amount);
    return stream;
}

static void assert_totals_stay(struct rig *rig, const char *verdict)
{
    for (int i = 0; i < 5; i++) {
        rig_round(rig);
        assert_string_equal(rig_verdict(rig, "totals"), verdict);
    }
}

static void those_that_the_configuration_expects_are_missing_until_they_report(void **state)
{
    struct rig *rig = *state;
    static const char *const names[] = {"b", "a"};
    rig->settings.expected_members = names;
    rig->settings.expected_member_count = 2;
    rig->settings.least_members = 3;
    rig_apply_settings(rig);
    rig_run(rig, 2000);
    assert_int_equal(rig->snapshot_count, 2);
    assert_string_equal(rig_missing(rig), "(3 more expected),a,b");
    assert_int_equal(rig_forget(rig, "a"), COORDINATOR_REFUSED);
    actor_leave(actor_join(rig, "a", 0));
    actor_join(rig, "b", 0);
    actor_leave(actor_join(rig, "c", 0));
    rig_round(rig);
    rig_round(rig);
    assert_string_equal(rig_missing(rig), "");
    assert_string_equal(rig_processes(rig), "a,b");
}

static void one_that_leaves_stands_and_then_folds(void **state)
{
    struct rig *rig = *state;
    expect_money(rig, 20);
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    b->closes = true;
    struct wire_outbound *stream = pay(a, b, 3);
    pay(b, a, 1);
    actor_leave(b);
    assert_int_equal(b->frames[WIRE_FAREWELL], 1);
    rig_round(rig);
    assert_true(rig->snapshot->processes[1].left);
    assert_int_equal(rig->snapshot->tasks[1].state, STILL_TASK_DONE);
    assert_totals_stay(rig, "clear");
    assert_string_equal(rig_processes(rig), "a,(departed)");
    assert_int_equal(coordinator_member_count(rig->coordinator), 1);
    assert_int_equal(a->inbound_count, 0);

    actor_send(a, stream, 2);
    assert_totals_stay(rig, "found");
    assert_string_equal(rig_channels(rig), "a>b 2/1/0/0/1");
}

static void a_loss_outlives_both_ends_of_its_stream(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    actor_send(a, pay(a, b, 3), 2);
    actor_leave(b);
    actor_leave(a);
    assert_string_equal(rig_channels(rig), "a>b 2/1/0/0/1");
    assert_totals_stay(rig, "found");
    assert_string_equal(rig_channels(rig), "(departed)>(departed) -/-/0/0/1");
    assert_int_equal(rig->notes[COORDINATOR_NOTE_REBASED], 0);
}

static void when_all_have_left_one_snapshot_follows_and_then_quiet(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    rig_step(rig, (struct coordinator_event){.type = COORDINATOR_START});
    wire_writer_reset(&a->inbox);
    a->epoch = 1;
    actor_leave(a);
    assert_string_equal(rig_missing(rig), "a");
    rig_run(rig, 10000);
    assert_int_equal(rig->snapshot_count, 2);
    assert_string_equal(rig_verdict(rig, "termination"), "found");
    assert_true(coordinator_deadline(rig->coordinator) == COORDINATOR_NEVER);
    rig_round(rig);
    assert_string_equal(rig_verdict(rig, "termination"), "found");
}

static void a_record_stands_while_its_messages_are_pending_even_if_its_name_is_taken(void **state)
{
    struct rig *rig = *state;
    expect_money(rig, 20);
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    struct wire_outbound *stream = actor_open(a, "b", 0);
    actor_send(a, stream, 3);
    actor_leave(a);
    assert_totals_stay(rig, "clear");
    assert_string_equal(rig_processes(rig), "a,b");
    struct actor *successor = actor_join(rig, "a", 7);
    rig_restart(rig);
    actor_connect(successor);
    actor_connect(b);
    assert_totals_stay(rig, "clear");
    assert_string_equal(rig_channels(rig), "a>b 1/0/0/1/0");
    actor_accept(b, stream->stream, 3);
    assert_totals_stay(rig, "clear");
    assert_int_equal(b->inbound_count, 0);
}

static void nothing_is_retired_on_memory_that_is_not_stored(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    pay(a, b, 3);
    rig->disk_full = true;
    actor_leave(b);
    assert_totals_stay(rig, "clear");
    assert_int_equal(a->frames[WIRE_RETIRE], 0);
    rig_step(rig, (struct coordinator_event){.type = COORDINATOR_STORED, .serial = rig->serial});
    rig_round(rig);
    assert_int_equal(a->frames[WIRE_RETIRE], 1);
}

static void one_that_crashes_is_missing_until_it_is_back(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    actor_become(a, WIRE_IDLE, NULL);
    struct actor *b = actor_join(rig, "b", 10);
    actor_send(a, actor_open(a, "b", 0), 3);
    actor_crash(b);
    assert_int_equal(rig->notes[COORDINATOR_NOTE_CRASHED], 1);
    assert_int_equal(rig_await(rig, true), 0);
    assert_string_equal(rig_missing(rig), "b");
    actor_connect(b);
    rig_round(rig);
    assert_string_equal(rig_channels(rig), "a>b 1/0/0/1/0");
    assert_int_equal(rig->notes[COORDINATOR_NOTE_WRITTEN_OFF], 0);
}

static void a_new_incarnation_is_settled_and_rebased(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    pay(a, b, 3);
    pay(b, a, 1);
    rig_round(rig);
    actor_crash(b);
    struct actor *successor = actor_join(rig, "b", 5);
    assert_int_equal(rig_await(rig, false), 10);
    assert_int_equal(successor->collect_grace_ms, 1000);
    assert_string_equal(rig_channels(rig), "a>b 0/0/0/0/0");
    assert_totals_stay(rig, "clear");
    assert_int_equal(rig->snapshot->expected[0].amount, 13);
    assert_true(rig->snapshot->rebased[0].amount == -2);
    assert_int_equal(rig->notes[COORDINATOR_NOTE_WRITTEN_OFF], 1);
    assert_int_equal(rig->notes[COORDINATOR_NOTE_REBASED], 1);
    expect_money(rig, 20);
    assert_totals_stay(rig, "found");
}

static void what_a_crashed_process_minted_still_counts(void **state)
{
    struct rig *rig = *state;
    expect_money(rig, 10);
    struct actor *a = actor_join(rig, "a", 10);
    a->books.minted = 5;
    a->books.held = 15;
    rig_round(rig);
    rig_restart(rig);
    actor_join(rig, "a", 15);
    assert_totals_stay(rig, "clear");
}

static void a_rejoin_takes_its_balance_out_of_the_residue(void **state)
{
    struct rig *rig = *state;
    expect_money(rig, 20);
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    pay(a, b, 3);
    actor_leave(b);
    assert_totals_stay(rig, "clear");
    rig_restart(rig);
    actor_connect(a);
    actor_join(rig, "b", 13);
    assert_totals_stay(rig, "clear");
}

static void a_successor_that_leaves_unsettled_loses_nothing(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    struct wire_outbound *stream = pay(a, b, 3);
    rig_round(rig);
    actor_crash(b);
    actor_leave(actor_join(rig, "b", 13));
    assert_totals_stay(rig, "clear");
    actor_send(a, stream, 1);
    assert_totals_stay(rig, "found");
}

static void a_sender_that_was_away_while_its_receiver_folded_loses_nothing(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    pay(a, b, 3);
    actor_crash(a);
    actor_crash(b);
    actor_leave(actor_join(rig, "b", 13));
    assert_totals_stay(rig, "unknown");
    assert_int_equal(coordinator_member_count(rig->coordinator), 1);
    actor_connect(a);
    assert_totals_stay(rig, "clear");
}

static void only_the_missing_can_be_forgotten(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    struct wire_outbound *stream = pay(a, b, 3);
    actor_open(a, "typo", 0);
    assert_int_equal(rig_forget(rig, "b"), COORDINATOR_REFUSED);
    assert_string_equal(rig->reply.reason, "b is connected; stop it first");
    assert_int_equal(rig_forget(rig, "c"), COORDINATOR_REFUSED);
    actor_crash(b);
    rig_round(rig);
    rig_forget(rig, NULL);
    assert_int_equal(rig->reply.count, 2);
    assert_totals_stay(rig, "clear");
    assert_string_equal(rig_channels(rig), "");
    assert_int_equal(stream->settled.messages, 1);
}

static void one_that_returns_after_being_forgotten_has_both_directions_settled(void **state)
{
    struct rig *rig = *state;
    expect_money(rig, 20);
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    b->books.minted = 5;
    b->books.held = 15;
    pay(a, b, 3);
    pay(b, a, 1);
    rig_round(rig);
    actor_crash(b);
    rig_forget(rig, "b");
    rig_round(rig);
    assert_int_equal(a->inbound_count, 0);
    actor_connect(b);
    assert_totals_stay(rig, "clear");
    assert_string_equal(rig_channels(rig), "a>b 1/1/0/0/0,b>a 0/0/0/0/0");
}

static void a_second_claimant_is_parked_until_the_name_is_free(void **state)
{
    struct rig *rig = *state;
    struct actor *first = actor_join(rig, "a", 10);
    struct actor *second = actor_join(rig, "a", 10);
    assert_true(second->parked && !second->closed);
    rig_round(rig);
    assert_int_equal(rig->snapshot->doubt_count, 1);
    actor_crash(first);
    assert_totals_stay(rig, "clear");
    assert_int_equal(second->frames[WIRE_WELCOME], 1);
}

static void what_a_vanished_claimant_took_is_written_off(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    actor_join(rig, "b", 10)->closes = true;
    struct actor *impostor = actor_join(rig, "b", 10);
    pay(a, impostor, 3);
    actor_crash(impostor);
    assert_totals_stay(rig, "clear");
    assert_int_equal(rig->notes[COORDINATOR_NOTE_WRITTEN_OFF], 1);
}

static void a_restart_skips_epochs_and_misses_those_that_are_not_back(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    actor_join(rig, "b", 10);
    rig_round(rig);
    rig_restart(rig);
    actor_connect(a);
    rig_round(rig);
    assert_int_equal(rig->snapshot->epoch, 1002);
    assert_string_equal(rig_missing(rig), "b");
}

static void a_restart_from_older_memory_raises_no_alarm(void **state)
{
    struct rig *rig = *state;
    expect_money(rig, 20);
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    pay(a, b, 3);
    pay(b, a, 1);
    actor_leave(b);
    rig_round(rig);
    rig->disk_full = true;
    assert_totals_stay(rig, "clear");
    struct actor *successor = actor_join(rig, "b", 12);
    assert_totals_stay(rig, "clear");
    rig_restart(rig);
    actor_connect(a);
    actor_connect(successor);
    assert_totals_stay(rig, "clear");
}

static void churn_costs_no_memory(void **state)
{
    struct rig *rig = *state;
    struct actor *hub = actor_join(rig, "hub", 0);
    struct actor *worker = actor_new(rig, "", 1);
    struct wire_outbound *stream = actor_open(worker, "hub", WIRE_OUTBOUND_CLOSED);
    actor_send(worker, stream, 1);
    size_t earlier_size = 0;
    char name[16];
    worker->name = name;
    for (unsigned i = 0; i < 1400; i++) {
        snprintf(name, sizeof name, "w%04u", i);
        worker->incarnation = stream->stream = 0x40000000 + i * 2048;
        actor_connect(worker);
        actor_accept(hub, stream->stream, 1);
        actor_leave(worker);
        if (i % 2 == 0)
            continue;
        rig_round(rig);
        assert_string_equal(rig_verdict(rig, "totals"), "clear");
        if (i == 1101)
            earlier_size = rig->memory.size;
    }
    assert_in_range(rig->memory.size, earlier_size, earlier_size + 8);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(those_that_the_configuration_expects_are_missing_until_they_report),
        RIG_TEST(one_that_leaves_stands_and_then_folds),
        RIG_TEST(a_loss_outlives_both_ends_of_its_stream),
        RIG_TEST(when_all_have_left_one_snapshot_follows_and_then_quiet),
        RIG_TEST(a_record_stands_while_its_messages_are_pending_even_if_its_name_is_taken),
        RIG_TEST(nothing_is_retired_on_memory_that_is_not_stored),
        RIG_TEST(one_that_crashes_is_missing_until_it_is_back),
        RIG_TEST(a_new_incarnation_is_settled_and_rebased),
        RIG_TEST(what_a_crashed_process_minted_still_counts),
        RIG_TEST(a_rejoin_takes_its_balance_out_of_the_residue),
        RIG_TEST(a_successor_that_leaves_unsettled_loses_nothing),
        RIG_TEST(a_sender_that_was_away_while_its_receiver_folded_loses_nothing),
        RIG_TEST(only_the_missing_can_be_forgotten),
        RIG_TEST(one_that_returns_after_being_forgotten_has_both_directions_settled),
        RIG_TEST(a_second_claimant_is_parked_until_the_name_is_free),
        RIG_TEST(what_a_vanished_claimant_took_is_written_off),
        RIG_TEST(a_restart_skips_epochs_and_misses_those_that_are_not_back),
        RIG_TEST(a_restart_from_older_memory_raises_no_alarm),
        RIG_TEST(churn_costs_no_memory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
