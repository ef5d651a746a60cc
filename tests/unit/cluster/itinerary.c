#include "agents/c/itinerary.h"
#include "tests/unit/test.h"

static void a_list_is_refused_for_one_bad_address(void **state)
{
    (void)state;
    static const char *const lists[] = {"", "a:1,", ",a:1", "a:1,b", "a:1 b:2", "a:1,,b:2"};
    for (size_t i = 0; i < sizeof lists / sizeof *lists; i++) {
        struct itinerary servers;
        assert_int_equal(itinerary_parse(&servers, lists[i]), STILL_EADDRESS);
        itinerary_free(&servers);
    }
}

static void a_server_that_has_just_failed_is_not_tried_next(void **state)
{
    (void)state;
    struct itinerary servers;
    assert_int_equal(itinerary_parse(&servers, "a:1, b:2 ,[::1]:3"), 0);
    assert_int_equal(itinerary_redirect(&servers, &(struct address){"b", "2"}), 0);
    itinerary_arrive(&servers);
    static const char *const order[] = {"::1", "a", "b"};
    for (size_t i = 0; i < 3; i++) {
        assert_true(itinerary_has_hope(&servers));
        itinerary_fail(&servers, false);
        assert_string_equal(servers.current.host, order[i]);
    }
    assert_false(itinerary_has_hope(&servers));
    itinerary_free(&servers);
}

static void endless_redirection_slows_down_and_slow_servers_get_more_time(void **state)
{
    (void)state;
    struct itinerary servers;
    assert_int_equal(itinerary_parse(&servers, "a:1"), 0);
    uint64_t alone = itinerary_patience_ms(&servers), wait = 0;
    for (int i = 0; i < 100; i++)
        wait = itinerary_redirect(&servers, NULL);
    assert_int_equal(wait, ITINERARY_LONGEST_WAIT_MS);
    assert_true(itinerary_patience_ms(&servers) < 2000);
    for (int i = 0; i < 100; i++)
        itinerary_fail(&servers, true);
    assert_int_equal(itinerary_patience_ms(&servers), alone);
    itinerary_free(&servers);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_list_is_refused_for_one_bad_address),
        cmocka_unit_test(a_server_that_has_just_failed_is_not_tried_next),
        cmocka_unit_test(endless_redirection_slows_down_and_slow_servers_get_more_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
