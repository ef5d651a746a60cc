/* What channels make an agent report. The test plays the server. */
#include <unistd.h>

#include "agents/wire/report.h"
#include "tests/unit/channel/pair.h"
#include "tests/unit/channel/trio.h"

struct session {
    int socket;
    uint64_t incarnation;
    uint64_t epoch;
    struct wire_report report;
};

static struct session admit(struct node *node)
{
    struct session session = {.socket = socket_accept(node->server)};
    struct wire_reader fields = socket_expect(session.socket, WIRE_HELLO);
    struct wire_hello hello;
    assert_true(wire_read_hello(&fields, &hello));
    session.incarnation = hello.incarnation;
    struct wire_writer writer = {0};
    wire_write_welcome(
        &writer, &(struct wire_welcome){.version = WIRE_VERSION, .frame_limit = LIMIT_FRAME_BYTES});
    socket_send(session.socket, &writer);
    return session;
}

static void take_report(struct session *session)
{
    struct wire_writer writer = {0};
    wire_write_epoch_frame(&writer, WIRE_START, ++session->epoch);
    socket_send(session->socket, &writer);
    struct wire_reader fields = socket_expect(session->socket, WIRE_REPORT);
    assert_true(wire_read_report(&fields, &session->report));
}

/* Runs rounds until the job's task is in this state, and returns its condition if it has one. */
static struct wire_resource await_job(struct session *session, enum wire_task_state state,
                                      bool timeout)
{
    for (int turns = 0;; keep_waiting(&turns)) {
        take_report(session);
        struct wire_reader reader = wire_reader_of(session->report.sections[WIRE_TASKS]);
        struct wire_task task;
        while (wire_reader_more(&reader) && wire_read_task(&reader, &task)) {
            struct wire_resource condition = {0};
            for (size_t i = 0; i < task.hold_count + task.condition_count; i++)
                assert_true(wire_read_resource(&reader, &condition));
            if (wire_span_equal(task.name, wire_span_of("job")) && task.state == state &&
                task.timeout == timeout)
                return condition;
        }
    }
}

static void assert_span(struct wire_span span, const char *text)
{
    assert_true(wire_span_equal(span, wire_span_of(text)));
}

static void a_receive_from_anyone_is_idle_unless_it_has_a_timeout(void **state)
{
    (void)state;
    struct session session = admit(rome);
    still_channel *channel = node_channel(paris, rome, NULL);
    const still_receive_options cases[] = {{0}, {.kind = "work"}, {.timeout_ms = PATIENCE_MS}};
    for (size_t i = 0; i < 3; i++) {
        struct job job = {.agent = rome->agent, .options = cases[i]};
        bool timeout = cases[i].timeout_ms > 0;
        job_start(&job);
        struct wire_resource wait =
            await_job(&session, timeout ? WIRE_WAITING : WIRE_IDLE, timeout);
        assert_span(wait.name, timeout ? "*" : "");
        send_text(channel, "work", "");
        assert_ok(job_finish(&job));
    }
    close(session.socket);
}

static void a_receive_from_a_peer_waits_for_that_incarnation(void **state)
{
    (void)state;
    struct session session = admit(rome);
    struct session sender = admit(paris);
    send_text(node_channel(paris, rome, NULL), NULL, "connected");
    expect_text(rome, NULL, NULL, "connected");
    struct job job = {.agent = rome->agent,
                      .options = {.from = "paris", .kind = "reply", .group = "clerks"}};
    job_start(&job);
    struct wire_resource wait = await_job(&session, WIRE_WAITING, false);
    assert_int_equal(wait.type, WIRE_MESSAGE);
    assert_int_equal(wait.flags, WIRE_ENDS_WITH_PEER);
    assert_int_equal(wait.peer, sender.incarnation);
    assert_span(wait.name, "paris");
    assert_span(wait.kind, "reply");
    assert_span(wait.group, "clerks");

    struct node *successor = node_open("paris");
    send_text(node_channel(successor, rome, NULL), "reply", "to another question");
    assert_int_equal(job_finish(&job), STILL_EPEER);
    expect_text(rome, "paris", "reply", "to another question");
    node_free(successor);
    close(sender.socket);
    close(session.socket);
}

static void a_blocked_send_waits_for_fewer_than_are_uncredited(void **state)
{
    (void)state;
    struct session session = admit(paris);
    /* In the first the send blocks; in the second the end of the step; in the third the send. */
    const struct {
        bool in_step;
        uint64_t count;
        uint64_t uncredited;
    } cases[] = {{false, 6, 4}, {true, 6, 6}, {true, 10, 8}};
    for (size_t i = 0; i < 3; i++) {
        struct job job = {
            .agent = paris->agent, .count = cases[i].count, .in_step = cases[i].in_step};
        job.channel = node_channel(paris, rome, &(still_channel_options){.window = 4});
        job_start(&job);
        struct wire_resource wait = await_job(&session, WIRE_WAITING, false);
        assert_int_equal(wait.type, WIRE_SPACE);
        assert_int_equal(wait.flags, WIRE_ENDS_WITH_PEER);
        assert_int_equal(wait.size, cases[i].uncredited);
        assert_int_equal(wait.stream, (uint32_t)(session.incarnation + i));
        assert_span(wait.name, "rome");
        expect_numbers(rome, 0, job.count);
        assert_ok(job_finish(&job));
    }
    close(session.socket);
}

static void *overdraw_both(void *argument)
{
    still_channel **channels = argument;
    still_task_label(paris->agent, &(still_task_labels){.name = "job"});
    still_step_begin(paris->agent);
    for (int i = 0; i < 4; i++)
        still_send(channels[i % 2], "", 0, &(still_cargo){.kind = i % 2 ? "second" : "first"});
    still_step_end(paris->agent);
    return NULL;
}

static void a_step_pays_for_every_channel_that_it_overdrew(void **state)
{
    (void)state;
    struct session session = admit(paris);
    still_channel *channels[2];
    for (int i = 0; i < 2; i++)
        channels[i] = node_channel(paris, rome, &(still_channel_options){.window = 1});
    pthread_t thread;
    assert_ok(pthread_create(&thread, NULL, overdraw_both, channels));
    expect_text(rome, NULL, "first", "");
    expect_text(rome, NULL, "first", "");
    uint32_t second = (uint32_t)(session.incarnation + 1);
    for (int turns = 0; await_job(&session, WIRE_WAITING, false).stream != second;)
        keep_waiting(&turns);
    expect_text(rome, NULL, "second", "");
    expect_text(rome, NULL, "second", "");
    assert_ok(pthread_join(thread, NULL));
    close(session.socket);
}

static void expect_in_flight(struct session *session, uint32_t stream, uint64_t sent,
                             int64_t unread)
{
    struct wire_writer writer = {0};
    size_t start = wire_frame_begin(&writer, WIRE_COLLECT);
    wire_write_number(&writer, session->epoch);
    wire_write_number(&writer, PATIENCE_MS / 2);
    wire_write_collect(&writer, &(struct wire_collect){.stream = stream,
                                                       .flags = WIRE_COLLECT_MARKED,
                                                       .sent = sent,
                                                       .outstanding.messages = unread});
    wire_frame_end(&writer, start);
    socket_send(session->socket, &writer);

    struct wire_reader fields = socket_expect(session->socket, WIRE_COLLECTED);
    struct wire_collected collected = {0};
    assert_int_equal(wire_read_epoch(&fields), session->epoch);
    assert_true(wire_read_collected(&fields, &collected));
    assert_int_equal(collected.flags, WIRE_COLLECTED_CLOSED);
    assert_int_equal(collected.crossing.messages, unread);
    assert_int_equal(collected.lost.messages, 0);
    wire_collected_free(&collected);
}

static void check_unread_messages(struct node *from)
{
    struct session receiver = admit(rome);
    struct session sender = from == rome ? receiver : admit(from);
    still_channel *channel = node_channel(from, rome, NULL);
    send_text(channel, "work", "one");
    send_text(channel, "reply", "yes");
    send_text(channel, "work", "two");
    expect_text(rome, NULL, "reply", "yes");
    take_report(&receiver);
    if (from != rome) {
        take_report(&sender);
        close(sender.socket);
    }
    expect_in_flight(&receiver, (uint32_t)sender.incarnation, 3, 2);
    expect_text(rome, NULL, NULL, "one");
    assert_false(still_accepted_stale(rome->agent));
    close(receiver.socket);
}

static void unread_messages_are_in_flight_even_if_overtaken(void **state)
{
    (void)state;
    check_unread_messages(paris);
}

static void so_are_those_that_a_process_sent_to_itself(void **state)
{
    (void)state;
    check_unread_messages(rome);
}

static void a_message_that_is_held_back_is_in_flight(void **state)
{
    struct trio *trio = *state;
    struct session receiver = admit(trio->nodes[OSLO]);
    struct session sender = admit(trio->nodes[ROME]);
    trio_form(trio, STILL_CAUSAL, NULL);
    trio_cut_proxy(trio);
    multicast_text(trio->groups[PARIS], "question");
    expect_multicast(trio->groups[ROME], "paris", "question");
    multicast_text(trio->groups[ROME], "answer");

    take_report(&receiver);
    take_report(&sender);
    expect_in_flight(&receiver, (uint32_t)sender.incarnation + OSLO, 2, 1);
    assert_int_equal(try_receive(trio->groups[OSLO], true), STILL_EAGAIN);
    proxy_redirect(&trio->proxy, trio->nodes[OSLO]->address);
    expect_multicast(trio->groups[OSLO], "paris", "question");
    expect_multicast(trio->groups[OSLO], "rome", "answer");
    close(sender.socket);
    close(receiver.socket);
}

static void *receive_from_group(void *argument)
{
    struct trio *trio = argument;
    still_message message = {0};
    still_task_label(trio->nodes[OSLO]->agent, &(still_task_labels){.name = "job"});
    assert_ok(still_multicast_receive(trio->groups[OSLO], NULL, &message));
    still_message_free(&message);
    return NULL;
}

static void *send_two_to_group(void *argument)
{
    struct trio *trio = argument;
    still_task_label(trio->nodes[OSLO]->agent, &(still_task_labels){.name = "job"});
    multicast_text(trio->groups[OSLO], "one");
    multicast_text(trio->groups[OSLO], "two");
    return NULL;
}

/* Starts a call that blocks at oslo, and then lets the group form. */
static pthread_t block_while_forming(struct trio *trio, struct session *session,
                                     void *(*call)(void *))
{
    pthread_t thread;
    assert_ok(trio_join(trio, OSLO, STILL_TOTAL, &(still_channel_options){.window = 1}));
    assert_ok(pthread_create(&thread, NULL, call, trio));
    await_job(session, WIRE_WAITING, true);
    assert_ok(trio_join(trio, PARIS, STILL_TOTAL, NULL));
    assert_ok(trio_join(trio, ROME, STILL_TOTAL, NULL));
    return thread;
}

static void a_groups_receiver_is_idle_once_no_refusal_can_wake_it(void **state)
{
    struct trio *trio = *state;
    struct session session = admit(trio->nodes[OSLO]);
    pthread_t thread = block_while_forming(trio, &session, receive_from_group);
    await_job(&session, WIRE_IDLE, false);
    multicast_text(trio->groups[ROME], "work");
    assert_ok(pthread_join(thread, NULL));
    close(session.socket);
}

static void a_multicast_waits_for_each_full_member_in_turn(void **state)
{
    struct trio *trio = *state;
    struct session session = admit(trio->nodes[OSLO]);
    pthread_t thread = block_while_forming(trio, &session, send_two_to_group);
    for (int full = 0; full < TRIO; full++) {
        struct wire_resource wait = {0};
        for (int turns = 0; !wire_span_equal(wait.name, wire_span_of(trio->nodes[full]->name));
             keep_waiting(&turns))
            wait = await_job(&session, WIRE_WAITING, false);
        assert_int_equal(wait.type, WIRE_SPACE);
        assert_int_equal(wait.size, 1);
        expect_multicast(trio->groups[full], "oslo", "one");
    }
    assert_ok(pthread_join(thread, NULL));
    close(session.socket);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        pair_test(a_receive_from_anyone_is_idle_unless_it_has_a_timeout),
        pair_test(a_receive_from_a_peer_waits_for_that_incarnation),
        pair_test(a_blocked_send_waits_for_fewer_than_are_uncredited),
        pair_test(a_step_pays_for_every_channel_that_it_overdrew),
        pair_test(unread_messages_are_in_flight_even_if_overtaken),
        pair_test(so_are_those_that_a_process_sent_to_itself),
        trio_test(a_message_that_is_held_back_is_in_flight),
        trio_test(a_groups_receiver_is_idle_once_no_refusal_can_wake_it),
        trio_test(a_multicast_waits_for_each_full_member_in_turn),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
