/* Frames and memories that are malformed. */
#include "tests/unit/server_core/rig.h"

static uint32_t draw(uint64_t *seed, size_t bound)
{
    *seed = *seed * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)((*seed >> 33) % bound);
}

static void a_malformed_report_is_missing_and_disconnected(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 0);
    actor_join(rig, "b", 0);
    wire_write_number(&a->tasks, 2);
    assert_int_equal(rig_await(rig, true), 0);
    assert_string_equal(rig_missing(rig), "a");
    assert_true(a->closed);
    assert_int_equal(rig->notes[COORDINATOR_NOTE_PROTOCOL_ERROR], 1);
}

static void a_stamp_that_does_not_fit_the_question_is_refused(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    struct wire_outbound *stream = actor_open(a, "b", 0);
    actor_send(a, stream, 3);
    actor_cross(b, stream->stream, 2, 3);
    rig_round(rig);
    assert_string_equal(rig_missing(rig), "b");
    assert_true(b->closed);
}

static void an_answer_about_another_stream_is_refused(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    actor_send(a, actor_open(a, "a", 0), 3);
    a->deaf_to_collect = true;
    rig_run(rig, 1000);
    struct wire_writer frame = {0};
    wire_frame_begin(&frame, WIRE_COLLECTED);
    wire_write_number(&frame, 1);
    wire_write_collected(&frame, &(struct wire_collected){.stream = 77});
    actor_say(a, &frame);
    assert_string_equal(rig_missing(rig), "a");
    assert_int_equal(rig->notes[COORDINATOR_NOTE_PROTOCOL_ERROR], 1);
}

static void frames_of_unknown_types_are_ignored(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 0);
    actor_say_epoch(a, WIRE_LEAVE + 9, 1);
    assert_false(a->closed);
}

static void an_epoch_near_the_limit_is_refused(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 0);
    actor_say_epoch(a, WIRE_AHEAD, LIMIT_EPOCH - 1);
    assert_true(a->closed);
    rig_round(rig);
    assert_int_equal(rig->snapshot->epoch, 1);
}

/* The rig checks each snapshot, and each restart checks the memory. */
static void mutated_reports_never_spoil_a_snapshot_or_the_memory(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    struct actor *b = actor_join(rig, "b", 10);
    struct wire_outbound *there = actor_open(a, "b", WIRE_OUTBOUND_FIFO);
    struct wire_outbound *back = actor_open(b, "a", WIRE_OUTBOUND_CLOSED);
    actor_send(a, there, 3);
    actor_send(b, back, 1);
    actor_accept(a, back->stream, 1);
    struct wire_resource hold = {.type = WIRE_LOCK, .name = wire_span_of("&m"), .address = 8};
    struct wire_resource wait = {
        .type = WIRE_SPACE, .name = wire_span_of("b"), .size = 1, .stream = there->stream};
    actor_add_task(a, (struct wire_task){.id = 2}, &hold, &wait);
    a->head.sections[WIRE_STATE] = wire_span_of("{\"a\":1,\"b\":[2]}");
    a->mute = b->deaf_to_collect = true;
    for (uint64_t seed = 1, i = 0; i < 1500; i++) {
        rig_restart(rig);
        actor_connect(a);
        actor_connect(b);
        rig_step(rig, (struct coordinator_event){.type = COORDINATOR_START});
        actor_work(b);
        bool leaves = draw(&seed, 4) == 0;
        a->epoch = b->epoch - leaves;
        struct wire_writer frame = {0};
        actor_write_report(a, leaves ? WIRE_LEAVE : WIRE_REPORT, &frame);
        for (uint32_t left = 1 + draw(&seed, 2); left > 0; left--)
            frame.bytes[9 + draw(&seed, frame.size - 9)] ^= (uint8_t)(1 << draw(&seed, 8));
        actor_say(a, &frame);
        wire_writer_reset(&a->inbox);
        rig_run(rig, 5);
        actor_crash(a);
        actor_crash(b);
    }
    assert_true(rig->snapshot_count >= 1500);
    assert_in_range(rig->notes[COORDINATOR_NOTE_PROTOCOL_ERROR], 150, 1350);
}

static void damaged_or_newer_memory_is_refused(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    actor_send(a, actor_open(a, "b", 0), 3);
    actor_leave(a);
    const char *error;
    for (size_t size = 1; size < rig->memory.size; size++) {
        struct wire_span part = {rig->memory.bytes, size};
        assert_null(coordinator_new(&rig->settings, part, 0, rig->now, &error));
        assert_non_null(strstr(error, "damaged"));
    }
    rig->memory.bytes[0]++;
    assert_null(coordinator_new(&rig->settings, wire_written(&rig->memory), 0, rig->now, &error));
    assert_non_null(strstr(error, "newer"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_malformed_report_is_missing_and_disconnected),
        RIG_TEST(a_stamp_that_does_not_fit_the_question_is_refused),
        RIG_TEST(an_answer_about_another_stream_is_refused),
        RIG_TEST(frames_of_unknown_types_are_ignored),
        RIG_TEST(an_epoch_near_the_limit_is_refused),
        RIG_TEST(mutated_reports_never_spoil_a_snapshot_or_the_memory),
        RIG_TEST(damaged_or_newer_memory_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
