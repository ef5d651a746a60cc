#include "tests/unit/test.h"

#include "server/alerts/limits.h"
#include "server/alerts/queue.h"
#include "server/alerts/silences.h"

enum { OPENED_MS = 100, RESOLVED_MS = 200, RETRY_MS = 10, REPEAT_MS = 1000 };

static struct queue queue;
static struct silence *silences;
static struct incident_moment now;
static uint64_t wait_ms;

static int set_up(void **state)
{
    (void)state;
    queue = (struct queue){.policy = {.capacity = 4, .retry_ms = RETRY_MS}};
    silences = NULL;
    wait_ms = 0;
    now = (struct incident_moment){RESOLVED_MS, 1};
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    queue_free(&queue);
    silences_free(silences);
    return queue.waiting || queue.reminders;
}

static void pass(uint64_t ms)
{
    now.wall_ms += (int64_t)ms;
    now.steady_ms += ms;
}

/* Here an opening is its incident's number, and a resolution the negative of that. */
static void add(int change)
{
    const struct alert alert = {"ops",          (uint64_t)(change < 0 ? -change : change),
                                INCIDENT_ALARM, "bank",
                                "totals",       "lost",
                                OPENED_MS,      .resolved_ms = change < 0 ? RESOLVED_MS : 0};
    assert_true(queue_add(&queue, &alert));
}

static int take(void)
{
    const struct queue_item *item = queue_take(&queue, silences, now, &wait_ms);
    return item ? (item->alert->resolved_ms ? -1 : 1) * (int)item->alert->incident : 0;
}

static int deliver(void)
{
    int change = take();
    if (change)
        queue_delivered(&queue, now);
    return change;
}

static void silence(const char *detector, uint64_t incident, int64_t since_ms, int64_t until_ms)
{
    assert_true(silences_put(
        &silences, &(struct silence){"bank", detector, incident, since_ms, until_ms, NULL},
        now.wall_ms));
}

static void a_refused_opening_holds_up_only_its_own_resolution(void **state)
{
    (void)state;
    add(1), add(-1), add(2);
    assert_int_equal(take(), 1);
    queue_failed(&queue, now);
    assert_int_equal(deliver(), 2);
    assert_int_equal(deliver(), 0);
    pass(RETRY_MS);
    assert_int_equal(deliver(), 1);
    assert_int_equal(deliver(), -1);
    assert_int_equal(queue.waiting, 0);
}

static void the_back_off_doubles_up_to_its_limit(void **state)
{
    (void)state;
    static const uint64_t factors[] = {1, 2, 4, 8, 16, 32, 64, 64, 64};
    add(1);
    for (size_t i = 0; i < sizeof factors / sizeof *factors; i++) {
        pass(wait_ms);
        assert_int_equal(take(), 1);
        queue_failed(&queue, now);
        assert_int_equal(take(), 0);
        assert_int_equal(wait_ms, factors[i] * RETRY_MS);
    }
    queue_hurry(&queue, now);
    assert_int_equal(deliver(), 1);
}

static void a_full_queue_drops_the_oldest_incident_that_is_not_being_sent(void **state)
{
    (void)state;
    add(1);
    assert_int_equal(take(), 1);
    add(2), add(-2), add(3), add(4);
    assert_int_equal(queue.dropped, 2);
    assert_true(queue.settled->settled && queue.settled->incident == 2);
    queue_delivered(&queue, now);
    assert_int_equal(deliver(), 3);
    assert_int_equal(deliver(), 4);
    assert_int_equal(deliver(), 0);
}

static void a_resolution_takes_the_place_of_a_reminder_even_one_being_sent(void **state)
{
    (void)state;
    queue.policy.repeat_ms = REPEAT_MS;
    add(1), add(2);
    assert_int_equal(deliver(), 1);
    assert_int_equal(deliver(), 2);
    assert_int_equal(deliver(), 0);
    pass(REPEAT_MS);
    assert_int_equal(take(), 1);
    add(-1), add(-2);
    queue_failed(&queue, now);
    assert_int_equal(deliver(), -1);
    assert_int_equal(deliver(), -2);
    assert_null(queue.items);
}

static void a_resolution_is_repeated_for_a_limited_time(void **state)
{
    (void)state;
    queue.policy.repeat_ms = REPEAT_MS;
    queue.policy.repeats_resolutions = true;
    add(-1);
    int count = 0;
    for (; deliver() == -1; pass(REPEAT_MS))
        count++;
    assert_int_equal(count, LIMIT_ALERT_RESOLVED_REPEAT_MS / REPEAT_MS);
    assert_null(queue.items);
}

static void a_silence_holds_what_it_covers_until_it_ends(void **state)
{
    (void)state;
    silence("totals", 1, RESOLVED_MS, RESOLVED_MS + 50);
    silence("deadlock", 0, 1, RESOLVED_MS + 500);
    add(1), add(2);
    assert_int_equal(deliver(), 2);
    assert_int_equal(deliver(), 0);
    assert_int_equal(wait_ms, 50);
    pass(wait_ms);
    assert_int_equal(deliver(), 1);
}

static void only_an_incident_wholly_within_a_silence_goes_untold(void **state)
{
    (void)state;
    silence("", 1, OPENED_MS, RESOLVED_MS + 50);
    silence("", 2, OPENED_MS + 1, RESOLVED_MS + 50);
    add(1), add(-1), add(2), add(-2);
    assert_int_equal(deliver(), 2);
    assert_int_equal(deliver(), -2);
    assert_null(queue.items);
    assert_int_equal(queue.dropped, 0);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_refused_opening_holds_up_only_its_own_resolution),
        TEST(the_back_off_doubles_up_to_its_limit),
        TEST(a_full_queue_drops_the_oldest_incident_that_is_not_being_sent),
        TEST(a_resolution_takes_the_place_of_a_reminder_even_one_being_sent),
        TEST(a_resolution_is_repeated_for_a_limited_time),
        TEST(a_silence_holds_what_it_covers_until_it_ends),
        TEST(only_an_incident_wholly_within_a_silence_goes_untold),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
