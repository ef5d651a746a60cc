/* Steps, the record callback, and the ways in which a cut gives way to the application. */
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "tests/unit/agent/mock_server.h"
#include "tests/unit/test.h"

enum { TELLERS = 3, OPENING = 1000, ROUNDS = 80 };

/* Plain memory, guarded by steps alone: TSan checks that they are enough. */
struct bank {
    still_agent *agent;
    int64_t accounts[TELLERS];
    _Atomic int next_teller;
    _Atomic int transfers;
    _Atomic int stop;
    _Atomic int recordings;
    pthread_mutex_t *lock_in_callback;
    bool endless;
};

static void record_bank(still_record *record, void *context)
{
    struct bank *bank = context;
    bool opening = bank->recordings++ == 0;
    if (bank->lock_in_callback && !opening) {
        pthread_mutex_lock(bank->lock_in_callback);
        pthread_mutex_unlock(bank->lock_in_callback);
        return;
    }
    while (bank->endless && !opening && still_record_total(record, "money", 0) == 0)
        continue;
    for (int i = 0; i < TELLERS; i++)
        still_record_total(record, "money", bank->accounts[i]);
}

static void open_bank(struct mock *mock, struct bank *bank, still_options options)
{
    bank->accounts[0] = OPENING;
    options.record = record_bank;
    options.context = bank;
    options.step_patience_ms = options.step_patience_ms ? options.step_patience_ms : PATIENCE_MS;
    options.record_limit_ms = options.record_limit_ms ? options.record_limit_ms : PATIENCE_MS;
    mock_open(mock, options);
    bank->agent = mock->agent;
}

static void *teller(void *argument)
{
    struct bank *bank = argument;
    int64_t *account = &bank->accounts[bank->next_teller++];
    still_link *link;
    still_link_open(bank->agent, "paris", STILL_FIFO, &link);
    for (int64_t amount = 1; !bank->stop; amount = amount % 50 + 1) {
        char stamp[STILL_STAMP_SIZE];
        still_step_begin(bank->agent);
        *account -= amount;
        int size = still_stamp(link, &(still_cargo){.total = "money", .amount = amount}, stamp,
                               sizeof stamp);
        still_step_end(bank->agent);
        if (still_step_accept(bank->agent, stamp, (size_t)size) == size) {
            *account += amount;
            still_step_end(bank->agent);
            bank->transfers++;
        }
    }
    return NULL;
}

static void no_cut_falls_inside_a_step(void **state)
{
    struct bank bank = {0};
    open_bank(*state, &bank, (still_options){0});
    pthread_t threads[TELLERS];
    for (int i = 0; i < TELLERS; i++)
        assert_int_equal(still_thread_create(bank.agent, &threads[i], NULL, teller, &bank), 0);
    int in_flight = 0;
    for (int round = 0; round < ROUNDS || in_flight == 0; round++) {
        await_count(&bank.transfers, bank.transfers + 1);
        struct wire_report report = mock_round(*state);
        struct wire_books books = read_books(&report, "money");
        assert_int_equal(report.unrecorded, 0);
        assert_true(books.held + books.sent - books.received == OPENING);
        in_flight += books.sent != books.received;
    }
    bank.stop = 1;
    for (int i = 0; i < TELLERS; i++)
        still_thread_join(bank.agent, threads[i], NULL);
    mock_close(*state);
}

struct relay {
    still_agent *agent;
    still_link *link;
    int count;
    _Atomic int accepted;
};

static void *stamp_and_accept(void *argument)
{
    struct relay *relay = argument;
    for (int i = 0; i < relay->count; i++) {
        char stamp[STILL_STAMP_SIZE];
        int size = still_stamp(relay->link, &(still_cargo){.kind = "job"}, stamp, sizeof stamp);
        relay->accepted += still_accept(relay->agent, stamp, sizeof stamp) == size;
    }
    return NULL;
}

/* With a COLLECT in each round, so that the loop wants the stream too. */
static struct wire_inbound collect_only_stream(struct mock *mock)
{
    struct wire_report report = mock_round(mock);
    struct wire_reader reader = wire_reader_of(report.sections[WIRE_INBOUND]);
    struct wire_inbound inbound = {0};
    assert_true(wire_read_inbound(&reader, &inbound));
    struct wire_writer frame = {0};
    size_t start = wire_frame_begin(&frame, WIRE_COLLECT);
    wire_write_number(&frame, mock->epoch);
    wire_write_number(&frame, 0);
    wire_write_collect(&frame, &(struct wire_collect){inbound.stream, WIRE_COLLECT_ORPHAN, 0, {0}});
    wire_frame_end(&frame, start);
    mock_send(mock, &frame);
    mock_expect(mock, WIRE_COLLECTED);
    return inbound;
}

static void a_stream_that_one_thread_has_made_its_own_can_still_be_shared(void **state)
{
    struct mock *mock = *state;
    mock_open(mock, (still_options){0});
    struct relay relay = {.agent = mock->agent, .count = 20000};
    assert_int_equal(still_link_open(mock->agent, "paris", 0, &relay.link), 0);
    stamp_and_accept(&relay);
    pthread_t threads[TELLERS];
    for (int i = 0; i < TELLERS; i++)
        pthread_create(&threads[i], NULL, stamp_and_accept, &relay);
    int total = relay.count * (TELLERS + 1);
    for (int left = PATIENCE_MS, received = 0; received != total; left--) {
        struct wire_inbound inbound = collect_only_stream(mock);
        received = (int)inbound.received.messages;
        wire_inbound_free(&inbound);
        assert_true(left > 0 && received <= total);
    }
    for (int i = 0; i < TELLERS; i++)
        pthread_join(threads[i], NULL);
    assert_int_equal(relay.accepted, total);
}

static void a_step_that_never_ends_costs_the_balances_and_one_pause(void **state)
{
    enum { STEP_PATIENCE_MS = 300 };
    struct bank bank = {0};
    open_bank(*state, &bank, (still_options){.step_patience_ms = STEP_PATIENCE_MS});
    still_step_begin(bank.agent);
    still_lock_wait(bank.agent, "x");
    struct wire_report report = mock_round(*state);
    assert_true(report.unrecorded & WIRE_UNRECORDED_TOTALS);
    assert_true(span_has(report.unrecorded_reason, "step_patience_ms"));
    assert_int_equal(read_task(&report, "main").head.state, WIRE_WAITING);
    assert_true(report.pause_us >= (STEP_PATIENCE_MS - 1) * UINT64_C(1000));

    /* Were steps held again, no round could ever be quicker than the patience. */
    for (int left = 20; report.pause_us >= (STEP_PATIENCE_MS - 1) * UINT64_C(1000); left--) {
        assert_true(left > 0);
        report = mock_round(*state);
        assert_true(report.unrecorded & WIRE_UNRECORDED_TOTALS);
    }
    assert_int_equal(bank.recordings, 1);
    still_step_end(bank.agent);
    assert_int_equal(mock_round(*state).unrecorded, 0);
    mock_close(*state);
}

static void a_callback_that_hangs_holds_up_neither_steps_nor_reports(void **state)
{
    pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    struct bank bank = {.lock_in_callback = &lock};
    open_bank(*state, &bank, (still_options){.record_limit_ms = 50});
    pthread_mutex_lock(&lock);
    mock_start(*state);
    await_count(&bank.recordings, 2);
    still_step_begin(bank.agent);
    still_step_end(bank.agent);
    assert_true(span_has(mock_report(*state).unrecorded_reason, "record_limit_ms"));
    assert_true(span_has(mock_round(*state).unrecorded_reason, "record_limit_ms"));
    assert_int_equal(bank.recordings, 2);

    pthread_mutex_unlock(&lock);
    for (int left = PATIENCE_MS; mock_round(*state).unrecorded != 0; left--)
        assert_true(left > 0);
    mock_close(*state);
}

static void a_callback_that_goes_on_too_long_is_told_to_stop(void **state)
{
    struct bank bank = {.endless = true};
    open_bank(*state, &bank, (still_options){.record_limit_ms = 400});
    assert_true(span_has(mock_round(*state).unrecorded_reason, "record_limit_ms"));
    mock_close(*state);
}

static size_t stamp_from_the_future(uint8_t *bytes, uint64_t epoch, int64_t amount)
{
    struct wire_writer writer = wire_writer_over(bytes, STILL_STAMP_SIZE);
    struct wire_stamp stamp = {.stream = 77, .epoch = epoch, .sequence = epoch, .time = epoch};
    wire_write_stamp_head(&writer, &stamp, true);
    wire_write_item(&writer, &(struct wire_item){WIRE_ITEM_AMOUNT, total_tag("money"), amount, {0}},
                    false);
    return writer.size;
}

static void a_message_from_the_next_epoch_forces_the_cut_before_it_is_seen(void **state)
{
    struct bank bank = {0};
    open_bank(*state, &bank, (still_options){0});
    uint8_t stamp[STILL_STAMP_SIZE];
    size_t size = stamp_from_the_future(stamp, 1, 5);
    still_idle(bank.agent);
    assert_int_equal(still_step_accept(bank.agent, stamp, sizeof stamp), size);
    bank.accounts[0] += 5;
    still_step_end(bank.agent);
    assert_int_equal(still_step_accept(bank.agent, stamp, size), STILL_EDUPLICATE);

    struct wire_report report = mock_round(*state);
    assert_true(read_books(&report, "money").held == OPENING);
    assert_true(read_books(&report, "money").received == 0);
    assert_int_equal(read_task(&report, "main").head.state, WIRE_IDLE);
    report = mock_round(*state);
    assert_int_equal(report.unrecorded, 0);
    assert_true(read_books(&report, "money").received == 5);
    assert_int_equal(read_task(&report, "main").head.state, WIRE_ACTIVE);

    size = stamp_from_the_future(stamp, 3, 7);
    still_step_begin(bank.agent);
    assert_int_equal(still_accept(bank.agent, stamp, size), size);
    still_step_end(bank.agent);
    report = mock_round(*state);
    assert_true(span_has(report.unrecorded_reason, "inside a step"));
    assert_true(read_books(&report, "money").received == 5);
    mock_close(*state);
}

static void amounts_move_only_inside_a_step(void **state)
{
    struct bank bank = {0};
    open_bank(*state, &bank, (still_options){0});
    still_link *link;
    assert_int_equal(still_link_open(bank.agent, "rome", 0, &link), 0);
    uint8_t stamp[STILL_STAMP_SIZE];
    still_cargo cargo = {.total = "money", .amount = 25};
    assert_int_equal(still_stamp(link, &cargo, stamp, sizeof stamp), STILL_ENOSTEP);
    assert_int_equal(still_mint(bank.agent, "money", 1), STILL_ENOSTEP);
    still_step_begin(bank.agent);
    int size = still_stamp(link, &cargo, stamp, sizeof stamp);
    assert_int_equal(still_mint(bank.agent, "money", 3), 0);
    assert_int_equal(still_burn(bank.agent, "money", 2), 0);
    still_step_end(bank.agent);
    assert_in_range(size, 1, 16);
    assert_int_equal(still_accept(bank.agent, stamp, (size_t)size), STILL_ENOSTEP);
    assert_int_equal(still_accept(bank.agent, stamp, (size_t)size - 1), STILL_ESTAMP);

    struct wire_report report = mock_round(*state);
    struct wire_books books = read_books(&report, "money");
    assert_true(books.sent == 25 && books.received == 0 && books.minted == 3 && books.burned == 2);
    mock_close(*state);
}

static void money_from_an_unwatched_process_is_not_blamed_on_its_receiver(void **state)
{
    struct bank bank = {0};
    open_bank(*state, &bank, (still_options){0});
    uint8_t stamp[STILL_STAMP_SIZE];
    int size = still_stamp(NULL, &(still_cargo){.kind = "hello"}, stamp, sizeof stamp);
    assert_int_equal(still_accept(bank.agent, stamp, sizeof stamp), size);
    assert_int_equal(mock_round(*state).unrecorded, 0);
    size = still_stamp(NULL, &(still_cargo){.total = "money", .amount = 5}, stamp, sizeof stamp);
    assert_int_equal(still_step_accept(bank.agent, stamp, sizeof stamp), size);
    still_step_end(bank.agent);
    assert_true(span_has(mock_round(*state).unrecorded_reason, "not watched"));
    mock_close(*state);
}

/* It cannot be undone, so it comes last. */
static void cuts_hold_where_membarrier_is_forbidden(void **state)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_membarrier, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | ENOSYS),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){4, filter}) != 0)
        skip();
    no_cut_falls_inside_a_step(state);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        MOCK_TEST(no_cut_falls_inside_a_step),
        MOCK_TEST(a_stream_that_one_thread_has_made_its_own_can_still_be_shared),
        MOCK_TEST(a_step_that_never_ends_costs_the_balances_and_one_pause),
        MOCK_TEST(a_callback_that_hangs_holds_up_neither_steps_nor_reports),
        MOCK_TEST(a_callback_that_goes_on_too_long_is_told_to_stop),
        MOCK_TEST(a_message_from_the_next_epoch_forces_the_cut_before_it_is_seen),
        MOCK_TEST(amounts_move_only_inside_a_step),
        MOCK_TEST(money_from_an_unwatched_process_is_not_blamed_on_its_receiver),
        MOCK_TEST(cuts_hold_where_membarrier_is_forbidden),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
