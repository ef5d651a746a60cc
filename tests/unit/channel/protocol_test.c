/* The test plays the other end of a channel, frame by frame. */
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include <stillpoint/multicast.h>

#include "tests/unit/channel/pair.h"

enum { STREAM = 77 };

static struct wire_channel_hello good_hello(void)
{
    return (struct wire_channel_hello){
        .oldest_version = WIRE_CHANNEL_VERSION,
        .newest_version = WIRE_CHANNEL_VERSION,
        .application = wire_span_of("test"),
        .from = wire_span_of("oslo"),
        .to = wire_span_of("rome"),
        .incarnation = STREAM,
        .stream = STREAM,
        .window = {2, 1000},
    };
}

static int greet(struct node *node, struct wire_channel_hello hello)
{
    int socket = socket_connect(node->address);
    struct wire_writer writer = {0};
    wire_write_channel_hello(&writer, &hello);
    socket_send(socket, &writer);
    return socket;
}

static void send_messages(int socket, uint64_t first, uint64_t last)
{
    struct wire_writer writer = {0};
    for (uint64_t sequence = first; sequence <= last; sequence++) {
        struct wire_span payload = {(const uint8_t *)&sequence, sizeof sequence};
        size_t start =
            wire_message_begin(&writer, wire_span_of(""), (struct wire_span){0}, payload);
        struct wire_stamp stamp = {.stream = STREAM, .sequence = sequence, .time = sequence};
        wire_write_stamp_head(&writer, &stamp, false);
        wire_frame_end(&writer, start);
    }
    socket_send(socket, &writer);
}

static void say_goodbye(int socket)
{
    struct wire_writer writer = {0};
    wire_frame_end(&writer, wire_frame_begin(&writer, WIRE_CHANNEL_GOODBYE));
    socket_send(socket, &writer);
}

static void expect_hang_up(int socket, const char *reason)
{
    struct wire_reader fields;
    while (socket_frame(socket, &fields) != 0)
        continue;
    close(socket);
    node_await_log(rome, reason);
}

static void expect_refusal(struct wire_channel_hello hello, const char *reason)
{
    int socket = greet(rome, hello);
    socket_expect(socket, WIRE_CHANNEL_REFUSE);
    expect_hang_up(socket, reason);
}

static void strangers_are_refused_and_both_ends_say_why(void **state)
{
    (void)state;
    struct wire_channel_hello hello = good_hello();
    hello.application = wire_span_of("other");
    expect_refusal(hello, "from oslo: the receiver is not in the application \"other\"");
    hello = good_hello();
    hello.oldest_version = hello.newest_version = WIRE_CHANNEL_VERSION + 1;
    expect_refusal(hello, "speaks only version");

    still_channel *channel;
    assert_ok(still_channel_open(paris->agent, "milan", rome->address, NULL, &channel));
    node_await_log(paris, "was refused: the receiver is \"rome\", not \"milan\"");
}

static void another_protocol_is_cut_off(void **state)
{
    (void)state;
    int socket = socket_connect(rome->address);
    struct wire_writer writer = {0};
    wire_write_bytes(&writer, "GET / HTTP/1.0\r\n\r\n", 18);
    socket_send(socket, &writer);
    expect_hang_up(socket, "impossible size");
}

static void a_sender_past_its_overdraft_is_cut_off(void **state)
{
    (void)state;
    int socket = greet(rome, good_hello());
    send_messages(socket, 1, 4);
    for (struct wire_credit credit = {0}; credit.arrived < 4;) {
        struct wire_reader fields = socket_expect(socket, WIRE_CHANNEL_CREDIT);
        assert_true(wire_read_credit(&fields, &credit));
    }
    send_messages(socket, 5, 5);
    expect_hang_up(socket, "overran its window");
    expect_numbers(rome, 1, 5);
}

static void a_groups_channel_must_keep_to_the_groups_form(void **state)
{
    (void)state;
    char address[STILL_ADDRESS_SIZE];
    int listener = socket_listen(address);
    still_member members[] = {{"oslo", address}, {"rome", NULL}};
    still_multicast_options options = {0, "pair", STILL_CAUSAL, members, 2, NULL};
    still_multicast *group;
    assert_ok(still_multicast_open(rome->agent, &options, &group));
    int from_rome = socket_accept(listener);
    struct wire_reader fields = socket_expect(from_rome, WIRE_CHANNEL_HELLO);
    struct wire_channel_hello hello = good_hello(), heard;
    assert_true(wire_read_channel_hello(&fields, &heard));
    hello.group = wire_span_of("pair");
    hello.roster = heard.roster;

    int socket = greet(rome, hello);
    socket_expect(socket, WIRE_CHANNEL_WELCOME);
    /* Its payload gives the time 0. */
    send_messages(socket, 256, 256);
    expect_hang_up(socket, "malformed message");
    expect_refusal(good_hello(), "not the one that its group has");
    hello.stream++;
    expect_refusal(hello, "not the one that its group has");
    close(from_rome);
    close(listener);
}

static void a_gap_or_an_early_marker_is_cut_off(void **state)
{
    (void)state;
    int socket = greet(rome, good_hello());
    send_messages(socket, 2, 2);
    expect_hang_up(socket, "out of sequence");

    socket = greet(rome, good_hello());
    struct wire_writer writer = {0};
    wire_write_marker(&writer, 1, 1);
    socket_send(socket, &writer);
    expect_hang_up(socket, "marker ahead of its messages");
}

static void a_new_connection_replaces_one_that_seems_alive(void **state)
{
    (void)state;
    int old = greet(rome, good_hello());
    send_messages(old, 1, 2);
    expect_numbers(rome, 1, 3);

    int socket = greet(rome, good_hello());
    struct wire_reader fields = socket_expect(socket, WIRE_CHANNEL_WELCOME);
    struct wire_channel_welcome welcome;
    assert_true(wire_read_channel_welcome(&fields, &welcome));
    assert_int_equal(welcome.credit.arrived, 2);
    send_messages(socket, 3, 3);
    expect_numbers(rome, 3, 4);
    close(socket);
    close(old);
}

/* Shakes hands as a process of its own, and then says goodbye or just hangs up. */
static void visit(unsigned number, bool politely)
{
    char name[32];
    snprintf(name, sizeof name, "worker-%u", number);
    struct wire_channel_hello hello = good_hello();
    hello.from = wire_span_of(name);
    hello.incarnation = hello.stream = STREAM + 1 + number;
    int socket = greet(rome, hello);
    socket_expect(socket, WIRE_CHANNEL_WELCOME);
    if (politely)
        say_goodbye(socket);
    shutdown(socket, SHUT_WR);
    expect_hang_up(socket, "");
}

static void only_the_latest_departures_are_remembered(void **state)
{
    (void)state;
    for (unsigned number = 0; number < LIMIT_ABSENT_PEERS + 2; number++)
        visit(number, true);
    still_message message = {0};
    still_receive_options options = {.from = "worker-5", .nonblocking = true};
    assert_int_equal(still_receive(rome->agent, &options, &message), STILL_EPEER);
    options.from = "worker-0";
    assert_int_equal(still_receive(rome->agent, &options, &message), STILL_EAGAIN);
}

static void a_forgotten_stream_resumes_without_duplicates(void **state)
{
    (void)state;
    int socket = greet(rome, good_hello());
    send_messages(socket, 1, 2);
    expect_numbers(rome, 1, 3);
    shutdown(socket, SHUT_WR);
    expect_hang_up(socket, "");
    for (unsigned number = 0; number < LIMIT_ABSENT_PEERS + 1; number++)
        visit(number, false);

    socket = greet(rome, good_hello());
    struct wire_reader fields = socket_expect(socket, WIRE_CHANNEL_WELCOME);
    struct wire_channel_welcome welcome;
    assert_true(wire_read_channel_welcome(&fields, &welcome));
    assert_int_equal(welcome.credit.arrived, 0);
    send_messages(socket, 1, 3);
    expect_numbers(rome, 3, 4);
    close(socket);
}

static int welcome_sender(int listener, uint64_t arrived)
{
    int socket = socket_accept(listener);
    socket_expect(socket, WIRE_CHANNEL_HELLO);
    struct wire_writer writer = {0};
    wire_write_channel_welcome(
        &writer, &(struct wire_channel_welcome){WIRE_CHANNEL_VERSION, 5, {.arrived = arrived}});
    socket_send(socket, &writer);
    return socket;
}

static void expect_message(int socket, uint64_t sequence, uint64_t epoch)
{
    struct wire_reader fields;
    struct wire_message message;
    struct wire_stamp stamp;
    assert_int_equal(socket_frame(socket, &fields), WIRE_CHANNEL_MESSAGE);
    assert_true(wire_read_message(&fields, &message));
    fields = wire_reader_of(message.stamp);
    assert_true(wire_read_stamp(&fields, &stamp));
    assert_int_equal(stamp.sequence, sequence);
    assert_int_equal(stamp.epoch, epoch);
}

static void expect_marker(int socket, uint64_t epoch, uint64_t count)
{
    struct wire_reader fields;
    uint64_t found[2];
    assert_int_equal(socket_frame(socket, &fields), WIRE_CHANNEL_MARKER);
    assert_true(wire_read_marker(&fields, &found[0], &found[1]));
    assert_int_equal(found[0], epoch);
    assert_int_equal(found[1], count);
}

static void send_marker(int socket, uint64_t epoch)
{
    struct wire_writer writer = {0};
    wire_write_marker(&writer, epoch, 0);
    socket_send(socket, &writer);
}

static void markers_pass_a_full_window_and_only_the_latest_is_repeated(void **state)
{
    (void)state;
    char address[STILL_ADDRESS_SIZE];
    int listener = socket_listen(address);
    still_channel *channel;
    still_channel_options options = {.window = 3};
    assert_ok(still_channel_open(rome->agent, "bern", address, &options, &channel));
    int upstream = greet(rome, good_hello());
    int socket = welcome_sender(listener, 0);

    send_numbers(channel, 0, 2);
    send_marker(upstream, 1);
    expect_message(socket, 1, 0);
    expect_message(socket, 2, 0);
    expect_marker(socket, 1, 2);
    send_marker(upstream, 2);
    expect_marker(socket, 2, 2);
    send_numbers(channel, 2, 3);
    expect_message(socket, 3, 2);

    close(socket);
    socket = welcome_sender(listener, 1);
    expect_message(socket, 2, 0);
    expect_marker(socket, 2, 2);
    expect_message(socket, 3, 2);
    send_numbers(channel, 3, 4);
    send_marker(upstream, 3);
    expect_message(socket, 4, 2);
    expect_marker(socket, 3, 4);

    say_goodbye(socket);
    node_await_log(rome, "3 messages may be lost");
    node_close(rome);
    close(socket);
    close(upstream);
    close(listener);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        pair_test(strangers_are_refused_and_both_ends_say_why),
        pair_test(another_protocol_is_cut_off),
        pair_test(a_sender_past_its_overdraft_is_cut_off),
        pair_test(a_groups_channel_must_keep_to_the_groups_form),
        pair_test(a_gap_or_an_early_marker_is_cut_off),
        pair_test(a_new_connection_replaces_one_that_seems_alive),
        pair_test(only_the_latest_departures_are_remembered),
        pair_test(a_forgotten_stream_resumes_without_duplicates),
        pair_test(markers_pass_a_full_window_and_only_the_latest_is_repeated),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
