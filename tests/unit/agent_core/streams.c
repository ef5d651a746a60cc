/* One stream between two cores, with the test as the transport and as the server. */
#include <stdlib.h>

#include "agents/core/session.h"
#include "tests/unit/agent_core/reading.h"
#include "tests/unit/test.h"

enum { GRACE_MS = 25, MESSAGES = 400 };

struct pair {
    struct process sender;
    struct process receiver;
    struct outbound *outbound;
    struct session session;
    struct image image;
    uint64_t clock;
    struct wire_writer stamps[MESSAGES];
    size_t sent;
    size_t inbox_first; /* The messages from here to inbox_end wait in the inbox. */
    size_t inbox_end;
    struct wire_collect collect;
    struct wire_collected answer;
};

static void visit_inbox(void *context, uint32_t stream, void (*visit)(struct wire_span, void *),
                        void *argument)
{
    (void)stream;
    struct pair *pair = context;
    for (size_t i = pair->inbox_first; i < pair->inbox_end; i++)
        visit(wire_written(&pair->stamps[i]), argument);
}

/* Frees the frame. */
static int tell(struct pair *pair, struct wire_writer *frame)
{
    wire_writer_reset(&pair->session.out);
    struct wire_span fields = {frame->bytes + WIRE_FRAME_HEAD_BYTES,
                               frame->size - WIRE_FRAME_HEAD_BYTES};
    struct session_effect effect = session_receive(&pair->session, fields, 1000);
    if (effect.type == SESSION_RETIRE)
        process_retire(&pair->receiver, effect.entries);
    wire_writer_free(frame);
    return (int)effect.type;
}

static int set_up(void **state)
{
    struct pair *pair = *state = calloc(1, sizeof *pair);
    process_init(&pair->sender, 100);
    process_init(&pair->receiver, 200);
    session_init(&pair->session, &pair->receiver,
                 &(struct session_shell){.context = pair, .visit_inbox = visit_inbox});
    struct wire_writer frame = {0};
    wire_write_welcome(&frame, &(struct wire_welcome){WIRE_VERSION, 50, LIMIT_FRAME_BYTES});
    assert_int_equal(tell(pair, &frame), SESSION_JOINED);
    return process_open_outbound(&pair->sender, "receiver", 0, &pair->outbound);
}

static int tear_down(void **state)
{
    struct pair *pair = *state;
    for (size_t i = 0; i < MESSAGES; i++)
        wire_writer_free(&pair->stamps[i]);
    wire_collected_free(&pair->answer);
    ledger_free(&pair->collect.outstanding);
    image_free(&pair->image);
    session_free(&pair->session);
    process_free(&pair->receiver);
    process_free(&pair->sender);
    free(pair);
    return 0;
}

static int try_send(struct pair *pair, const still_cargo *cargo, struct wire_writer *writer)
{
    struct wire_stamp stamp;
    int status = outbound_learn(pair->outbound, &pair->sender.labels, cargo);
    return status != 0 ? status
                       : outbound_stamp(pair->outbound, cargo, process_epoch(&pair->sender),
                                        &pair->clock, writer, &stamp);
}

/* Message i carries 2^i, up to the tenth, so that a sum tells which messages it is of. */
static void send_some(struct pair *pair, size_t count)
{
    for (; count > 0; count--, pair->sent++) {
        still_cargo cargo = {.total = "money", .amount = pair->sent < 10 ? 1 << pair->sent : 0};
        assert_int_equal(try_send(pair, &cargo, &pair->stamps[pair->sent]), 0);
    }
}

static struct inbound *inbound_of(struct pair *pair)
{
    return process_inbound(&pair->receiver, pair->outbound->books.stream);
}

static enum acceptance deliver(struct pair *pair, size_t index)
{
    struct wire_reader reader = wire_reader_of(wire_written(&pair->stamps[index]));
    struct wire_stamp stamp;
    assert_true(wire_read_stamp(&reader, &stamp));
    assert_false(process_is_behind(&pair->receiver, stamp.epoch));
    return inbound_accept(inbound_of(pair), &stamp, process_epoch(&pair->receiver));
}

static int start(struct pair *pair, uint64_t epoch)
{
    struct wire_writer frame = {0};
    wire_write_epoch_frame(&frame, WIRE_START, epoch);
    return tell(pair, &frame);
}

/* Both ends cut, the receiver reports, and it is asked for the stream's state. */
static void begin_round(struct pair *pair, uint64_t flags)
{
    uint64_t epoch = process_epoch(&pair->sender) + 1;
    assert_int_equal(start(pair, epoch), SESSION_CUT);
    process_cut(&pair->sender, epoch, 1, &pair->image);
    process_cut(&pair->receiver, epoch, 1, &pair->image);
    assert_true(session_offer(&pair->session, epoch));

    struct wire_collect *collect = &pair->collect;
    collect->stream = pair->outbound->books.stream;
    collect->flags = flags;
    collect->sent = pair->outbound->sent_at_cut;
    ledger_clear(&collect->outstanding);
    ledger_add(&collect->outstanding, &pair->outbound->books.sent, 1);
    ledger_add(&collect->outstanding, &inbound_of(pair)->books.received, -1);
    struct wire_writer frame = {0};
    size_t begun = wire_frame_begin(&frame, WIRE_COLLECT);
    wire_write_number(&frame, epoch);
    wire_write_number(&frame, GRACE_MS);
    wire_write_collect(&frame, collect);
    wire_frame_end(&frame, begun);
    assert_int_equal(tell(pair, &frame), SESSION_COLLECT);
}

/* Asserts whether the answer had to wait out the grace period, and what it says. */
static void end_round(struct pair *pair, bool waits, int crossing, int lost, int written_off)
{
    assert_int_equal(session_collect(&pair->session, 1000 + GRACE_MS - 1), waits);
    assert_false(session_collect(&pair->session, 1000 + GRACE_MS));
    struct wire_reader reader = open_frame(&pair->session.out, WIRE_COLLECTED);
    assert_int_equal(wire_read_epoch(&reader), process_epoch(&pair->receiver));
    assert_true(wire_read_collected(&reader, &pair->answer));
    assert_int_equal((int)ledger_sum(&pair->answer.crossing, total_tag("money")), crossing);
    assert_int_equal((int)ledger_sum(&pair->answer.lost, total_tag("money")), lost);
    assert_int_equal((int)ledger_sum(&pair->answer.written_off, total_tag("money")), written_off);
}

static size_t count_listed(const struct pair *pair)
{
    size_t count = 0;
    struct wire_stamp stamp;
    for (struct wire_reader reader = wire_reader_of(pair->answer.stamps); wire_reader_more(&reader);
         count++)
        assert_true(wire_read_stamp(&reader, &stamp));
    return count;
}

static void only_messages_that_cross_the_cut_are_recorded(void **state)
{
    struct pair *pair = *state;
    send_some(pair, 3);
    deliver(pair, 1);
    begin_round(pair, 0);
    send_some(pair, 1);
    deliver(pair, 3);
    deliver(pair, 2);
    assert_true(session_collect(&pair->session, 1000));
    deliver(pair, 0);
    assert_int_equal(deliver(pair, 0), ACCEPTED_BEFORE);
    end_round(pair, false, 1 + 4, 0, 0);
    assert_int_equal(count_listed(pair), 2);
}

static void a_gap_is_a_loss_only_on_a_fifo_stream(void **state)
{
    struct pair *pair = *state;
    send_some(pair, 3);
    deliver(pair, 0);
    deliver(pair, 2);
    begin_round(pair, 0);
    end_round(pair, true, 0, 0, 0);
    begin_round(pair, WIRE_COLLECT_FIFO);
    end_round(pair, false, 0, 2, 0);
}

static void an_unread_tail_is_not_a_loss_and_earlier_losses_stand(void **state)
{
    struct pair *pair = *state;
    send_some(pair, 2);
    deliver(pair, 1);
    begin_round(pair, WIRE_COLLECT_FIFO);
    end_round(pair, false, 0, 1, 0);
    send_some(pair, 2);
    begin_round(pair, WIRE_COLLECT_FIFO);
    end_round(pair, true, 0, 1, 0);
}

static void a_fifo_stream_that_reorders_is_forgiven_and_no_longer_believed(void **state)
{
    struct pair *pair = *state;
    send_some(pair, 2);
    deliver(pair, 1);
    begin_round(pair, WIRE_COLLECT_FIFO);
    end_round(pair, false, 0, 1, 0);
    assert_int_equal(deliver(pair, 0), ACCEPTED_STALE);
    send_some(pair, 2);
    deliver(pair, 3);
    begin_round(pair, WIRE_COLLECT_FIFO);
    end_round(pair, true, 0, 0, 0);
}

static void a_marker_closes_a_managed_stream_whose_inbox_is_unread(void **state)
{
    struct pair *pair = *state;
    send_some(pair, 3);
    begin_round(pair, WIRE_COLLECT_MARKED);
    send_some(pair, 1);
    pair->inbox_first = 1;
    pair->inbox_end = 4;
    assert_true(session_collect(&pair->session, 1000));
    inbound_mark(inbound_of(pair), 1, 3);
    end_round(pair, false, 2 + 4, 1, 0);
    assert_int_equal(count_listed(pair), 2);
    assert_int_equal(deliver(pair, 1), ACCEPTED);
    assert_int_equal(inbound_of(pair)->books.lost.messages, 1);
}

static void a_written_off_message_that_arrives_is_stale_and_booked(void **state)
{
    struct pair *pair = *state;
    send_some(pair, 3);
    begin_round(pair, WIRE_COLLECT_SETTLE);
    deliver(pair, 2);
    end_round(pair, true, 4, 0, 1 + 2);
    assert_true(pair->answer.flags & WIRE_COLLECTED_SETTLED);
    assert_int_equal(deliver(pair, 1), ACCEPTED_STALE);
    send_some(pair, 1);
    begin_round(pair, 0);
    assert_int_equal(deliver(pair, 3), ACCEPTED);
    end_round(pair, false, 8, 0, 1);
}

static void a_managed_stream_is_not_settled_without_its_marker(void **state)
{
    struct pair *pair = *state;
    send_some(pair, 1);
    begin_round(pair, WIRE_COLLECT_SETTLE | WIRE_COLLECT_MARKED);
    end_round(pair, true, 0, 0, 0);
    assert_int_equal(pair->answer.flags, 0);
}

static void past_the_listing_limit_messages_stay_in_the_sums(void **state)
{
    struct pair *pair = *state;
    send_some(pair, MESSAGES - 1);
    still_cargo reference = {.refs = (const char *[]){"x"}, .ref_count = 1};
    assert_int_equal(try_send(pair, &reference, &pair->stamps[MESSAGES - 1]), 0);
    begin_round(pair, 0);
    for (size_t i = 0; i < MESSAGES; i++)
        deliver(pair, i);
    end_round(pair, false, 1023, 0, 0);
    assert_int_equal(pair->answer.crossing.messages, MESSAGES);
    assert_int_equal(count_listed(pair), LIMIT_RECORDED_MESSAGES + 1);
}

static void a_retired_stream_stays_on_the_books_and_is_recognised(void **state)
{
    struct pair *pair = *state;
    send_some(pair, 2);
    deliver(pair, 0);
    struct wire_writer frame = {0};
    size_t begun = wire_frame_begin(&frame, WIRE_RETIRE);
    wire_write_retire(&frame, &(struct wire_retire){pair->outbound->books.stream, true, {0}});
    wire_frame_end(&frame, begun);
    assert_int_equal(tell(pair, &frame), SESSION_RETIRE);
    process_cut(&pair->receiver, 1, 1, &pair->image);
    assert_int_equal(pair->image.inbound.size, 0);
    assert_true(ledger_sum(&pair->image.received, total_tag("money")) == 1);
    assert_int_equal(deliver(pair, 1), ACCEPTED_STALE);
}

static void a_duplicate_is_known_after_its_stream_is_retired(void **state)
{
    struct pair *pair = *state;
    send_some(pair, 3);
    deliver(pair, 0);
    deliver(pair, 2);
    struct wire_writer entries = {0};
    wire_write_retire(&entries, &(struct wire_retire){pair->outbound->books.stream, true, {0}});
    process_retire(&pair->receiver, wire_written(&entries));
    wire_writer_free(&entries);
    process_cut(&pair->receiver, 1, 1, &pair->image);
    assert_int_equal(deliver(pair, 2), ACCEPTED_BEFORE);
    assert_int_equal(deliver(pair, 1), ACCEPTED_STALE);
}

static void what_an_orphan_did_not_list_is_stale(void **state)
{
    struct pair *pair = *state;
    send_some(pair, 2);
    inbound_mark(inbound_of(pair), 0, 0);
    begin_round(pair, WIRE_COLLECT_ORPHAN);
    pair->inbox_end = 1;
    end_round(pair, true, 1, 0, 0);
    assert_int_equal(deliver(pair, 0), ACCEPTED);
    assert_int_equal(deliver(pair, 1), ACCEPTED_STALE);
}

static void start_with_sender_fenced(struct pair *pair, uint64_t through)
{
    struct wire_writer fences = {0};
    assert_int_equal(start(pair, 1), SESSION_CUT);
    wire_write_fence(&fences, (struct wire_fence){pair->outbound->books.stream - 1, 2, through});
    session_fence(&pair->session, wire_written(&fences));
    wire_writer_free(&fences);
}

static void a_fenced_sender_is_stale_on_a_stream_never_seen(void **state)
{
    struct pair *pair = *state;
    send_some(pair, 1);
    start_with_sender_fenced(pair, 0);
    assert_int_equal(deliver(pair, 0), ACCEPTED_STALE);
    assert_false(process_inbound(&pair->receiver, pair->outbound->books.stream + 1)->retired);
    assert_int_equal(pair->session.started, 1);
}

static void a_fence_on_a_living_sender_lets_later_messages_through(void **state)
{
    struct pair *pair = *state;
    send_some(pair, 2);
    start_with_sender_fenced(pair, 1);
    assert_int_equal(deliver(pair, 0), ACCEPTED_STALE);
    assert_int_equal(deliver(pair, 1), ACCEPTED);
}

static void a_fence_that_comes_too_late_for_the_cut_drops_the_round(void **state)
{
    struct pair *pair = *state;
    send_some(pair, 1);
    process_cut(&pair->receiver, 1, 1, &pair->image);
    assert_int_equal(deliver(pair, 0), ACCEPTED);
    start_with_sender_fenced(pair, 0);
    struct wire_reader reader = open_frame(&pair->session.out, WIRE_AHEAD);
    assert_int_equal(wire_read_epoch(&reader), 2);
    assert_false(session_offer(&pair->session, 1));
}

static void a_stamp_that_fails_books_nothing(void **state)
{
    struct pair *pair = *state;
    uint8_t small[8];
    struct wire_writer writer = wire_writer_over(small, sizeof small);
    still_cargo cargo = {.kind = "transfer", .total = "money", .amount = 5};
    assert_int_equal(try_send(pair, &cargo, &writer), STILL_ESPACE);
    cargo.refs = (const char *[]){"\xff"};
    cargo.ref_count = 1;
    assert_int_equal(try_send(pair, &cargo, &pair->stamps[0]), STILL_ENAME);
    assert_int_equal(try_send(pair, &(still_cargo){.amount = 1}, &pair->stamps[0]), STILL_EINVAL);
    assert_int_equal(pair->stamps[0].size, 0);
    assert_true(ledger_is_zero(&pair->outbound->books.sent));
}

static void an_epoch_that_has_been_passed_is_answered_with_ahead(void **state)
{
    struct pair *pair = *state;
    process_cut(&pair->receiver, 5, 1, &pair->image);
    assert_false(session_offer(&pair->session, 5));
    assert_int_equal(start(pair, 4), SESSION_NOTHING);
    struct wire_reader reader = open_frame(&pair->session.out, WIRE_AHEAD);
    assert_int_equal(wire_read_epoch(&reader), 5);
    /* A cut that a stamp forced is good for the START that follows it, but only once. */
    assert_int_equal(start(pair, 5), SESSION_CUT);
    assert_true(session_offer(&pair->session, 5));
    assert_int_equal(start(pair, 5), SESSION_NOTHING);
    open_frame(&pair->session.out, WIRE_AHEAD);
}

#define PAIR_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        PAIR_TEST(only_messages_that_cross_the_cut_are_recorded),
        PAIR_TEST(a_gap_is_a_loss_only_on_a_fifo_stream),
        PAIR_TEST(an_unread_tail_is_not_a_loss_and_earlier_losses_stand),
        PAIR_TEST(a_fifo_stream_that_reorders_is_forgiven_and_no_longer_believed),
        PAIR_TEST(a_marker_closes_a_managed_stream_whose_inbox_is_unread),
        PAIR_TEST(a_written_off_message_that_arrives_is_stale_and_booked),
        PAIR_TEST(a_managed_stream_is_not_settled_without_its_marker),
        PAIR_TEST(past_the_listing_limit_messages_stay_in_the_sums),
        PAIR_TEST(a_retired_stream_stays_on_the_books_and_is_recognised),
        PAIR_TEST(a_duplicate_is_known_after_its_stream_is_retired),
        PAIR_TEST(what_an_orphan_did_not_list_is_stale),
        PAIR_TEST(a_fenced_sender_is_stale_on_a_stream_never_seen),
        PAIR_TEST(a_fence_on_a_living_sender_lets_later_messages_through),
        PAIR_TEST(a_fence_that_comes_too_late_for_the_cut_drops_the_round),
        PAIR_TEST(a_stamp_that_fails_books_nothing),
        PAIR_TEST(an_epoch_that_has_been_passed_is_answered_with_ahead),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
