/* Admission, the schedule, and the course of a round. */
#include "tests/unit/server_core/rig.h"

static void an_application_without_members_is_quiet(void **state)
{
    struct rig *rig = *state;
    assert_true(coordinator_deadline(rig->coordinator) == COORDINATOR_NEVER);
    rig_round(rig);
    assert_string_equal(rig_missing(rig), "(1 more expected)");
    assert_string_equal(rig_verdict(rig, "termination"), "unknown");
    assert_true(coordinator_deadline(rig->coordinator) == COORDINATOR_NEVER);
}

static void rounds_follow_the_interval(void **state)
{
    struct rig *rig = *state;
    rig_run(rig, 5000);
    struct actor *a = actor_join(rig, "a", 1);
    assert_int_equal(a->frames[WIRE_WELCOME], 1);
    assert_int_equal(rig_await(rig, false), 1000);
    assert_int_equal(rig->snapshot->time_ms, 1700000000000);
    uint64_t serial = rig->serial;
    rig_run(rig, 3000);
    assert_int_equal(rig->snapshot->epoch, 4);
    assert_int_equal(rig->serial, serial);
    struct coordinator_member member = coordinator_member_at(rig->coordinator, 0);
    assert_int_equal(member.report_epoch, 4);
    assert_string_equal(coordinator_member_state_name(member.state), "connected");
}

static void an_interval_of_zero_waits_for_requests_which_merge(void **state)
{
    struct rig *rig = *state;
    rig->settings.interval_ms = 0;
    rig_apply_settings(rig);
    struct actor *a = actor_join(rig, "a", 1);
    struct actor *b = actor_join(rig, "b", 1);
    rig_run(rig, 10000);
    assert_int_equal(rig->snapshot_count, 0);
    actor_say_epoch(a, WIRE_REQUEST, 1);
    actor_say_epoch(b, WIRE_REQUEST, 1);
    rig_run(rig, 10000);
    assert_int_equal(rig->snapshot_count, 1);

    struct actor *late = actor_join(rig, "late", 1);
    actor_say_epoch(late, WIRE_REQUEST, 1);
    rig_run(rig, 10000);
    assert_int_equal(rig->snapshot_count, 2);
}

static void a_request_during_a_round_is_for_the_next_which_waits_for_judgement(void **state)
{
    struct rig *rig = *state;
    actor_join(rig, "a", 1);
    rig->judge_busy = true;
    rig_step(rig, (struct coordinator_event){.type = COORDINATOR_START});
    assert_int_equal(rig->reply.epoch, 1);
    rig_step(rig, (struct coordinator_event){.type = COORDINATOR_START});
    assert_int_equal(rig->reply.epoch, 2);
    rig_run(rig, 10000);
    assert_int_equal(rig->snapshot->epoch, 1);
    rig_step(rig, (struct coordinator_event){.type = COORDINATOR_JUDGED, .epoch = 1});
    rig_run(rig, 0);
    assert_int_equal(rig->snapshot->epoch, 2);
}

static void endless_requests_back_off_and_a_pause_ends_that(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 1);
    rig_round(rig);
    uint64_t gaps[60];
    for (size_t i = 0; i < 60; i++) {
        actor_say_epoch(a, WIRE_REQUEST, a->epoch + 1);
        gaps[i] = rig_await(rig, false);
    }
    assert_int_equal(gaps[0], 10);
    assert_int_equal(gaps[59], 320);
    rig_run(rig, 2000);
    actor_say_epoch(a, WIRE_REQUEST, a->epoch + 1);
    assert_int_equal(rig_await(rig, false), 10);
}

static void a_frozen_member_is_waited_for_once_and_not_flooded(void **state)
{
    struct rig *rig = *state;
    actor_join(rig, "a", 1);
    struct actor *b = actor_join(rig, "b", 1);
    b->mute = true;
    assert_int_equal(rig_await(rig, true), 2000);
    assert_string_equal(rig_missing(rig), "b");
    assert_int_equal(coordinator_member_at(rig->coordinator, 1).state, COORDINATOR_MEMBER_SILENT);
    for (int i = 0; i < 100; i++)
        assert_in_range(rig_await(rig, true), 0, 35);
    assert_int_equal(b->frames[WIRE_START], 8);

    b->mute = false;
    b->epoch = 1;
    actor_report(b);
    rig_round(rig);
    assert_string_equal(rig_missing(rig), "");
}

static void the_epoch_jumps_past_an_agent_that_is_ahead(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_new(rig, "a", 1);
    a->epoch = 40;
    actor_connect(a);
    rig_round(rig);
    assert_int_equal(rig->snapshot->epoch, 41);

    a->mute = true;
    rig_run(rig, 1000);
    a->mute = false;
    actor_say_epoch(a, WIRE_AHEAD, 70);
    assert_int_equal(rig_await(rig, false), 10);
    assert_int_equal(rig->snapshot->epoch, 71);
    assert_int_equal(rig->snapshot_count, 2);
}

static void a_newcomer_is_not_in_the_round_but_a_successor_is_missing_from_it(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 1);
    struct actor *b = actor_join(rig, "b", 1);
    rig_step(rig, (struct coordinator_event){.type = COORDINATOR_START});
    actor_work(b);
    actor_crash(b);
    actor_join(rig, "b", 1);
    actor_join(rig, "c", 1);
    actor_work(a);
    assert_string_equal(rig_processes(rig), "a");
    assert_string_equal(rig_missing(rig), "b");
    assert_int_equal(rig_await(rig, false), 10);
    assert_string_equal(rig_processes(rig), "a,b,c");
}

static void other_versions_and_members_past_the_limit_are_refused(void **state)
{
    struct rig *rig = *state;
    struct actor *future = actor_new(rig, "future", 0);
    future->connection = ++rig->connections;
    struct wire_hello hello = {
        .oldest_version = 2, .newest_version = 3, .name = wire_span_of("future")};
    rig_step(rig, (struct coordinator_event){.type = COORDINATOR_HELLO,
                                             .connection = future->connection,
                                             .hello = &hello});
    assert_true(future->closed);

    rig->settings.member_limit = 1;
    rig_apply_settings(rig);
    assert_false(actor_join(rig, "a", 0)->closed);
    struct actor *b = actor_join(rig, "b", 0);
    assert_true(b->closed && !b->parked);
    assert_int_equal(b->frames[WIRE_REFUSE], 1);
    assert_int_equal(rig->notes[COORDINATOR_NOTE_REFUSED], 2);
}

static void a_failure_is_missing_and_a_doubt_spoils_the_round(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 1);
    a->head.failure = wire_span_of("no memory");
    assert_int_equal(rig_await(rig, true), 0);
    rig_round(rig);
    assert_string_equal(rig_missing(rig), "a");
    assert_int_equal(rig->notes[COORDINATOR_NOTE_NO_REPORT], 1);
    a->head = (struct wire_report){.doubt = wire_span_of("too many gaps")};
    rig_round(rig);
    assert_string_equal(still_text(rig->snapshot, rig->snapshot->untrusted), "a: too many gaps");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(an_application_without_members_is_quiet),
        RIG_TEST(rounds_follow_the_interval),
        RIG_TEST(an_interval_of_zero_waits_for_requests_which_merge),
        RIG_TEST(a_request_during_a_round_is_for_the_next_which_waits_for_judgement),
        RIG_TEST(endless_requests_back_off_and_a_pause_ends_that),
        RIG_TEST(a_frozen_member_is_waited_for_once_and_not_flooded),
        RIG_TEST(the_epoch_jumps_past_an_agent_that_is_ahead),
        RIG_TEST(a_newcomer_is_not_in_the_round_but_a_successor_is_missing_from_it),
        RIG_TEST(other_versions_and_members_past_the_limit_are_refused),
        RIG_TEST(a_failure_is_missing_and_a_doubt_spoils_the_round),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
