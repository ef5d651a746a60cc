/* Matching, collecting, settling and retiring streams. */
#include "tests/unit/server_core/rig.h"

#include <stdio.h>

static void a_balanced_stream_needs_no_collect(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    struct wire_outbound *stream = actor_open(a, "b", 0);
    actor_send(a, stream, 3);
    actor_accept(b, stream->stream, 3);
    rig_round(rig);
    assert_string_equal(rig_channels(rig), "a>b 1/1/0/0/0");
    assert_int_equal(b->frames[WIRE_COLLECT], 0);
    assert_string_equal(rig_verdict(rig, "totals"), "clear");
}

static void what_crosses_the_cut_is_in_flight_and_the_rest_unread(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    actor_become(a, WIRE_IDLE, NULL);
    actor_become(b, WIRE_IDLE, NULL);
    struct wire_outbound *stream = actor_open(a, "b", WIRE_OUTBOUND_FIFO | WIRE_OUTBOUND_MARKED);
    actor_send(a, stream, 3);
    actor_send(a, stream, 4);
    actor_cross(b, stream->stream, 1, 3);
    rig_round(rig);
    assert_int_equal(b->collect_flags, WIRE_COLLECT_FIFO | WIRE_COLLECT_MARKED);
    assert_int_equal(b->collect_grace_ms, 25);
    assert_string_equal(rig_channels(rig), "a>b 2/0/1/1/0");
    assert_int_equal(rig->snapshot->unread_amounts[0].amount, 4);
    assert_string_equal(rig_verdict(rig, "totals"), "clear");
    assert_string_equal(rig_verdict(rig, "termination"), "clear");

    b->deaf_to_collect = true;
    rig_round(rig);
    assert_string_equal(rig_channels(rig), "a>b 2/0/0/2/0");
    assert_string_equal(rig_verdict(rig, "totals"), "clear");
}

static void what_is_absent_when_a_stream_closes_is_lost(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    actor_send(a, actor_open(a, "b", WIRE_OUTBOUND_FIFO | WIRE_OUTBOUND_CLOSED), 3);
    b->closes = true;
    for (int i = 0; i < 3; i++) {
        rig_round(rig);
        assert_string_equal(rig_channels(rig), "a>b 1/0/0/0/1");
        assert_string_equal(rig_verdict(rig, "totals"), "found");
    }
    assert_int_equal(b->frames[WIRE_COLLECT], 1);
}

static void impossible_ledgers_make_the_round_doubtful(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    struct wire_outbound *stream = actor_open(a, "b", 0);
    actor_accept(b, stream->stream, 3);
    rig_round(rig);
    assert_int_equal(rig->snapshot->doubt_count, 1);
    actor_send(a, stream, 4);
    rig_round(rig);
    assert_int_equal(rig->snapshot->doubt_count, 1);
    assert_string_equal(rig_verdict(rig, "totals"), "unknown");
}

static void a_receiver_that_failed_to_record_makes_the_round_doubtful(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    actor_send(a, actor_open(a, "a", 0), 3);
    a->answer_flags = WIRE_COLLECTED_FAILED;
    rig_round(rig);
    assert_int_equal(rig->snapshot->doubt_count, 1);
}

static void two_senders_with_one_id_make_the_round_doubtful(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    actor_open(b, "a", 0)->stream = actor_open(a, "a", 0)->stream;
    rig_round(rig);
    assert_int_equal(rig->snapshot->doubt_count, 1);
}

static void a_message_taken_by_the_wrong_process_makes_the_round_doubtful(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    struct wire_outbound *stream = actor_open(a, "a", 0);
    actor_send(a, stream, 3);
    actor_accept(b, stream->stream, 3);
    rig_round(rig);
    assert_int_equal(rig->snapshot->doubt_count, 1);
}

static void two_names_with_one_tag_make_the_round_doubtful(void **state)
{
    struct rig *rig = *state;
    char name[16];
    unsigned number = 0;
    do
        snprintf(name, sizeof name, "t%u", number++);
    while (wire_tag_of(WIRE_ITEM_AMOUNT, wire_span_of(name)) != money());
    rig->settings.expected_totals = &(struct coordinator_total){name, 0};
    rig->settings.expected_total_count = 1;
    rig_apply_settings(rig);
    actor_join(rig, "a", 10);
    rig_round(rig);
    assert_int_equal(rig->snapshot->doubt_count, 1);
}

static void a_tag_that_nobody_names_is_shown_in_hexadecimal(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    a->books.total = 0xab1;
    rig_round(rig);
    assert_string_equal(still_text(rig->snapshot, rig->snapshot->books[0].total), "#000ab1");
}

static void a_closed_stream_is_dropped_by_its_sender_and_then_its_receiver(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    struct wire_outbound *stream = actor_open(a, "b", WIRE_OUTBOUND_CLOSED);
    actor_send(a, stream, 3);
    actor_accept(b, stream->stream, 3);
    rig_round(rig);
    assert_int_equal(stream->settled.messages, 1);
    assert_int_equal(b->inbound_count, 1);
    rig_round(rig);
    assert_int_equal(b->collect_flags, WIRE_COLLECT_ORPHAN);
    assert_int_equal(b->inbound_count, 0);
    assert_string_equal(rig_channels(rig), "");
    assert_string_equal(rig_verdict(rig, "totals"), "clear");
}

static void a_stream_from_a_missing_member_names_only_that_member(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    actor_crash(a);
    actor_accept(b, (uint32_t)a->incarnation + 1000, 3);
    actor_send(b, actor_open(b, "a", 0), 1);
    actor_open(b, "nobody", 0);
    rig_round(rig);
    assert_string_equal(rig_missing(rig), "a,nobody");
    assert_string_equal(rig_channels(rig), "b>a 1/-/0/0/0,b>nobody 0/-/0/0/0");
}

static void an_unknown_sender_is_missing_until_it_is_forgotten(void **state)
{
    struct rig *rig = *state;
    struct actor *b = actor_join(rig, "b", 10);
    actor_inbound(b, 0xfeed0001);
    rig_round(rig);
    assert_string_equal(rig_missing(rig), "");
    actor_accept(b, 0xfeed0001, 3);
    rig_round(rig);
    assert_string_equal(rig_missing(rig), "(sender feed0001)");
    assert_int_equal(rig_forget(rig, "(sender feed0001)"), COORDINATOR_OK);
    rig_round(rig);
    assert_string_equal(rig_missing(rig), "");
    assert_int_equal(b->inbound_count, 0);
    assert_string_equal(rig_verdict(rig, "totals"), "clear");
}

static void ids_that_wrap_are_traced(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_new(rig, "a", 0);
    a->incarnation = UINT32_MAX - 1;
    actor_connect(a);
    actor_crash(a);
    actor_accept(actor_join(rig, "b", 0), 5, 0);
    rig_round(rig);
    assert_string_equal(rig_missing(rig), "a");
}

static void an_orphan_is_shown_while_messages_are_in_flight(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    actor_become(b, WIRE_IDLE, NULL);
    uint32_t stream = actor_inbound(b, (uint32_t)a->incarnation)->stream;
    actor_cross(b, stream, 1, 3);
    actor_crash(a);
    rig_forget(rig, "a");
    rig_round(rig);
    assert_string_equal(rig_channels(rig), "(departed)>b -/-/1/0/0");
    assert_int_equal(b->collect_grace_ms, 1000);
    assert_string_equal(rig_verdict(rig, "termination"), "clear");
    assert_string_equal(rig_verdict(rig, "totals"), "clear");

    actor_join(rig, "a", 7);
    rig_round(rig);
    assert_string_equal(rig_channels(rig), "a>b -/-/1/0/0");
    b->deaf_to_collect = true;
    rig_round(rig);
    assert_int_equal(rig->snapshot->doubt_count, 1);
    assert_int_equal(b->inbound_count, 1);
}

static void a_managed_stream_is_settled_only_at_its_marker(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    actor_crash(actor_join(rig, "b", 10));
    actor_send(a, actor_open(a, "b", WIRE_OUTBOUND_MARKED), 3);
    struct actor *b = actor_join(rig, "b", 13);
    rig_round(rig);
    assert_int_equal(b->collect_flags, WIRE_COLLECT_MARKED | WIRE_COLLECT_SETTLE);
    assert_int_equal(rig->snapshot->doubt_count, 1);
    b->closes = true;
    rig_round(rig);
    assert_string_equal(rig_channels(rig), "a>b 0/0/0/0/0");
    assert_string_equal(rig_verdict(rig, "totals"), "clear");
}

static void a_sender_that_left_needs_no_marker_to_be_settled(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    actor_crash(actor_join(rig, "b", 10));
    actor_send(a, actor_open(a, "b", WIRE_OUTBOUND_MARKED), 3);
    actor_leave(a);
    actor_join(rig, "b", 13);
    rig_round(rig);
    assert_string_equal(rig_verdict(rig, "totals"), "clear");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_balanced_stream_needs_no_collect),
        RIG_TEST(what_crosses_the_cut_is_in_flight_and_the_rest_unread),
        RIG_TEST(what_is_absent_when_a_stream_closes_is_lost),
        RIG_TEST(impossible_ledgers_make_the_round_doubtful),
        RIG_TEST(a_receiver_that_failed_to_record_makes_the_round_doubtful),
        RIG_TEST(two_senders_with_one_id_make_the_round_doubtful),
        RIG_TEST(a_message_taken_by_the_wrong_process_makes_the_round_doubtful),
        RIG_TEST(two_names_with_one_tag_make_the_round_doubtful),
        RIG_TEST(a_tag_that_nobody_names_is_shown_in_hexadecimal),
        RIG_TEST(a_closed_stream_is_dropped_by_its_sender_and_then_its_receiver),
        RIG_TEST(a_stream_from_a_missing_member_names_only_that_member),
        RIG_TEST(an_unknown_sender_is_missing_until_it_is_forgotten),
        RIG_TEST(ids_that_wrap_are_traced),
        RIG_TEST(an_orphan_is_shown_while_messages_are_in_flight),
        RIG_TEST(a_managed_stream_is_settled_only_at_its_marker),
        RIG_TEST(a_sender_that_left_needs_no_marker_to_be_settled),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
