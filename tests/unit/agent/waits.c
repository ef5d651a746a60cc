/* Tasks, holds and waits, as real threads declare them. */
#include "tests/unit/agent/mock_server.h"
#include "tests/unit/test.h"

struct shared {
    still_agent *agent;
    pthread_mutex_t mutex;
    pthread_rwlock_t rwlock;
    pthread_cond_t condition;
    bool signalled;
    _Atomic int stage;
    int result;
};

#define SHARED(mock)                                                                               \
    {                                                                                              \
        .agent = (mock)->agent, .mutex = PTHREAD_MUTEX_INITIALIZER,                                \
        .rwlock = PTHREAD_RWLOCK_INITIALIZER, .condition = PTHREAD_COND_INITIALIZER                \
    }

static pthread_t spawn(struct shared *shared, const char *name, void *(*run)(void *))
{
    pthread_t thread;
    still_task_labels labels = {.name = name, .group = "workers"};
    assert_int_equal(still_thread_create(shared->agent, &thread, &labels, run, shared), 0);
    return thread;
}

static void *read_then_lock(void *argument)
{
    struct shared *shared = argument;
    still_rwlock_rdlock(shared->agent, &shared->rwlock);
    still_mutex_lock(shared->agent, &shared->mutex);
    still_mutex_unlock(shared->agent, &shared->mutex);
    still_rwlock_unlock(shared->agent, &shared->rwlock);
    return NULL;
}

static void a_blocked_thread_shows_its_holds_and_its_wait_and_asks_for_a_round(void **state)
{
    struct mock *mock = *state;
    mock->suspicion_ms = 10;
    mock_open(mock, (still_options){0});
    struct shared shared = SHARED(mock);
    assert_int_equal(still_mutex_lock(mock->agent, &shared.mutex), 0);
    pthread_t thread = spawn(&shared, "reader", read_then_lock);
    mock_expect(mock, WIRE_REQUEST);

    struct wire_report report = mock_round(mock);
    struct read_task reader = read_task(&report, "reader");
    assert_int_equal(reader.head.state, WIRE_WAITING);
    assert_true(span_is(reader.head.group, "workers") && span_has(reader.head.where, "waits.c:"));
    assert_true(reader.head.waiting_ms >= 10);
    assert_int_equal(reader.conditions[0].address, (uintptr_t)&shared.mutex);
    assert_true(span_is(reader.conditions[0].name, "&shared->mutex"));
    assert_int_equal(reader.holds[0].address, (uintptr_t)&shared.rwlock);
    assert_int_equal(reader.holds[0].flags, WIRE_SHARED);
    assert_int_equal(read_task(&report, "main").holds[0].address, (uintptr_t)&shared.mutex);

    assert_int_equal(still_mutex_unlock(mock->agent, &shared.mutex), 0);
    assert_int_equal(still_thread_join(mock->agent, thread, NULL), 0);
    report = mock_round(mock);
    assert_false(find_task(&report, "reader", &reader));
    assert_int_equal(read_task(&report, "main").head.hold_count, 0);
    assert_int_equal(read_task(&report, "main").head.state, WIRE_ACTIVE);
}

static void *await_signal(void *argument)
{
    struct shared *shared = argument;
    still_mutex_lock(shared->agent, &shared->mutex);
    shared->stage = 1;
    while (!shared->signalled)
        still_cond_wait(shared->agent, &shared->condition, &shared->mutex, NULL);
    still_idle(shared->agent);
    await_count(&shared->stage, 2);
    still_mutex_unlock(shared->agent, &shared->mutex);
    return NULL;
}

static void a_mutex_is_not_held_during_a_wait_on_a_condition(void **state)
{
    struct mock *mock = *state;
    mock_open(mock, (still_options){0});
    struct shared shared = SHARED(mock);
    pthread_t thread = spawn(&shared, "sleeper", await_signal);
    await_count(&shared.stage, 1);
    pthread_mutex_lock(&shared.mutex);
    assert_int_equal(mock_await_task(mock, "sleeper", WIRE_ACTIVE).head.hold_count, 0);
    shared.signalled = true;
    pthread_cond_signal(&shared.condition);
    pthread_mutex_unlock(&shared.mutex);
    assert_int_equal(mock_await_task(mock, "sleeper", WIRE_IDLE).head.hold_count, 1);
    shared.stage = 2;
    pthread_join(thread, NULL);
}

static void *join_a_reader(void *argument)
{
    struct shared *shared = argument;
    still_thread_join(shared->agent, spawn(shared, "reader", read_then_lock), NULL);
    return NULL;
}

static void joining_a_thread_is_a_wait_for_its_task(void **state)
{
    struct mock *mock = *state;
    mock_open(mock, (still_options){0});
    struct shared shared = SHARED(mock);
    pthread_mutex_lock(&shared.mutex);
    pthread_t thread = spawn(&shared, "parent", join_a_reader);
    struct read_task parent = mock_await_task(mock, "parent", WIRE_WAITING);
    assert_int_equal(parent.conditions[0].type, WIRE_TASK);
    assert_true(span_is(parent.conditions[0].name, "reader"));
    pthread_mutex_unlock(&shared.mutex);
    pthread_join(thread, NULL);
}

static void a_task_that_is_no_thread_can_declare_every_kind_of_wait(void **state)
{
    struct mock *mock = *state;
    mock_open(mock, (still_options){0});
    still_task *task;
    still_task_labels labels = {.name = "branch", .txn = "order-17", .note = "UPDATE accounts"};
    assert_int_equal(still_task_open(mock->agent, &labels, &task), 0);
    still_task_enter(mock->agent, task);
    still_hold(mock->agent, (&(still_resource){.type = STILL_LOCK, .name = "a", .brief = true}));
    const still_resource resources[] = {
        {.type = STILL_LOCK, .name = "b", .shared = true},
        {.type = STILL_POOL, .name = "db", .size = 4, .count = 2},
        {.type = STILL_TASK, .name = "main"},
        {.type = STILL_MESSAGE, .kind = "reply", .group = "workers"},
        {.type = STILL_SPACE, .name = "rome", .size = 8},
    };
    still_wait_set wait = {.resources = resources, .count = 5, .need = 2, .timeout = true};
    assert_int_equal(still_wait(mock->agent, &wait), 0);
    still_task_enter(mock->agent, NULL);
    still_done(mock->agent);

    struct wire_report report = mock_round(mock);
    struct read_task read = read_task(&report, "branch");
    assert_true(span_is(read.head.txn, "order-17") && span_is(read.head.note, "UPDATE accounts"));
    assert_true(read.head.need == 2 && read.head.timeout && read.holds[0].flags == WIRE_BRIEF);
    assert_int_equal(read.conditions[0].flags, WIRE_SHARED);
    assert_true(read.conditions[1].size == 4 && read.conditions[1].count == 2);
    assert_int_equal(read.conditions[2].type, WIRE_TASK);
    assert_true(span_is(read.conditions[3].name, "*") && span_is(read.conditions[3].kind, "reply"));
    assert_true(span_is(read.conditions[4].name, "rome") && read.conditions[4].size == 8);
    assert_int_equal(read_task(&report, "main").head.state, WIRE_DONE);
    still_task_close(task);
    report = mock_round(mock);
    assert_false(find_task(&report, "branch", &read));
}

static void a_wait_that_is_refused_leaves_the_task_active(void **state)
{
    struct mock *mock = *state;
    mock_open(mock, (still_options){0});
    assert_int_equal(still_lock_wait(mock->agent, "x"), 0);
    assert_int_equal(still_pool_wait(mock->agent, "db", 0), STILL_EINVAL);
    assert_int_equal(still_message_wait(mock->agent, "a/b", NULL), STILL_ENAME);
    still_resource lock = {.type = STILL_LOCK, .name = "x"};
    still_wait_set wait = {.resources = &lock, .count = 1, .need = 2};
    assert_int_equal(still_wait(mock->agent, &wait), STILL_EINVAL);
    struct wire_report report = mock_round(mock);
    assert_int_equal(read_task(&report, "main").head.state, WIRE_ACTIVE);
}

static void *give_back(void *argument)
{
    struct shared *shared = argument;
    shared->result = still_pool_release(shared->agent, "slots");
    return NULL;
}

static void a_hold_that_another_task_gives_back_leaves_the_books(void **state)
{
    struct mock *mock = *state;
    mock_open(mock, (still_options){0});
    struct shared shared = SHARED(mock);
    still_pool_hold(mock->agent, "slots");
    still_lock_hold(mock->agent, "slots");
    pthread_join(spawn(&shared, "consumer", give_back), NULL);
    assert_int_equal(shared.result, STILL_ENOTHELD);
    struct read_task task = mock_await_task(mock, "main", WIRE_ACTIVE);
    assert_int_equal(task.head.hold_count, 1);
    assert_int_equal(task.holds[0].type, WIRE_LOCK);
    assert_int_equal(still_lock_release(mock->agent, "slots"), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        MOCK_TEST(a_blocked_thread_shows_its_holds_and_its_wait_and_asks_for_a_round),
        MOCK_TEST(a_mutex_is_not_held_during_a_wait_on_a_condition),
        MOCK_TEST(joining_a_thread_is_a_wait_for_its_task),
        MOCK_TEST(a_task_that_is_no_thread_can_declare_every_kind_of_wait),
        MOCK_TEST(a_wait_that_is_refused_leaves_the_task_active),
        MOCK_TEST(a_hold_that_another_task_gives_back_leaves_the_books),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
