/* Processes that come or go in the middle of a round, and what their messages do afterwards. */
#include "tests/unit/server_core/rig.h"

/* Starts a round, which stays open until finish_round(). */
static void hold_round(struct rig *rig, struct actor *laggard)
{
    laggard->mute = true;
    rig_step(rig, (struct coordinator_event){.type = COORDINATOR_START});
    laggard->epoch = rig->reply.epoch;
    rig_run(rig, 100);
}

static void finish_round(struct rig *rig, struct actor *laggard)
{
    laggard->mute = false;
    actor_report(laggard);
    rig_run(rig, 1);
    assert_int_equal(rig->snapshot->epoch, laggard->epoch);
}

static void a_crashed_sender_is_fenced_off_until_it_returns(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 0);
    struct actor *b = actor_join(rig, "b", 0);
    actor_crash(b);
    rig_round(rig);
    assert_int_equal(a->fence.count, 0);
    assert_int_equal(rig_forget(rig, "b"), COORDINATOR_OK);
    rig_round(rig);
    assert_true(wire_fence_covers(a->fence, (uint32_t)b->incarnation + 1));
    actor_connect(b);
    rig_round(rig);
    assert_int_equal(a->fence.count, 0);
}

static void forgetting_during_a_round_makes_it_doubtful(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 0);
    actor_crash(actor_join(rig, "b", 0));
    hold_round(rig, a);
    assert_int_equal(rig_forget(rig, "b"), COORDINATOR_OK);
    finish_round(rig, a);
    assert_int_equal(rig->snapshot->doubt_count, 1);
    rig_round(rig);
    assert_int_equal(rig->snapshot->doubt_count, 0);
}

static void what_is_sent_to_one_that_came_and_went_within_a_round_is_lost(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *laggard = actor_join(rig, "laggard", 0);
    struct wire_outbound *stream = actor_open(a, "b", WIRE_OUTBOUND_FIFO);
    actor_send(a, stream, 3);
    hold_round(rig, laggard);
    struct actor *b = actor_join(rig, "b", 0);
    actor_accept(b, stream->stream, 3);
    actor_send(a, stream, 2);
    actor_leave(b);
    finish_round(rig, laggard);
    for (int i = 0; i < 4; i++) {
        rig_round(rig);
        assert_string_equal(rig_verdict(rig, "totals"), "found");
    }
    assert_int_equal(rig->notes[COORDINATOR_NOTE_WRITTEN_OFF], 0);
}

static void a_stream_is_no_orphan_before_its_senders_last_report_stands(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    struct actor *laggard = actor_join(rig, "laggard", 0);
    struct wire_outbound *stream = actor_open(a, "b", 0);
    actor_send(a, stream, 3);
    actor_accept(b, stream->stream, 3);
    hold_round(rig, laggard);
    actor_leave(a);
    actor_join(rig, "a", 7);
    finish_round(rig, laggard);
    rig_round(rig);
    assert_string_equal(rig_channels(rig), "a>b 1/1/0/0/0");
}

static void a_wait_names_a_kind_that_only_a_crashed_sender_knew(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 0);
    struct actor *b = actor_join(rig, "b", 0);
    struct wire_span kind = wire_span_of("verdict");
    struct wire_stamp stamp = {.stream = actor_open(a, "b", 0)->stream, .sequence = 1, .time = 1};
    actor_inbound(b, stamp.stream);
    wire_write_stamp_head(&b->crossing, &stamp, true);
    wire_write_item(
        &b->crossing,
        &(struct wire_item){WIRE_ITEM_KIND, wire_tag_of(WIRE_ITEM_KIND, kind), .amount = 1}, false);
    actor_become(b, WIRE_WAITING,
                 &(struct wire_resource){WIRE_MESSAGE, .name = wire_span_of("a"), .kind = kind});
    actor_crash(a);
    actor_become(actor_join(rig, "a", 0), WIRE_DONE, NULL);
    for (int i = 0; i < 3; i++)
        rig_round(rig);
    assert_string_equal(rig_verdict(rig, "deadlock"), "clear");
}

static void what_was_sent_to_a_forgotten_name_is_fenced_off(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    struct wire_outbound *stream = actor_open(a, "b", 0);
    actor_send(a, stream, 3);
    rig_round(rig);
    assert_int_equal(rig_forget(rig, "b"), COORDINATOR_OK);
    for (int i = 0; i < 3; i++)
        rig_round(rig);
    assert_int_equal(a->fence.first, stream->stream);
    assert_int_equal(a->fence.through, 1);
}

static void a_folded_loss_is_written_off_when_its_receiver_has_a_successor(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    actor_leave(actor_join(rig, "b", 0));
    actor_send(a, actor_open(a, "b", 0), 3);
    actor_leave(a);
    rig_round(rig);
    rig_round(rig);
    assert_string_equal(rig_verdict(rig, "totals"), "found");
    rig_run(rig, 5000);
    rig_restart(rig);
    actor_join(rig, "b", 0);
    rig_round(rig);
    assert_string_equal(rig_verdict(rig, "totals"), "clear");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_crashed_sender_is_fenced_off_until_it_returns),
        RIG_TEST(forgetting_during_a_round_makes_it_doubtful),
        RIG_TEST(what_is_sent_to_one_that_came_and_went_within_a_round_is_lost),
        RIG_TEST(a_stream_is_no_orphan_before_its_senders_last_report_stands),
        RIG_TEST(what_was_sent_to_a_forgotten_name_is_fenced_off),
        RIG_TEST(a_folded_loss_is_written_off_when_its_receiver_has_a_successor),
        RIG_TEST(a_wait_names_a_kind_that_only_a_crashed_sender_knew),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
