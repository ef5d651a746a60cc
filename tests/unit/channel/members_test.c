/* Members of a group that leave, are restarted, or disagree. None may stall the rest in silence. */
#include "tests/unit/channel/trio.h"

static void the_rest_go_on_after_a_member_leaves(void **state)
{
    struct trio *trio = *state;
    trio_form(trio, STILL_TOTAL, &(still_channel_options){.window = 1});
    multicast_text(trio->groups[PARIS], "farewell");
    node_close(trio->nodes[PARIS]);
    assert_int_equal(try_receive(trio->groups[PARIS], false), STILL_ECLOSED);
    expect_multicast(trio->groups[OSLO], "paris", "farewell");
    expect_multicast(trio->groups[ROME], "paris", "farewell");
    for (int i = 0; i < 3; i++) {
        multicast_text(trio->groups[ROME], "more");
        expect_multicast(trio->groups[OSLO], "rome", "more");
        expect_multicast(trio->groups[ROME], "rome", "more");
    }
}

static void *send_one(void *group)
{
    multicast_text(group, "second");
    return NULL;
}

static void a_send_that_waits_for_a_member_ends_when_it_leaves(void **state)
{
    struct trio *trio = *state;
    trio_form(trio, STILL_CAUSAL, &(still_channel_options){.window = 1});
    multicast_text(trio->groups[OSLO], "first");
    pthread_t thread;
    assert_ok(pthread_create(&thread, NULL, send_one, trio->groups[OSLO]));
    expect_multicast(trio->groups[OSLO], "oslo", "first");
    expect_multicast(trio->groups[PARIS], "oslo", "first");
    node_close(trio->nodes[ROME]);
    expect_multicast(trio->groups[PARIS], "oslo", "second");
    assert_ok(pthread_join(thread, NULL));
}

/* To oslo it is a crash in mid-send: paris's last message reaches only rome. */
static void lose_a_message_with_its_sender(struct trio *trio, still_delivery delivery)
{
    trio_form(trio, delivery, NULL);
    trio_cut_proxy(trio);
    multicast_text(trio->groups[PARIS], "question");
    expect_multicast(trio->groups[ROME], "paris", "question");
    multicast_text(trio->groups[ROME], "answer");
    expect_multicast(trio->groups[ROME], "rome", "answer");

    struct node *predecessor = trio->nodes[PARIS];
    trio->nodes[PARIS] = node_open("paris");
    still_member members[] = {{"oslo", trio->nodes[OSLO]->address},
                              {"paris", NULL},
                              {"rome", trio->nodes[ROME]->address}};
    still_multicast_options options = {0, "trio", delivery, members, TRIO, NULL};
    still_multicast *successor;
    assert_ok(still_multicast_open(trio->nodes[PARIS]->agent, &options, &successor));
    assert_int_equal(try_receive(successor, false), STILL_EGROUP);
    assert_int_equal(still_multicast_send(successor, "", 0, NULL), STILL_EGROUP);
    node_await_log(trio->nodes[PARIS], "a restart cannot rejoin");

    /* The successor stops at the first refusal, so oslo may hear only of the goodbye. */
    node_free(predecessor);
    assert_int_equal(try_receive(trio->groups[OSLO], false), STILL_EGROUP);
}

static void a_lost_cause_is_an_error_and_not_a_wait(void **state)
{
    lose_a_message_with_its_sender(*state, STILL_CAUSAL);
}

static void so_is_a_gap_in_the_total_order(void **state)
{
    lose_a_message_with_its_sender(*state, STILL_TOTAL);
}

static void members_that_disagree_are_both_told(void **state)
{
    struct trio *trio = *state;
    assert_ok(trio_join(trio, OSLO, STILL_TOTAL, NULL));
    assert_ok(trio_join(trio, ROME, STILL_CAUSAL, NULL));
    assert_int_equal(try_receive(trio->groups[OSLO], false), STILL_EGROUP);
    assert_int_equal(try_receive(trio->groups[ROME], false), STILL_EGROUP);
    node_await_log(trio->nodes[OSLO], "group trio: refused by rome");
    node_await_log(trio->nodes[ROME], "group trio: refused by oslo");

    assert_ok(trio_join(trio, PARIS, STILL_TOTAL, NULL));
    assert_int_equal(try_receive(trio->groups[PARIS], false), STILL_EGROUP);
}

static void a_stranger_is_refused_and_does_no_harm(void **state)
{
    struct trio *trio = *state;
    trio_form(trio, STILL_TOTAL, NULL);
    struct node *lima = node_open("lima");
    still_member members[] = {{"lima", NULL}, {"rome", trio->nodes[ROME]->address}};
    still_multicast_options options = {0, "trio", STILL_TOTAL, members, 2, NULL};
    still_multicast *group;
    assert_ok(still_multicast_open(lima->agent, &options, &group));
    assert_int_equal(try_receive(group, false), STILL_EGROUP);
    node_await_log(lima, "other members");
    node_free(lima);
    multicast_text(trio->groups[ROME], "as before");
    expect_multicast(trio->groups[OSLO], "rome", "as before");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        trio_test(the_rest_go_on_after_a_member_leaves),
        trio_test(a_send_that_waits_for_a_member_ends_when_it_leaves),
        trio_test(a_lost_cause_is_an_error_and_not_a_wait),
        trio_test(so_is_a_gap_in_the_total_order),
        trio_test(members_that_disagree_are_both_told),
        trio_test(a_stranger_is_refused_and_does_no_harm),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
