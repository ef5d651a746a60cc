/* Broken connections, and peers that leave, restart or fork. */
#include <dirent.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/unit/channel/pair.h"
#include "tests/unit/channel/proxy.h"

static still_channel *channel_through(struct proxy *proxy, const still_channel_options *options)
{
    still_channel *channel;
    proxy_start(proxy, rome->address);
    assert_ok(still_channel_open(paris->agent, "rome", proxy->address, options, &channel));
    return channel;
}

static int receive_from(struct node *node, const char *from)
{
    still_message message = {0};
    still_receive_options options = {.from = from, .timeout_ms = PATIENCE_MS};
    int status = still_receive(node->agent, &options, &message);
    still_message_free(&message);
    return status;
}

static void await_disconnection(struct proxy *proxy)
{
    unsigned before = proxy->connections;
    proxy_redirect(proxy, NULL);
    for (int turns = 0; proxy->connections == before;)
        keep_waiting(&turns);
}

static void broken_connections_lose_and_repeat_nothing(void **state)
{
    (void)state;
    struct proxy proxy = {.most_bytes = 8000};
    struct job job = {.agent = paris->agent, .count = 5000};
    job.channel = channel_through(&proxy, &(still_channel_options){.window = 50});
    job_start(&job);
    expect_numbers(rome, 0, job.count);
    assert_ok(job_finish(&job));
    send_text(job.channel, NULL, "last");
    expect_text(rome, NULL, NULL, "last");
    assert_int_equal(still_channel_lost(job.channel), 0);
    assert_true(proxy.connections > 10);
    node_close(paris);
    proxy_stop(&proxy);
}

static void a_restarted_peer_gets_only_what_was_never_handed_over(void **state)
{
    (void)state;
    struct proxy proxy = {0};
    still_channel *channel = channel_through(&proxy, NULL);
    send_numbers(channel, 0, 3);
    send_text(channel, "probe", "they have arrived");
    expect_text(rome, NULL, "probe", "they have arrived");
    await_disconnection(&proxy);
    send_numbers(channel, 3, 6);

    struct node *successor = node_open("rome");
    proxy_redirect(&proxy, successor->address);
    expect_numbers(successor, 3, 6);
    /* The probe counts too if its credit had not yet come back. */
    assert_in_range(still_channel_lost(channel), 3, 4);
    node_await_log(paris, "may be lost, because it was restarted");
    node_close(paris);
    proxy_stop(&proxy);
    node_free(successor);
}

static void sends_fail_after_a_goodbye_until_a_successor_answers(void **state)
{
    (void)state;
    struct proxy proxy = {0};
    still_channel *channel = channel_through(&proxy, NULL);
    send_numbers(channel, 0, 3);
    send_text(channel, "probe", "they have arrived");
    expect_text(rome, NULL, "probe", "they have arrived");
    node_close(rome);
    node_await_log(paris, "3 messages may be lost, because it left");
    assert_int_equal(still_channel_lost(channel), 3);
    assert_int_equal(still_send(channel, "", 0, NULL), STILL_EPEER);
    assert_int_equal(receive_from(paris, "rome"), STILL_EPEER);

    struct node *successor = node_open("rome");
    proxy_redirect(&proxy, successor->address);
    for (int turns = 0; still_send(channel, "again", 5, NULL) == STILL_EPEER;)
        keep_waiting(&turns);
    expect_text(successor, "paris", NULL, "again");
    assert_int_equal(still_channel_lost(channel), 3);
    node_close(paris);
    proxy_stop(&proxy);
    node_free(successor);
}

static void closing_delivers_everything_before_the_goodbye(void **state)
{
    (void)state;
    still_channel *first = node_channel(paris, rome, NULL);
    send_text(first, NULL, "connected");
    expect_text(rome, NULL, NULL, "connected");
    still_channel *second = node_channel(paris, rome, NULL);
    send_numbers(second, 0, 1000);
    still_channel_close(first);
    still_channel_close(second);
    node_close(paris);
    for (int i = 0; i < 1000; i++)
        assert_ok(receive_from(rome, "paris"));
    assert_int_equal(receive_from(rome, "paris"), STILL_EPEER);
}

static void a_goodbye_ends_a_blocked_send_and_receive(void **state)
{
    (void)state;
    struct job receiver = {.agent = paris->agent, .options.from = "rome"};
    struct job sender = {.agent = paris->agent, .count = 100};
    sender.channel = node_channel(paris, rome, &(still_channel_options){.window = 2});
    job_start(&receiver);
    job_start(&sender);
    expect_numbers(rome, 0, 1);
    node_close(rome);
    assert_int_equal(job_finish(&receiver), STILL_EPEER);
    assert_int_equal(job_finish(&sender), STILL_EPEER);
}

static void closing_the_agent_ends_its_own_blocked_calls(void **state)
{
    (void)state;
    struct job receiver = {.agent = paris->agent};
    struct job sender = {.agent = paris->agent, .count = 100};
    sender.channel = node_channel(paris, rome, &(still_channel_options){.window = 2});
    job_start(&receiver);
    job_start(&sender);
    expect_numbers(rome, 0, 1);
    node_close(paris);
    assert_int_equal(job_finish(&receiver), STILL_ECLOSED);
    assert_int_equal(job_finish(&sender), STILL_ECLOSED);
    assert_int_equal(still_listen(paris->agent, "127.0.0.1:0", NULL), STILL_ECLOSED);
    still_channel_close(sender.channel);
}

static void a_broken_connection_ends_no_receive(void **state)
{
    (void)state;
    struct proxy proxy = {0};
    still_channel *channel = channel_through(&proxy, NULL);
    send_text(channel, NULL, "connected");
    expect_text(rome, NULL, NULL, "connected");
    struct job receiver = {.agent = rome->agent, .options.from = "paris"};
    job_start(&receiver);
    await_disconnection(&proxy);
    send_text(channel, NULL, "still here");
    proxy_redirect(&proxy, rome->address);
    assert_ok(job_finish(&receiver));
    node_close(paris);
    proxy_stop(&proxy);
}

static void a_forked_child_is_shut_out_and_harms_nothing(void **state)
{
    (void)state;
    still_channel *channel = node_channel(paris, rome, NULL);
    send_text(channel, NULL, "before");
    expect_text(rome, NULL, NULL, "before");
    pid_t child = fork();
    if (child == 0) {
        still_message message = {0};
        bool shut_out = still_send(channel, "child", 5, NULL) == STILL_ECLOSED &&
                        still_receive(rome->agent, NULL, &message) == STILL_ECLOSED;
        still_channel_close(channel);
        still_agent_close(paris->agent);
        _exit(!shut_out);
    }
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_ok(status);
    send_text(channel, NULL, "after");
    expect_text(rome, "paris", NULL, "after");
}

static int count_descriptors(void)
{
    DIR *folder = opendir("/proc/self/fd");
    int count = 0;
    while (folder && readdir(folder))
        count++;
    assert_true(folder && closedir(folder) == 0);
    return count;
}

static void closed_channels_give_back_their_sockets(void **state)
{
    (void)state;
    int before = count_descriptors();
    for (int i = 0; i < 100; i++) {
        still_channel *channel = node_channel(paris, rome, NULL);
        send_text(channel, NULL, "once");
        still_channel_close(channel);
        expect_text(rome, NULL, NULL, "once");
    }
    /* Two for the channel that lingers, and one for each agent's connection to its server. */
    for (int turns = 0; count_descriptors() > before + 4;)
        keep_waiting(&turns);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        pair_test(broken_connections_lose_and_repeat_nothing),
        pair_test(a_restarted_peer_gets_only_what_was_never_handed_over),
        pair_test(sends_fail_after_a_goodbye_until_a_successor_answers),
        pair_test(closing_delivers_everything_before_the_goodbye),
        pair_test(a_goodbye_ends_a_blocked_send_and_receive),
        pair_test(closing_the_agent_ends_its_own_blocked_calls),
        pair_test(a_broken_connection_ends_no_receive),
        pair_test(a_forked_child_is_shut_out_and_harms_nothing),
        pair_test(closed_channels_give_back_their_sockets),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
