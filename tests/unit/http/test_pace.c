#include "tests/unit/test.h"

#include "server/http/limits.h"
#include "server/http/pace.h"

enum { SECOND_US = 1000000, RATE = 200, BURST = RATE * LIMIT_HTTP_BURST_SECONDS };

static int admitted(struct pace *pace, const char *address, uint64_t now_us)
{
    int count = 0;
    for (int i = 0; i < 2 * BURST; i++)
        count += pace_admit(pace, address, RATE, now_us);
    return count;
}

static void each_address_has_a_burst_that_idleness_does_not_enlarge(void **state)
{
    (void)state;
    struct pace pace = {0};
    assert_int_equal(admitted(&pace, "192.0.2.1", 0), BURST);
    assert_int_equal(admitted(&pace, "192.0.2.2", 0), BURST);
    assert_int_equal(admitted(&pace, "192.0.2.1", 0), 0);
    assert_int_equal(admitted(&pace, "192.0.2.1", 60 * (uint64_t)SECOND_US), BURST);
}

static void after_the_burst_comes_the_rate_and_a_refusal_costs_nothing(void **state)
{
    (void)state;
    struct pace pace = {0};
    admitted(&pace, "::1", 0);
    for (uint64_t second = 1; second < 10; second++)
        assert_int_equal(admitted(&pace, "::1", second * SECOND_US), RATE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_address_has_a_burst_that_idleness_does_not_enlarge),
        cmocka_unit_test(after_the_burst_comes_the_rate_and_a_refusal_costs_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
