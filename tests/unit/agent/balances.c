/* Auditing one total with no callback and no link: `total`, `balance` and still_step_stamp(). */
#include <stdio.h>

#include "tests/unit/agent/mock_server.h"
#include "tests/unit/test.h"

enum { OPENING = 1000, PAYERS = 4, PAYEES = 200, PASSES = 3 };

static void open_wallet(struct mock *mock, const int64_t *balance,
                        void (*record)(still_record *, void *))
{
    mock_open(mock, (still_options){.total = "coins",
                                    .balance = balance,
                                    .record = record,
                                    .step_patience_ms = PATIENCE_MS,
                                    .record_limit_ms = PATIENCE_MS});
}

static struct wire_books take_books(struct mock *mock)
{
    struct wire_report report = mock_round(mock);
    assert_int_equal(report.unrecorded, 0);
    return read_books(&report, "coins");
}

/* Those that have all of these flags. */
static int count_links(struct mock *mock, uint64_t flags)
{
    struct wire_report report = mock_round(mock);
    struct wire_reader reader = wire_reader_of(report.sections[WIRE_OUTBOUND]);
    int count = 0;
    struct wire_outbound outbound = {0};
    while (wire_reader_more(&reader) && wire_read_outbound(&reader, &outbound))
        count += (outbound.flags & flags) == flags;
    wire_outbound_free(&outbound);
    return count;
}

static bool in_step(still_agent *agent)
{
    return still_mint(agent, "coins", 0) != STILL_ENOSTEP;
}

static void the_variable_itself_is_read_so_a_wrong_debit_shows(void **state)
{
    struct mock *mock = *state;
    int64_t balance = OPENING;
    open_wallet(mock, &balance, NULL);
    char stamp[STILL_STAMP_SIZE];
    int size = still_step_stamp(mock->agent, "rome", STILL_FIFO, 25, stamp, sizeof stamp);
    assert_true(size > 0 && in_step(mock->agent));
    balance -= 26;
    still_step_end(mock->agent);
    assert_false(in_step(mock->agent));

    struct wire_books books = take_books(mock);
    assert_int_equal(books.opening, OPENING);
    assert_int_equal(books.sent, 25);
    assert_int_equal(books.held, OPENING - 26);
    mock_close(mock);
}

static void record_savings(still_record *record, void *context)
{
    (void)context;
    still_record_total(record, "coins", 7);
}

static void a_balance_adds_to_what_the_callback_records(void **state)
{
    static const int64_t balance = OPENING;
    open_wallet(*state, &balance, record_savings);
    assert_int_equal(take_books(*state).held, OPENING + 7);
}

static void a_callback_can_stand_for_the_balance(void **state)
{
    open_wallet(*state, NULL, record_savings);
    assert_int_equal(take_books(*state).held, 7);
}

static void half_of_the_options_is_refused(void **state)
{
    struct mock *mock = *state;
    int64_t balance = 0;
    still_options options = {.server = mock->address, .balance = &balance};
    assert_int_equal(still_agent_open(&mock->agent, &options), STILL_EINVAL);
    options.total = "";
    assert_int_equal(still_agent_open(&mock->agent, &options), STILL_ENAME);
    options = (still_options){.server = mock->address, .total = "coins"};
    assert_int_equal(still_agent_open(&mock->agent, &options), STILL_EINVAL);

    mock_open(mock, (still_options){0});
    char stamp[STILL_STAMP_SIZE];
    assert_int_equal(still_step_stamp(mock->agent, "rome", 0, 1, stamp, sizeof stamp),
                     STILL_EINVAL);
}

static void a_failed_stamp_books_nothing_and_leaves_no_step_open(void **state)
{
    struct mock *mock = *state;
    static const int64_t balance = OPENING;
    open_wallet(mock, &balance, NULL);
    still_agent *agent = mock->agent;
    char stamp[STILL_STAMP_SIZE];
    assert_int_equal(still_step_stamp(agent, NULL, 0, 1, stamp, sizeof stamp), STILL_ENAME);
    assert_int_equal(still_step_stamp(agent, "a/b", 0, 1, stamp, sizeof stamp), STILL_ENAME);
    assert_int_equal(still_step_stamp(agent, "rome", 99, 1, stamp, sizeof stamp), STILL_EINVAL);
    assert_int_equal(still_step_stamp(agent, "news", STILL_FANOUT, 1, stamp, sizeof stamp),
                     STILL_EINVAL);
    assert_int_equal(still_step_stamp(agent, "rome", 0, 1, NULL, sizeof stamp), STILL_EINVAL);
    assert_int_equal(still_step_stamp(agent, "rome", 0, 1, stamp, 2), STILL_ESPACE);
    assert_false(in_step(agent));
    assert_int_equal(take_books(mock).sent, 0);
}

static void an_amount_from_an_absent_agent_is_known_to_be_unwatched(void **state)
{
    struct mock *mock = *state;
    static const int64_t balance = OPENING;
    open_wallet(mock, &balance, NULL);
    char stamp[STILL_STAMP_SIZE];
    int size = still_step_stamp(NULL, "paris", STILL_FIFO, 5, stamp, sizeof stamp);
    assert_true(size > 0);
    assert_int_equal(still_step_accept(mock->agent, stamp, sizeof stamp), size);
    still_step_end(mock->agent);
    assert_int_not_equal(mock_round(mock).unrecorded, 0);
}

static void abandoning_a_name_leaves_the_others_and_later_messages_alone(void **state)
{
    struct mock *mock = *state;
    static const int64_t balance = OPENING;
    open_wallet(mock, &balance, NULL);
    /* These two share a bucket. */
    const char *names[] = {"Aa", "BB", "Aa"};
    for (int i = 0; i < 3; i++) {
        char stamp[STILL_STAMP_SIZE];
        if (i == 2)
            assert_int_equal(still_abandon(mock->agent, "Aa"), 0);
        assert_true(still_step_stamp(mock->agent, names[i], STILL_QUEUE, 1, stamp, sizeof stamp) >
                    0);
        still_step_end(mock->agent);
    }
    assert_int_equal(still_abandon(mock->agent, "nobody"), 0);
    assert_int_equal(still_abandon(mock->agent, NULL), STILL_ENAME);
    assert_int_equal(still_abandon(NULL, "Aa"), 0);
    assert_int_equal(count_links(mock, WIRE_OUTBOUND_QUEUE), 3);
    assert_int_equal(count_links(mock, WIRE_OUTBOUND_ABANDONED), 1);
}

struct payer {
    still_agent *agent;
    int64_t *balance;
    pthread_barrier_t start;
    pthread_mutex_t lock;
};

static void *pay_everyone(void *argument)
{
    struct payer *payer = argument;
    pthread_barrier_wait(&payer->start);
    for (int i = 0; i < PAYEES * PASSES; i++) {
        char name[16], stamp[STILL_STAMP_SIZE];
        snprintf(name, sizeof name, "shop-%d", i % PAYEES / 2);
        if (still_step_stamp(payer->agent, name, i % 2 ? STILL_QUEUE : 0, 1, stamp, sizeof stamp) <
            0)
            break;
        pthread_mutex_lock(&payer->lock);
        --*payer->balance;
        pthread_mutex_unlock(&payer->lock);
        still_step_end(payer->agent);
    }
    return NULL;
}

static void threads_share_one_link_for_each_name_and_flags(void **state)
{
    struct mock *mock = *state;
    int64_t balance = OPENING;
    open_wallet(mock, &balance, NULL);
    struct payer payer = {mock->agent, &balance, .lock = PTHREAD_MUTEX_INITIALIZER};
    pthread_barrier_init(&payer.start, NULL, PAYERS);
    pthread_t threads[PAYERS];
    for (int i = 0; i < PAYERS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, pay_everyone, &payer), 0);
    struct wire_books books = take_books(mock);
    assert_int_equal(books.held + books.sent, OPENING);
    for (int i = 0; i < PAYERS; i++)
        pthread_join(threads[i], NULL);
    pthread_barrier_destroy(&payer.start);

    assert_int_equal(take_books(mock).sent, PAYERS * PAYEES * PASSES);
    assert_int_equal(count_links(mock, 0), PAYEES);
    mock_close(mock);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        MOCK_TEST(the_variable_itself_is_read_so_a_wrong_debit_shows),
        MOCK_TEST(a_balance_adds_to_what_the_callback_records),
        MOCK_TEST(a_callback_can_stand_for_the_balance),
        MOCK_TEST(half_of_the_options_is_refused),
        MOCK_TEST(a_failed_stamp_books_nothing_and_leaves_no_step_open),
        MOCK_TEST(an_amount_from_an_absent_agent_is_known_to_be_unwatched),
        MOCK_TEST(abandoning_a_name_leaves_the_others_and_later_messages_alone),
        MOCK_TEST(threads_share_one_link_for_each_name_and_flags),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
