/* A group's order and its bounds, on real channels. */
#include <poll.h>

#include "tests/unit/channel/trio.h"

enum { EACH = 150 };

struct record {
    int sender;
    int counts[TRIO]; /* Of each sender's messages: those that had been received, or sent. */
};

struct talker {
    pthread_t sender, receiver;
    still_agent *agent;
    still_multicast *group;
    int index;
    atomic_int received[TRIO];
    char order[TRIO * EACH];
};

static void *talk(void *argument)
{
    struct talker *talker = argument;
    for (int sent = 0; sent < EACH; sent++) {
        struct record record = {.sender = talker->index};
        for (int i = 0; i < TRIO; i++)
            record.counts[i] = i == talker->index ? sent : talker->received[i];
        if (sent % 3 == 0)
            still_step_begin(talker->agent);
        assert_ok(still_multicast_send(talker->group, &record, sizeof record, NULL));
        if (sent % 3 == 0)
            still_step_end(talker->agent);
    }
    return NULL;
}

static void *listen_to_all(void *argument)
{
    struct talker *talker = argument;
    still_message message = {0};
    still_receive_options options = {.timeout_ms = PATIENCE_MS};
    for (int count = 0; count < TRIO * EACH; count++) {
        assert_ok(still_multicast_step_receive(talker->group, &options, &message));
        still_step_end(talker->agent);
        const struct record *record = message.data;
        for (int i = 0; i < TRIO; i++)
            assert_true(talker->received[i] >= record->counts[i]);
        assert_int_equal(talker->received[record->sender]++, record->counts[record->sender]);
        talker->order[count] = (char)record->sender;
    }
    still_message_free(&message);
    return NULL;
}

/* Every queue is full most of the time, and one connection keeps breaking. */
static void converse(struct trio *trio, still_delivery delivery, struct talker *talkers)
{
    proxy_stop(&trio->proxy);
    trio->proxy = (struct proxy){.most_bytes = 1500};
    proxy_start(&trio->proxy, trio->nodes[OSLO]->address);
    for (int i = 0; i < TRIO; i++) {
        struct talker *talker = &talkers[i];
        assert_ok(
            trio_join(trio, i, delivery, &(still_channel_options){.window = 1 + (unsigned)i}));
        talker->agent = trio->nodes[i]->agent;
        talker->group = trio->groups[i];
        talker->index = i;
        assert_ok(pthread_create(&talker->sender, NULL, talk, talker));
        assert_ok(pthread_create(&talker->receiver, NULL, listen_to_all, talker));
    }
    for (int i = 0; i < TRIO; i++) {
        assert_ok(pthread_join(talkers[i].sender, NULL));
        assert_ok(pthread_join(talkers[i].receiver, NULL));
    }
    assert_true(trio->proxy.connections > 2);
}

static void no_message_comes_before_its_causes(void **state)
{
    struct talker talkers[TRIO] = {0};
    converse(*state, STILL_CAUSAL, talkers);
}

static void every_member_sees_one_order(void **state)
{
    struct talker talkers[TRIO] = {0};
    converse(*state, STILL_TOTAL, talkers);
    for (int i = 1; i < TRIO; i++)
        assert_memory_equal(talkers[i].order, talkers[0].order, sizeof talkers[0].order);
}

static void the_order_does_not_wait_for_an_application_that_never_calls(void **state)
{
    struct trio *trio = *state;
    for (int i = 0; i < TRIO; i++)
        assert_ok(trio_join(trio, i, STILL_TOTAL, NULL));
    multicast_text(trio->groups[ROME], "anyone?");
    expect_multicast(trio->groups[ROME], "rome", "anyone?");
}

/* Oslo joins last, so neither sender hears of the other's time through the group. */
static void a_cause_outside_the_group_comes_first_in_total_order(void **state)
{
    struct trio *trio = *state;
    assert_ok(trio_join(trio, ROME, STILL_TOTAL, NULL));
    assert_ok(trio_join(trio, PARIS, STILL_TOTAL, NULL));
    still_channel *telephone = node_channel(trio->nodes[ROME], trio->nodes[PARIS], NULL);
    multicast_text(trio->groups[ROME], "first");
    send_text(telephone, NULL, "your turn");
    expect_text(trio->nodes[PARIS], NULL, NULL, "your turn");
    multicast_text(trio->groups[PARIS], "second");
    assert_ok(trio_join(trio, OSLO, STILL_TOTAL, NULL));
    expect_multicast(trio->groups[OSLO], "rome", "first");
    expect_multicast(trio->groups[OSLO], "paris", "second");
}

static void equal_times_go_by_name(void **state)
{
    struct trio *trio = *state;
    for (int i = ROME; i >= PARIS; i--) {
        assert_ok(trio_join(trio, i, STILL_TOTAL, NULL));
        multicast_text(trio->groups[i], "at time 1");
    }
    assert_ok(trio_join(trio, OSLO, STILL_TOTAL, NULL));
    expect_multicast(trio->groups[ROME], "paris", "at time 1");
    expect_multicast(trio->groups[ROME], "rome", "at time 1");
}

static bool is_readable(struct node *node, int patience_ms)
{
    struct pollfd watch = {.fd = still_inbox_descriptor(node->agent), .events = POLLIN};
    return poll(&watch, 1, patience_ms) == 1;
}

static void one_full_queue_keeps_a_message_from_all(void **state)
{
    struct trio *trio = *state;
    still_multicast **groups = trio->groups;
    for (int i = 0; i < TRIO; i++)
        assert_ok(trio_join(trio, i, STILL_TOTAL,
                            &(still_channel_options){.window = 1, .nonblocking = true}));
    multicast_text(groups[OSLO], "fits");
    expect_multicast(groups[OSLO], "oslo", "fits");
    expect_multicast(groups[PARIS], "oslo", "fits");
    assert_int_equal(still_multicast_send(groups[OSLO], "x", 1, NULL), STILL_EAGAIN);

    expect_multicast(groups[ROME], "oslo", "fits");
    still_cargo text = {.kind = "text"};
    int status;
    do {
        assert_true(is_readable(trio->nodes[OSLO], PATIENCE_MS));
        assert_int_equal(try_receive(groups[OSLO], true), STILL_EAGAIN);
    } while ((status = still_multicast_send(groups[OSLO], "next", 4, &text)) == STILL_EAGAIN);
    assert_ok(status);
    for (int i = 0; i < TRIO; i++)
        expect_multicast(groups[i], "oslo", "next");
}

static void a_plain_receive_leaves_a_groups_message_and_its_signal(void **state)
{
    struct trio *trio = *state;
    struct node *oslo = trio->nodes[OSLO];
    trio_form(trio, STILL_CAUSAL, NULL);
    assert_int_equal(try_receive(trio->groups[OSLO], true), STILL_EAGAIN);
    assert_false(is_readable(oslo, 0));
    multicast_text(trio->groups[ROME], "for the group");
    assert_true(is_readable(oslo, PATIENCE_MS));

    still_message message = {0};
    assert_int_equal(
        still_receive(oslo->agent, &(still_receive_options){.nonblocking = true}, &message),
        STILL_EAGAIN);
    assert_true(is_readable(oslo, 0));
    expect_multicast(trio->groups[OSLO], "rome", "for the group");
    assert_int_equal(try_receive(trio->groups[OSLO], true), STILL_EAGAIN);
    assert_false(is_readable(oslo, 0));
}

static void bad_arguments_are_refused_and_change_nothing(void **state)
{
    still_agent *agent = ((struct trio *)*state)->nodes[ROME]->agent;
    static const still_member members[65] = {
        {"oslo", "127.0.0.1:0"}, {"rome", NULL}, {"rome", NULL}, {"a/b", NULL}};
    const struct {
        still_multicast_options options;
        int status;
    } cases[] = {
        {{1, "g", STILL_TOTAL, members + 1, 1, NULL}, STILL_EVERSION},
        {{0, "", STILL_TOTAL, members + 1, 1, NULL}, STILL_ENAME},
        {{0, "g", 0, members + 1, 1, NULL}, STILL_EINVAL},
        {{0, "g", STILL_TOTAL, NULL, 1, NULL}, STILL_EINVAL},
        {{0, "g", STILL_TOTAL, members, 1, NULL}, STILL_EINVAL},
        {{0, "g", STILL_TOTAL, members, 2, NULL}, STILL_EADDRESS},
        {{0, "g", STILL_TOTAL, members + 1, 2, NULL}, STILL_EINVAL},
        {{0, "g", STILL_TOTAL, members + 2, 2, NULL}, STILL_ENAME},
        {{0, "g", STILL_TOTAL, members, 65, NULL}, STILL_ELIMIT},
        {{0, "g", STILL_TOTAL, members + 1, 1, NULL}, 0},
        {{0, "g", STILL_CAUSAL, members + 1, 1, NULL}, STILL_EINVAL},
    };
    still_multicast *alone = NULL;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        still_multicast *group;
        assert_int_equal(still_multicast_open(agent, &cases[i].options, &group), cases[i].status);
        assert_int_equal(group != NULL, cases[i].status == 0);
        alone = group ? group : alone;
    }
    still_message message = {0};
    assert_int_equal(still_multicast_send(alone, "", 0, &(still_cargo){.total = "gold"}),
                     STILL_EINVAL);
    assert_int_equal(still_multicast_send(alone, "", 0, &(still_cargo){.kind = "\xff"}),
                     STILL_ENAME);
    assert_int_equal(
        still_multicast_receive(alone, &(still_receive_options){.from = "rome"}, &message),
        STILL_EINVAL);
    assert_int_equal(still_multicast_send(NULL, "", 0, NULL), STILL_ECLOSED);
    assert_int_equal(try_receive(NULL, false), STILL_ECLOSED);
    multicast_text(alone, "");
    expect_multicast(alone, "rome", "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        trio_test(no_message_comes_before_its_causes),
        trio_test(every_member_sees_one_order),
        trio_test(the_order_does_not_wait_for_an_application_that_never_calls),
        trio_test(a_cause_outside_the_group_comes_first_in_total_order),
        trio_test(equal_times_go_by_name),
        trio_test(one_full_queue_keeps_a_message_from_all),
        trio_test(a_plain_receive_leaves_a_groups_message_and_its_signal),
        trio_test(bad_arguments_are_refused_and_change_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
