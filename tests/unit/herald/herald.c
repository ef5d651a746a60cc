/* What the herald tells whom, and when it keeps quiet. */
#include "server/herald/herald.h"

#include "server/snapshot/builder.h"
#include "tests/unit/test.h"

enum { INCARNATION = 0xa1, OBJECTS = 200000 };

static struct snapshot_builder *one_task(uint64_t epoch, uint8_t state, uint64_t changes)
{
    struct snapshot_builder *builder = snapshot_builder_new();
    snapshot_set_head(builder, &(struct snapshot_head){.epoch = epoch});
    snapshot_add_process(builder,
                         &(still_snapshot_process){
                             .name = snapshot_intern_text(builder, "paris"),
                             .incarnation = snapshot_intern_text(builder, "00000000000000a1")});
    snapshot_add_task(builder, &(still_snapshot_task){.name = snapshot_intern_text(builder, "main"),
                                                      .id = 1,
                                                      .state = state,
                                                      .changes = changes});
    return builder;
}

static struct wire_reader compose(struct herald *herald, struct snapshot_builder *builder,
                                  uint64_t incarnation, uint64_t wanted)
{
    struct judge_detector detectors[JUDGE_BUILTIN_COUNT];
    judge_builtins(detectors);
    still_snapshot *snapshot = snapshot_finish(builder);
    struct judgement *judgement = judge_run(detectors, JUDGE_BUILTIN_COUNT, snapshot);
    herald_dismiss_listeners(herald);
    assert_true(herald_add_listener(herald, incarnation, 1, wanted));
    assert_true(herald_compose(herald, snapshot, judgement));
    judgement_free(judgement);
    snapshot_free(snapshot);
    return wire_reader_of(wire_written(&herald->listeners[0].frames));
}

static bool tells_termination(struct herald *herald, uint8_t state, uint64_t changes)
{
    return compose(herald, one_task(1, state, changes), INCARNATION, WIRE_WANTS_TERMINATED).size >
           0;
}

static void termination_is_told_again_only_after_work(void **state)
{
    (void)state;
    struct herald herald = {0};
    assert_false(tells_termination(&herald, STILL_TASK_ACTIVE, 0));
    assert_true(tells_termination(&herald, STILL_TASK_IDLE, 1));
    assert_false(tells_termination(&herald, STILL_TASK_IDLE, 1));
    assert_false(tells_termination(&herald, STILL_TASK_ACTIVE, 2));
    assert_true(tells_termination(&herald, STILL_TASK_IDLE, 3));
    assert_true(tells_termination(&herald, STILL_TASK_IDLE, 5));
    assert_false(tells_termination(&herald, STILL_TASK_IDLE, 5));
    herald_free(&herald);
}

static void only_the_snapshots_incarnation_is_told_and_only_what_it_asked(void **state)
{
    (void)state;
    struct herald herald = {0};
    assert_int_equal(
        compose(&herald, one_task(1, STILL_TASK_IDLE, 1), INCARNATION + 1, WIRE_WANTS_TERMINATED)
            .size,
        0);
    assert_int_equal(
        compose(&herald, one_task(2, STILL_TASK_IDLE, 1), INCARNATION, WIRE_WANTS_GARBAGE).size, 0);
    assert_true(tells_termination(&herald, STILL_TASK_IDLE, 1));
    herald_free(&herald);
}

static void garbage_comes_in_bounded_frames_without_what_is_reachable(void **state)
{
    (void)state;
    struct herald herald = {0};
    struct snapshot_builder *builder = one_task(7, STILL_TASK_ACTIVE, 0);
    snapshot_add_root(builder, snapshot_intern_text(builder, "object-0"));
    char id[32];
    for (unsigned i = 0; i < OBJECTS; i++) {
        snprintf(id, sizeof id, "object-%u", i);
        snapshot_add_object(builder, snapshot_intern_text(builder, id));
    }
    struct wire_reader frames = compose(&herald, builder, INCARNATION, WIRE_WANTS_GARBAGE);
    assert_in_range(frames.size, LIMIT_GARBAGE_BYTES_PER_ROUND,
                    LIMIT_GARBAGE_BYTES_PER_ROUND + LIMIT_NAME_BYTES);
    for (unsigned next = 1; wire_reader_more(&frames);) {
        uint32_t size = wire_read_fixed(&frames, WIRE_FRAME_HEAD_BYTES);
        struct wire_reader frame = wire_reader_of(wire_read_bytes(&frames, size));
        assert_true(size <= LIMIT_NOTICE_BYTES);
        assert_int_equal(wire_read_fixed(&frame, 1), WIRE_GARBAGE);
        assert_int_equal(wire_read_epoch(&frame), 7);
        while (wire_reader_more(&frame)) {
            snprintf(id, sizeof id, "object-%u", next++);
            assert_true(wire_span_equal(wire_read_span(&frame), wire_span_of(id)));
        }
    }
    herald_free(&herald);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(termination_is_told_again_only_after_work),
        cmocka_unit_test(only_the_snapshots_incarnation_is_told_and_only_what_it_asked),
        cmocka_unit_test(garbage_comes_in_bounded_frames_without_what_is_reachable),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
