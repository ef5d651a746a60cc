/* Tasks, waits and recorded state in the snapshot, and confirming. */
#include "tests/unit/server_core/rig.h"

#include "agents/wire/counted.h"

static struct wire_resource on(enum wire_resource_type type, const char *name)
{
    return (struct wire_resource){.type = type, .name = wire_span_of(name)};
}

static void hold_and_wait(struct actor *actor, uint64_t changes, const char *held,
                          const char *wanted)
{
    struct wire_resource hold = on(WIRE_LOCK, held), condition = on(WIRE_LOCK, wanted);
    wire_writer_reset(&actor->tasks);
    actor_add_task(actor, (struct wire_task){.id = 9, .changes = changes}, &hold, &condition);
    actor_add_task(actor, (struct wire_task){.id = 2, .name = wire_span_of("other")}, NULL, NULL);
}

static const char *text(const struct rig *rig, still_name name)
{
    return still_text(rig->snapshot, name);
}

static void a_deadlock_is_found_only_once_it_is_confirmed(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 0);
    struct actor *b = actor_join(rig, "b", 0);
    hold_and_wait(a, 1, "x", "y");
    hold_and_wait(b, 1, "y", "x");
    rig_round(rig);
    assert_string_equal(rig_verdict(rig, "deadlock"), "unknown");
    assert_false(rig->snapshot->tasks[1].unconfirmed);
    hold_and_wait(b, 2, "y", "x");
    assert_int_equal(rig_await(rig, false), 10);
    assert_string_equal(rig_verdict(rig, "deadlock"), "unknown");
    assert_int_equal(rig_await(rig, false), 10);
    assert_string_equal(rig_verdict(rig, "deadlock"), "found");

    actor_crash(b);
    hold_and_wait(actor_join(rig, "b", 0), 2, "y", "x");
    rig_round(rig);
    assert_string_equal(rig_verdict(rig, "deadlock"), "unknown");
}

static void one_that_left_holds_nothing(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 0);
    struct actor *b = actor_join(rig, "b", 0);
    hold_and_wait(a, 1, "x", "y");
    hold_and_wait(b, 1, "y", "x");
    actor_leave(b);
    rig_round(rig);
    assert_int_equal(rig->snapshot->hold_count, 1);
    assert_string_equal(rig_verdict(rig, "deadlock"), "clear");
}

/* It has sent `sent` messages, which it shows under two keys, and waits for the peer's third. */
static void wait_counted(struct actor *actor, const char *peer, uint64_t scope, uint64_t sent)
{
    struct wire_writer tallies = {0}, counted = {0};
    wire_write_tally(&tallies, 4, 1);
    wire_write_tally(&tallies, 5, 100);
    wire_write_tally(&tallies, UINT64_MAX, sent - 1);
    wire_write_counted(&counted, &(struct wire_counted){scope, 3, .keys = {UINT64_MAX, 6, 4},
                                                        .tallies = wire_written(&tallies)});
    struct wire_resource condition = on(WIRE_MESSAGE, peer);
    condition.flags = WIRE_COUNTED;
    condition.count = 3;
    condition.counted = wire_written(&counted);
    actor_become(actor, WIRE_WAITING, &condition);
    wire_writer_free(&counted);
    wire_writer_free(&tallies);
}

static void a_counted_wait_is_stuck_only_while_the_peers_tallies_fall_short(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 0);
    struct actor *b = actor_join(rig, "b", 0);
    wait_counted(a, "b", 7, 2);
    wait_counted(b, "a", 7, 2);
    rig_round(rig);
    rig_round(rig);
    assert_string_equal(rig_verdict(rig, "deadlock"), "found");

    wait_counted(b, "a", 7, 3);
    rig_round(rig);
    assert_string_equal(rig_verdict(rig, "deadlock"), "clear");
    assert_int_equal(rig->snapshot->tasks[0].state, STILL_TASK_ACTIVE);
    assert_int_equal(rig->snapshot->tasks[1].state, STILL_TASK_WAITING);

    wait_counted(b, "a", 8, 2);
    rig_round(rig);
    assert_string_equal(rig_verdict(rig, "deadlock"), "clear");

    actor_leave(b);
    rig_round(rig);
    assert_string_equal(rig_verdict(rig, "deadlock"), "clear");
}

static void tasks_with_one_name_are_told_apart(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 0);
    actor_add_task(a, (struct wire_task){.id = 2}, NULL, NULL);
    actor_add_task(a, (struct wire_task){.id = 3, .name = wire_span_of("main#2")}, NULL, NULL);
    actor_join(rig, "b", 0);
    rig_round(rig);
    const char *names[] = {"main#1", "main#2.1", "main#2", "main"};
    for (size_t i = 0; i < 4; i++)
        assert_string_equal(text(rig, rig->snapshot->tasks[i].name), names[i]);
}

static void a_local_lock_has_one_name_whatever_its_labels(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 0);
    struct wire_resource hold = on(WIRE_LOCK, "&table"), condition = on(WIRE_LOCK, "self->mutex");
    hold.address = condition.address = 0xbeef;
    actor_become(a, WIRE_WAITING, &condition);
    actor_add_task(a, (struct wire_task){.id = 2}, &hold, NULL);
    rig_round(rig);
    assert_string_equal(text(rig, rig->snapshot->holds[0].name), "a/table@0xbeef");
    assert_int_equal(rig->snapshot->conditions[0].name, rig->snapshot->holds[0].name);
}

static void a_wait_on_one_that_is_folded_finds_it_done(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 0);
    actor_leave(actor_join(rig, "b", 0));
    rig_round(rig);
    struct wire_resource condition = on(WIRE_MESSAGE, "b");
    actor_become(a, WIRE_WAITING, &condition);
    rig_round(rig);
    rig_round(rig);
    assert_string_equal(rig_processes(rig), "a,b");
    assert_string_equal(rig_verdict(rig, "deadlock"), "found");

    actor_accept(a, 0xfeed0001, 0);
    rig_round(rig);
    assert_string_equal(rig_verdict(rig, "deadlock"), "unknown");
}

static void a_managed_wait_ends_with_its_peer(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 0);
    struct actor *b = actor_join(rig, "b", 0);
    struct wire_resource condition = on(WIRE_MESSAGE, "b");
    condition.flags = WIRE_ENDS_WITH_PEER;
    condition.peer = b->incarnation;
    actor_become(a, WIRE_WAITING, &condition);
    rig_round(rig);
    assert_false(rig->snapshot->tasks[0].timeout);
    actor_leave(b);
    rig_round(rig);
    rig_round(rig);
    assert_true(rig->snapshot->tasks[0].timeout);
    assert_int_equal(coordinator_member_count(rig->coordinator), 2);
    actor_join(rig, "b", 0);
    rig_round(rig);
    assert_true(rig->snapshot->tasks[0].timeout);
}

static void a_window_counts_its_own_stream_alone(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 0);
    actor_become(actor_join(rig, "b", 0), WIRE_DONE, NULL);
    struct wire_outbound *own = actor_open(a, "b", 0);
    struct wire_outbound *other = actor_open(a, "b", 0);
    actor_send(a, own, 0);
    for (int i = 0; i < 3; i++)
        actor_send(a, other, 0);
    struct wire_resource condition = on(WIRE_SPACE, "b");
    condition.size = 2;
    condition.stream = own->stream;
    actor_become(a, WIRE_WAITING, &condition);
    rig_round(rig);
    assert_int_equal(rig->snapshot->conditions[0].size, 5);
    actor_send(a, own, 0);
    rig_round(rig);
    assert_string_equal(rig_verdict(rig, "deadlock"), "found");
}

static void state_that_is_not_json_is_unrecorded(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 0);
    a->head.sections[WIRE_STATE] = wire_span_of("{\"open\":true}");
    rig_round(rig);
    assert_string_equal(text(rig, rig->snapshot->processes[0].state), "{\"open\":true}");
    a->head.sections[WIRE_STATE] = wire_span_of("{open");
    rig_round(rig);
    assert_int_equal(rig->snapshot->processes[0].unrecorded, STILL_UNRECORDED_STATE);
    assert_string_equal(text(rig, rig->snapshot->processes[0].unrecorded_reason),
                        "the recorded state is not valid JSON");
}

static void unrecorded_totals_are_not_given_and_fold_without_blame(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 10);
    a->head.unrecorded = WIRE_UNRECORDED_TOTALS;
    a->books.held = 999;
    rig_round(rig);
    assert_int_equal(rig->snapshot->books_count, 0);
    assert_string_equal(rig_verdict(rig, "totals"), "unknown");
    actor_leave(a);
    rig_round(rig);
    rig_round(rig);
    assert_string_equal(rig_verdict(rig, "totals"), "clear");
}

static void objects_with_one_id_are_merged(void **state)
{
    struct rig *rig = *state;
    struct actor *a = actor_join(rig, "a", 0);
    static const uint8_t objects[] = {1, 'x', 0, 1, 'x', 1, 1, 'y', 1, 'y', 0};
    a->head.sections[WIRE_ROOTS] = wire_span_of("\001x");
    a->head.sections[WIRE_OBJECTS] = (struct wire_span){objects, sizeof objects};
    rig_round(rig);
    assert_int_equal(rig->snapshot->object_count, 2);
    assert_string_equal(rig_verdict(rig, "garbage"), "clear");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_deadlock_is_found_only_once_it_is_confirmed),
        RIG_TEST(one_that_left_holds_nothing),
        RIG_TEST(a_counted_wait_is_stuck_only_while_the_peers_tallies_fall_short),
        RIG_TEST(tasks_with_one_name_are_told_apart),
        RIG_TEST(a_local_lock_has_one_name_whatever_its_labels),
        RIG_TEST(a_wait_on_one_that_is_folded_finds_it_done),
        RIG_TEST(a_managed_wait_ends_with_its_peer),
        RIG_TEST(a_window_counts_its_own_stream_alone),
        RIG_TEST(state_that_is_not_json_is_unrecorded),
        RIG_TEST(unrecorded_totals_are_not_given_and_fold_without_blame),
        RIG_TEST(objects_with_one_id_are_merged),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
