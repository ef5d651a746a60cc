/* An agent's whole life, once for each of its allocations, which fails. */
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "tests/unit/agent/memory_faults.h"
#include "tests/unit/agent/mock_server.h"
#include "tests/unit/test.h"

enum { OPENING = 100, MINTED = 5, AMOUNT = 7, MESSAGES = 3 };

/* What a report must say, unless it says that it cannot. */
struct life {
    struct mock *mock;
    int64_t balance, minted, sent, received;
    bool waiting;
    uint8_t stamps[MESSAGES][STILL_STAMP_SIZE];
    uint32_t stream;
    int excuses;
};

static void record(still_record *recording, void *context)
{
    const struct life *life = context;
    still_record_total(recording, "money", life->balance);
    still_record_object(recording, "a", (const char *[]){"b"}, 1);
    still_record_root(recording, "a");
    still_record_state(recording, "{}");
}

/* False if the agent hung up instead. */
static bool agent_speaks(struct mock *mock)
{
    assert_int_equal(poll(&(struct pollfd){mock->connection, POLLIN, 0}, 1, PATIENCE_MS), 1);
    if (recv(mock->connection, &(char){0}, 1, MSG_PEEK) == 1)
        return true;
    mock_hang_up(mock);
    return false;
}

/* Unlike mock_send(), it does not mind if the agent has gone. */
static void tell(struct mock *mock, struct wire_writer *frame)
{
    send(mock->connection, frame->bytes, frame->size, MSG_NOSIGNAL);
    wire_writer_free(frame);
}

static void admit(struct mock *mock)
{
    while (mock->connection < 0) {
        assert_int_equal(poll(&(struct pollfd){mock->listener, POLLIN, 0}, 1, PATIENCE_MS), 1);
        mock->connection = accept(mock->listener, NULL, NULL);
        if (!agent_speaks(mock))
            continue;
        mock_expect(mock, WIRE_HELLO);
        struct wire_writer frame = {0};
        wire_write_welcome(&frame, &(struct wire_welcome){WIRE_VERSION, 0, LIMIT_FRAME_BYTES});
        tell(mock, &frame);
    }
}

static void check_tasks(const struct life *life, const struct wire_report *report)
{
    assert_int_equal(read_task(report, "worker").head.state, WIRE_ACTIVE);
    struct read_task branch = read_task(report, "branch");
    assert_int_equal(branch.head.hold_count, 1);
    assert_true(span_is(branch.holds[0].name, "x"));
    assert_int_equal(branch.head.state, life->waiting ? WIRE_WAITING : WIRE_ACTIVE);
    assert_int_equal(branch.head.condition_count, life->waiting);
    assert_true(!life->waiting || span_is(branch.conditions[0].name, "y"));
}

static void check_report(struct life *life, enum wire_frame_type type)
{
    mock_expect(life->mock, type);
    struct wire_report report = read_report(&life->mock->frame, type);
    life->excuses += report.failure.size || report.doubt.size || report.unrecorded;
    if (report.failure.size || report.doubt.size)
        return;
    if (type == WIRE_REPORT)
        check_tasks(life, &report);
    if (!(report.unrecorded & WIRE_UNRECORDED_TOTALS)) {
        struct wire_books books = read_books(&report, "money");
        assert_int_equal(books.sent, life->sent);
        assert_int_equal(books.received, life->received);
        assert_int_equal(books.held, life->balance);
        assert_int_equal(books.opening, OPENING);
        assert_int_equal(books.minted, life->minted);
    }
    if (!(report.unrecorded & WIRE_UNRECORDED_OBJECTS)) {
        assert_true(span_is(report.sections[WIRE_ROOTS], "\1a"));
        assert_true(span_is(report.sections[WIRE_OBJECTS], "\1a\1\1b"));
    }
    if (!(report.unrecorded & WIRE_UNRECORDED_STATE))
        assert_true(span_is(report.sections[WIRE_STATE], "{}"));
}

static void take_round(struct life *life)
{
    spared = true;
    do {
        admit(life->mock);
        struct wire_writer frame = {0};
        wire_write_epoch_frame(&frame, WIRE_START, ++life->mock->epoch);
        tell(life->mock, &frame);
    } while (!agent_speaks(life->mock));
    check_report(life, WIRE_REPORT);
    spared = false;
}

/* The first message was accepted before the cut, the second never is, and the third crossed it. */
static void collect(struct life *life)
{
    spared = true;
    struct wire_collect question = {life->stream, WIRE_COLLECT_FIFO, MESSAGES, {.messages = 2}};
    ledger_entry(&question.outstanding, total_tag("money"))->sum = AMOUNT + AMOUNT;
    struct wire_writer frame = {0};
    size_t start = wire_frame_begin(&frame, WIRE_COLLECT);
    wire_write_number(&frame, life->mock->epoch);
    wire_write_number(&frame, 0);
    wire_write_collect(&frame, &question);
    wire_frame_end(&frame, start);
    ledger_free(&question.outstanding);
    tell(life->mock, &frame);
    if (agent_speaks(life->mock)) {
        struct wire_reader reader = mock_expect(life->mock, WIRE_COLLECTED);
        struct wire_collected answer = {0};
        assert_int_equal(wire_read_epoch(&reader), life->mock->epoch);
        assert_true(wire_read_collected(&reader, &answer));
        if (!(answer.flags & WIRE_COLLECTED_FAILED) && life->excuses == 0) {
            assert_int_equal(ledger_sum(&answer.crossing, total_tag("money")), AMOUNT);
            assert_int_equal(ledger_sum(&answer.lost, total_tag("money")), AMOUNT);
        }
        wire_collected_free(&answer);
    }
    spared = false;
}

static void retire(struct life *life)
{
    spared = true;
    admit(life->mock);
    struct wire_writer frame = {0};
    size_t start = wire_frame_begin(&frame, WIRE_RETIRE);
    wire_write_retire(&frame, &(struct wire_retire){life->stream, .inbound = true});
    wire_write_retire(&frame, &(struct wire_retire){life->stream, .settled.messages = MESSAGES});
    wire_frame_end(&frame, start);
    tell(life->mock, &frame);
    spared = false;
}

static int status_of(int size)
{
    return size < 0 ? size : 0;
}

static void send_messages(struct life *life)
{
    still_agent *agent = life->mock->agent;
    still_cargo cargo = {.total = "money", .amount = AMOUNT};
    still_link *link;
    assert_ok_at_second_try(still_link_open(agent, "paris", STILL_FIFO, &link));
    still_step_begin(agent);
    assert_ok_at_second_try(still_mint(agent, "money", MINTED));
    life->balance += life->minted = MINTED;
    for (int i = 0; i < MESSAGES; i++) {
        assert_ok_at_second_try(
            status_of(still_stamp(link, &cargo, life->stamps[i], STILL_STAMP_SIZE)));
        life->balance -= AMOUNT;
        life->sent += AMOUNT;
    }
    still_step_end(agent);
    still_link_close(link);
    struct wire_reader reader = wire_reader_of((struct wire_span){life->stamps[0], 4});
    life->stream = wire_read_fixed(&reader, 4);
}

static void accept_message(struct life *life, int index)
{
    assert_ok_at_second_try(
        status_of(still_step_accept(life->mock->agent, life->stamps[index], STILL_STAMP_SIZE)));
    life->balance += AMOUNT;
    life->received += AMOUNT;
    life->waiting = false;
    still_step_end(life->mock->agent);
}

static void *work(void *argument)
{
    struct life *life = argument;
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    if (still_mutex_lock(life->mock->agent, &mutex) != 0 ||
        still_mutex_unlock(life->mock->agent, &mutex) != 0)
        abort();
    return NULL;
}

static void *close_agent(void *agent)
{
    still_agent_close(agent);
    return NULL;
}

static void leave(struct life *life)
{
    pthread_t closer;
    assert_int_equal(pthread_create(&closer, NULL, close_agent, life->mock->agent), 0);
    spared = true;
    if (agent_speaks(life->mock))
        check_report(life, WIRE_LEAVE);
    shutdown(life->mock->listener, SHUT_RDWR);
    mock_hang_up(life->mock);
    assert_int_equal(pthread_join(closer, NULL), 0);
}

static void live(struct life *life)
{
    still_options options = {.name = "paris",
                             .server = life->mock->address,
                             .record = record,
                             .context = life,
                             .step_patience_ms = PATIENCE_MS,
                             .record_limit_ms = PATIENCE_MS};
    /* libevent does not say why it failed. */
    int code = still_agent_open(&life->mock->agent, &options);
    if (code == STILL_ENOMEM || code == STILL_ESYSTEM)
        code = still_agent_open(&life->mock->agent, &options);
    assert_int_equal(code, 0);
    still_agent *agent = life->mock->agent;
    pthread_t worker;
    assert_int_equal(still_thread_create(agent, &worker, NULL, work, life), 0);
    assert_int_equal(still_thread_join(agent, worker, NULL), 0);
    still_task *task;
    assert_ok_at_second_try(still_task_label(agent, &(still_task_labels){.name = "worker"}));
    assert_ok_at_second_try(still_task_open(agent, &(still_task_labels){.name = "branch"}, &task));
    still_task_enter(agent, task);
    assert_ok_at_second_try(still_lock_hold(agent, "x"));
    send_messages(life);
    accept_message(life, 0);
    assert_ok_at_second_try(still_lock_wait(agent, "y"));
    life->waiting = true;
    take_round(life);
    accept_message(life, 2);
    collect(life);
    retire(life);
    take_round(life);
    mock_hang_up(life->mock);
    take_round(life);
    assert_ok_at_second_try(still_lock_release(agent, "x"));
    still_task_enter(agent, NULL);
    still_task_close(task);
    leave(life);
}

static void after_any_failed_allocation_a_report_is_right_or_says_why_not(void **state)
{
    bool reached = true;
    long turn = 0;
    int excuses = 0;
    while (reached) {
        spared = true;
        assert_int_equal(mock_set_up(state), 0);
        struct life life = {.mock = *state, .balance = OPENING};
        spared = false;
        doomed = allocations + ++turn;
        live(&life);
        mock_tear_down(state);
        reached = allocations >= doomed;
        assert_true(reached || life.excuses == 0);
        excuses += life.excuses;
    }
    assert_true(turn > 50 && excuses > 0);
}

int main(void)
{
    count_libevent_allocations();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(after_any_failed_allocation_a_report_is_right_or_says_why_not),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
