/* Shapes on which a recursive detector would overflow its stack, or a quadratic one never end. */
#include "tests/unit/test.h"

#include <stdlib.h>
#include <string.h>

#include "server/judge/judge.h"
#include "server/snapshot/builder.h"

enum { CHAIN = 300000, CROWD = 100000 };

static still_name numbered(struct snapshot_builder *builder, const char *prefix, unsigned number)
{
    char name[32];
    snprintf(name, sizeof name, "%s%u", prefix, number);
    return snapshot_intern_text(builder, name);
}

static struct snapshot_builder *one_process(void)
{
    struct snapshot_builder *builder = snapshot_builder_new();
    snapshot_add_process(builder, &(still_snapshot_process){.name = numbered(builder, "p", 0)});
    return builder;
}

/* `held` is shared, and `wanted` is waited for unless it is 0. */
static void add_task(struct snapshot_builder *builder, unsigned number, still_name held,
                     still_name wanted)
{
    snapshot_add_task(
        builder, &(still_snapshot_task){.name = numbered(builder, "t", number),
                                        .state = wanted ? STILL_TASK_WAITING : STILL_TASK_ACTIVE});
    if (held)
        snapshot_add_hold(builder, &(still_snapshot_hold){.name = held, .shared = true});
    if (wanted)
        snapshot_add_condition(builder, &(still_snapshot_condition){.name = wanted});
}

static struct judgement *judge(struct snapshot_builder *builder, const char *detector,
                               const char *summary)
{
    still_snapshot *snapshot = snapshot_finish(builder);
    assert_non_null(snapshot);
    struct judgement *judgement =
        judge_run(&(struct judge_detector){.table = judge_find_builtin(detector)}, 1, snapshot);
    snapshot_free(snapshot);
    assert_string_equal(judgement->results[0].summary, summary);
    return judgement;
}

static struct snapshot_builder *chain(bool closed)
{
    struct snapshot_builder *builder = one_process();
    for (unsigned i = 0; i < CHAIN; i++)
        add_task(builder, i, numbered(builder, "l", i),
                 closed || i + 1 < CHAIN ? numbered(builder, "l", (i + 1) % CHAIN) : 0);
    return builder;
}

static void long_chain_is_clear_until_it_closes(void **state)
{
    (void)state;
    judgement_free(judge(chain(false), "deadlock", "no task is stuck"));
    judgement_free(judge(chain(true), "deadlock",
                         "p0/t0, p0/t1, p0/t10, p0/t100 and 299996 more wait for each other"));
}

static void each_of_many_cycles_gets_one_victim(void **state)
{
    (void)state;
    struct snapshot_builder *builder = one_process();
    for (unsigned i = 0; i < CROWD; i++)
        add_task(builder, i, numbered(builder, "l", i), numbered(builder, "l", i ^ 1));
    struct judgement *judgement = judge(
        builder, "deadlock", "p0/t0, p0/t1, p0/t10, p0/t100 and 99996 more wait for each other");
    assert_non_null(strstr(judgement->results[0].explanation,
                           "victims: p0/t0, p0/t10, p0/t100, p0/t1000 and 49996 more."));
    judgement_free(judgement);
}

static void crowd_waits_for_a_lock_that_a_crowd_shares(void **state)
{
    (void)state;
    struct snapshot_builder *builder = one_process();
    still_name lock = numbered(builder, "l", 0);
    for (unsigned i = 0; i < 2 * CROWD; i++)
        add_task(builder, i, i < CROWD ? lock : 0, i < CROWD ? 0 : lock);
    judgement_free(judge(builder, "deadlock", "no task is stuck"));
}

static void crowd_of_upgrades_has_evidence_of_bounded_size(void **state)
{
    (void)state;
    struct snapshot_builder *builder = one_process();
    still_name lock = numbered(builder, "l", 0);
    for (unsigned i = 0; i < 2 * CROWD; i++)
        add_task(builder, i, i < CROWD ? lock : 0, lock);
    struct judgement *judgement =
        judge(builder, "deadlock",
              "p0/t0, p0/t1, p0/t10, p0/t100 and 99996 more wait for each other; 100000 more tasks "
              "are stuck");
    assert_non_null(strstr(judgement->line, "\"more_blockers\":99991}"));
    assert_non_null(strstr(judgement->line, "\"more_tasks\":199000}"));
    assert_true(judgement->line_length < 8000000);
    judgement_free(judgement);
}

static void long_list_is_traced_and_its_garbage_sorted(void **state)
{
    (void)state;
    struct snapshot_builder *builder = one_process();
    snapshot_add_root(builder, numbered(builder, "\xc3\xa9-object-", CROWD));
    for (unsigned i = 0; i < CHAIN; i++) {
        snapshot_add_object(builder, numbered(builder, "\xc3\xa9-object-", i));
        snapshot_add_object_ref(builder, numbered(builder, "\xc3\xa9-object-", i + 1));
    }
    snapshot_add_object(builder, numbered(builder, "z", 0));
    struct judgement *judgement = judge(builder, "garbage",
                                        "z0, \xc3\xa9-object-0, \xc3\xa9-object-1, "
                                        "\xc3\xa9-object-10 and 99997 more are unreachable");
    char *list = strchr(judgement->line, '[') + 1;
    *strchr(list, ']') = '\0';
    const char *previous = "";
    size_t count = 0;
    for (char *name, *rest; (name = strtok_r(count ? NULL : list, "\",", &rest)); count++) {
        assert_true(strcmp(previous, name) < 0);
        previous = name;
    }
    assert_int_equal(count, CROWD + 1);
    judgement_free(judgement);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(long_chain_is_clear_until_it_closes),
        cmocka_unit_test(each_of_many_cycles_gets_one_victim),
        cmocka_unit_test(crowd_waits_for_a_lock_that_a_crowd_shares),
        cmocka_unit_test(crowd_of_upgrades_has_evidence_of_bounded_size),
        cmocka_unit_test(long_list_is_traced_and_its_garbage_sorted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
