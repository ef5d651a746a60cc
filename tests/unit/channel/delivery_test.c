#include <stdatomic.h>
#include <stdlib.h>

#include "tests/unit/channel/pair.h"

static const still_receive_options AT_ONCE = {.nonblocking = true};

static void a_message_gives_its_sender_kind_and_payload(void **state)
{
    (void)state;
    still_channel *channel = node_channel(paris, rome, NULL);
    send_text(channel, "order", "wine");
    assert_ok(still_send(channel, NULL, 0, NULL));
    still_message message = {0};
    assert_ok(still_receive(rome->agent, NULL, &message));
    assert_string_equal(message.from, "paris");
    assert_string_equal(message.kind, "order");
    assert_string_equal(message.data, "wine");
    assert_int_equal(message.size, 4);
    assert_ok(still_receive(rome->agent, NULL, &message));
    assert_string_equal(message.kind, "");
    assert_int_equal(message.size, 0);
    assert_int_equal(still_receive(rome->agent, &AT_ONCE, &message), STILL_EAGAIN);
    still_receive_options briefly = {.timeout_ms = 5};
    assert_int_equal(still_receive(rome->agent, &briefly, &message), STILL_ETIMEDOUT);
    still_message_free(&message);
}

static void order_holds_through_any_window(void **state)
{
    (void)state;
    const still_channel_options windows[] = {{.window = 1}, {.window_bytes = 100}, {0}};
    const uint64_t counts[] = {200, 500, 30000};
    for (size_t i = 0; i < 6; i++) {
        struct node *to = i < 3 ? rome : paris;
        struct job job = {.agent = paris->agent,
                          .channel = node_channel(paris, to, &windows[i % 3]),
                          .count = counts[i % 3]};
        job_start(&job);
        expect_numbers(to, 0, job.count);
        assert_ok(job_finish(&job));
        still_channel_close(job.channel);
    }
}

static void filters_leave_other_messages_in_order(void **state)
{
    (void)state;
    still_channel *channel = node_channel(paris, rome, NULL);
    send_text(node_channel(rome, rome, NULL), "reply", "mine");
    send_text(channel, "work", "one");
    send_text(channel, "work", "two");
    send_text(channel, "reply", "yes");
    send_text(channel, "work", "three");
    expect_text(rome, "paris", "reply", "yes");
    expect_text(rome, NULL, "work", "one");
    expect_text(rome, "paris", NULL, "two");
    expect_text(rome, "paris", NULL, "three");
    expect_text(rome, NULL, NULL, "mine");
}

static void an_unwanted_message_takes_only_its_own_place_in_the_window(void **state)
{
    (void)state;
    still_channel *channel = node_channel(paris, rome, &(still_channel_options){.window = 2});
    send_text(channel, "later", "first");
    for (int i = 0; i < 50; i++) {
        send_text(channel, "now", "next");
        expect_text(rome, NULL, "now", "next");
    }
    expect_text(rome, NULL, NULL, "first");
}

static void the_largest_message_passes_and_a_larger_one_is_refused(void **state)
{
    (void)state;
    still_channel *channel = node_channel(paris, rome, NULL);
    uint32_t *data = malloc(LIMIT_MESSAGE_BYTES + 1);
    assert_non_null(data);
    for (uint32_t i = 0; i < LIMIT_MESSAGE_BYTES / sizeof *data; i++)
        data[i] = i;
    assert_int_equal(still_send(channel, data, LIMIT_MESSAGE_BYTES + 1, NULL), STILL_ELIMIT);
    assert_ok(still_send(channel, data, LIMIT_MESSAGE_BYTES, NULL));
    still_message message = {0};
    assert_ok(still_receive(rome->agent, NULL, &message));
    assert_int_equal(message.size, LIMIT_MESSAGE_BYTES);
    assert_ok(memcmp(message.data, data, LIMIT_MESSAGE_BYTES));
    still_message_free(&message);
    free(data);
}

static void an_amount_needs_a_step_at_both_ends(void **state)
{
    (void)state;
    still_channel *channel = node_channel(paris, rome, NULL);
    still_cargo cargo = {.total = "money", .amount = 25};
    assert_int_equal(still_send(channel, "no", 2, &cargo), STILL_ENOSTEP);
    still_step_begin(paris->agent);
    assert_ok(still_send(channel, "yes", 3, &cargo));
    still_step_end(paris->agent);

    still_message message = {0};
    assert_int_equal(still_receive(rome->agent, NULL, &message), STILL_ENOSTEP);
    assert_ok(still_step_receive(rome->agent, NULL, &message));
    assert_ok(still_burn(rome->agent, "money", 25));
    still_step_end(rome->agent);
    assert_string_equal(message.data, "yes");
    assert_int_equal(still_step_receive(rome->agent, &AT_ONCE, &message), STILL_EAGAIN);
    assert_int_equal(still_burn(rome->agent, "money", 1), STILL_ENOSTEP);
    still_message_free(&message);
}

static void a_step_overdraws_and_may_close_the_channel_before_it_pays(void **state)
{
    (void)state;
    still_channel *channel = node_channel(paris, rome, &(still_channel_options){.window = 4});
    still_step_begin(paris->agent);
    send_numbers(channel, 0, 8);
    still_channel_close(channel);
    still_step_end(paris->agent);
    expect_numbers(rome, 0, 8);
}

static void *echo(void *channel)
{
    still_message message = {0};
    while (still_receive(rome->agent, NULL, &message) == 0)
        still_send(channel, message.data, message.size, &(still_cargo){.kind = "answer"});
    still_message_free(&message);
    return NULL;
}

static void a_call_gets_its_reply(void **state)
{
    (void)state;
    still_channel *channel = node_channel(paris, rome, NULL);
    still_channel *back = node_channel(rome, paris, NULL);
    send_text(back, "news", "not a reply");
    pthread_t thread;
    assert_ok(pthread_create(&thread, NULL, echo, back));
    still_message reply = {0};
    for (int i = 0; i < 300; i++) {
        assert_ok(still_call(channel, "question", &i, sizeof i, "answer", &reply));
        assert_int_equal(*(int *)reply.data, i);
    }
    node_close(rome);
    assert_ok(pthread_join(thread, NULL));
    assert_int_equal(still_call(channel, "question", "", 0, "answer", &reply), STILL_EPEER);
    still_message_free(&reply);
}

enum { THREADS = 3, EACH = 3000 };
static atomic_int seen[EACH];

static void *tally(void *unused)
{
    still_message message = {0};
    while (still_step_receive(rome->agent, NULL, &message) == 0) {
        seen[*(uint64_t *)message.data]++;
        still_step_end(rome->agent);
    }
    still_message_free(&message);
    return unused;
}

static void many_threads_share_a_channel_and_an_inbox(void **state)
{
    (void)state;
    still_channel *channel = node_channel(paris, rome, &(still_channel_options){.window = 64});
    struct job senders[THREADS];
    pthread_t receivers[THREADS];
    for (int i = 0; i < THREADS; i++) {
        senders[i] = (struct job){
            .agent = paris->agent, .channel = channel, .count = EACH, .in_step = i == 0};
        job_start(&senders[i]);
        assert_ok(pthread_create(&receivers[i], NULL, tally, NULL));
    }
    for (int i = 0; i < THREADS; i++)
        assert_ok(job_finish(&senders[i]));
    for (int number = 0, turns = 0; number < EACH; number++)
        while (seen[number] < THREADS)
            keep_waiting(&turns);
    node_close(rome);
    for (int i = 0; i < THREADS; i++)
        assert_ok(pthread_join(receivers[i], NULL));
    for (int number = 0; number < EACH; number++)
        assert_int_equal(seen[number], THREADS);
}

static bool every_second_time(void *calls)
{
    return ++*(int *)calls % 2 == 0;
}

static void a_threads_check_interrupts_its_waits_and_loses_nothing(void **state)
{
    (void)state;
    still_channel *channel = node_channel(paris, rome, &(still_channel_options){.window = 1});
    still_message message = {0};
    int calls = 0;
    still_interrupt_when(every_second_time, &calls);
    assert_int_equal(still_receive(rome->agent, NULL, &message), STILL_ECANCELED);
    still_receive_options patient = {.from = "paris", .timeout_ms = 600000};
    assert_int_equal(still_step_receive(rome->agent, &patient, &message), STILL_ECANCELED);
    send_text(channel, "order", "wine");
    assert_int_equal(still_send(channel, "", 0, NULL), STILL_ECANCELED);
    assert_int_equal(calls, 6);

    still_interrupt_when(NULL, NULL);
    expect_text(rome, "paris", "order", "wine");
    send_text(channel, "order", "oil");
    expect_text(rome, "paris", "order", "oil");
}

static void bad_arguments_are_named(void **state)
{
    (void)state;
    still_agent *agent = paris->agent;
    still_channel *channel;
    still_message message = {0};
    assert_int_equal(still_listen(agent, rome->address, NULL), STILL_EADDRINUSE);
    assert_int_equal(still_listen(agent, "no port", NULL), STILL_EADDRESS);
    assert_int_equal(still_channel_open(agent, "rome", NULL, NULL, &channel), STILL_EADDRESS);
    assert_int_equal(still_channel_open(agent, "a/b", rome->address, NULL, &channel), STILL_ENAME);
    still_channel_options wide = {.window = LIMIT_WINDOW_MESSAGES + 1};
    assert_int_equal(still_channel_open(agent, "paris", NULL, &wide, &channel), STILL_ELIMIT);
    assert_null(channel);
    assert_int_equal(still_send(channel, "", 0, NULL), STILL_ECLOSED);
    assert_int_equal(still_send(node_channel(paris, rome, NULL), NULL, 1, NULL), STILL_EINVAL);
    assert_int_equal(still_receive(NULL, NULL, &message), STILL_ECLOSED);
    assert_int_equal(still_receive(agent, NULL, NULL), STILL_EINVAL);
    assert_int_equal(still_receive(agent, &(still_receive_options){.from = ""}, &message),
                     STILL_ENAME);
}

static void a_struct_of_a_later_version_is_refused_and_nothing_is_sent(void **state)
{
    (void)state;
    still_agent *agent = paris->agent;
    still_channel *self = node_channel(paris, paris, NULL), *channel;
    still_task *task;
    still_link *link;
    assert_ok(still_link_open(agent, "rome", 0, &link));
    char stamp[STILL_STAMP_SIZE];
    still_message message = {0}, later_message = {.version = 1};
    const still_resource lock = {.type = STILL_LOCK, .name = "a"};
    const still_resource later_lock = {.version = 1, .type = STILL_LOCK, .name = "a"};
    const int outcomes[] = {
        still_task_label(agent, &(still_task_labels){.version = 1}),
        still_task_open(agent, &(still_task_labels){.version = 1}, &task),
        still_hold(agent, &(still_resource){.version = 1, .type = STILL_LOCK, .name = "a"}),
        still_release(agent, &later_lock),
        still_wait(agent, &(still_wait_set){.version = 1, .resources = &lock, .count = 1}),
        still_wait(agent, &(still_wait_set){.resources = &later_lock, .count = 1}),
        still_victim_signal(agent, &(still_victim){.version = 1}, 0),
        still_stamp(link, &(still_cargo){.version = 1}, stamp, sizeof stamp),
        still_channel_open(agent, "paris", NULL, &(still_channel_options){.version = 1}, &channel),
        still_send(self, "", 0, &(still_cargo){.version = 1}),
        still_receive(agent, &(still_receive_options){.version = 1}, &message),
        still_receive(agent, NULL, &later_message),
        still_call(self, NULL, "", 0, NULL, &later_message),
    };
    for (size_t i = 0; i < sizeof outcomes / sizeof *outcomes; i++)
        if (outcomes[i] != STILL_EVERSION)
            fail_msg("call %zu gave %d", i, outcomes[i]);
    assert_int_equal(still_call(self, NULL, "", 0, "\xff", &message), STILL_ENAME);
    assert_int_equal(still_receive(agent, &AT_ONCE, &message), STILL_EAGAIN);
    still_link_close(link);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        pair_test(a_message_gives_its_sender_kind_and_payload),
        pair_test(order_holds_through_any_window),
        pair_test(filters_leave_other_messages_in_order),
        pair_test(an_unwanted_message_takes_only_its_own_place_in_the_window),
        pair_test(the_largest_message_passes_and_a_larger_one_is_refused),
        pair_test(an_amount_needs_a_step_at_both_ends),
        pair_test(a_step_overdraws_and_may_close_the_channel_before_it_pays),
        pair_test(a_call_gets_its_reply),
        pair_test(many_threads_share_a_channel_and_an_inbox),
        pair_test(a_threads_check_interrupts_its_waits_and_loses_nothing),
        pair_test(bad_arguments_are_named),
        pair_test(a_struct_of_a_later_version_is_refused_and_nothing_is_sent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
