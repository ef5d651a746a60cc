/* Names that real servers cannot be made to produce on demand. */
#include "agents/postgres/ties.h"

#include "tests/unit/test.h"

static void twins_on_servers_of_one_name_are_not_callers(void **state)
{
    (void)state;
    struct ties ties;
    struct words error;
    struct caller caller;
    assert_true(ties_init(&ties, "(.+)", &error));
    struct session session = {.id = 255, .client = true, .start_us = 16999999};
    struct census first = {.cluster = "15/main", .sessions = &session, .session_count = 1};
    struct census second = first;
    second.cluster = "rome";
    assert_true(ties_enrol(&ties, 0, &first) && ties_enrol(&ties, 1, &second));
    assert_int_equal(ties_as_caller(&ties, 0, &first, &session, &caller), TIE_MADE);
    assert_string_equal(caller.name, "fdw:15/main:10.ff:255");

    second.cluster = first.cluster;
    assert_true(ties_enrol(&ties, 1, &second));
    assert_int_equal(ties_as_caller(&ties, 0, &first, &session, &caller), TIE_DAMAGED);
    assert_int_equal(ties_as_caller(&ties, 1, &second, &session, &caller), TIE_DAMAGED);
    ties_free(&ties);
}

static void only_a_whole_fdw_name_has_a_caller(void **state)
{
    (void)state;
    static const char *const damaged[] = {
        "fdw:",
        "fdw:.",
        "fdw:paris:10.ff",
        "fdw:paris:10.ff:25",
        "fdw:paris:10.ff:255x",
        "fdw:a-cluster-name-that-is-long-enough-to-fill-it-all:10.ff:255"};
    struct caller caller;
    struct session session = {.client = true, .name = "fdw:eu.paris:1:10.ff:255"};
    assert_int_equal(ties_caller_of(&session, &caller), TIE_MADE);
    assert_int_equal(caller.start_us, 16000000);
    for (size_t i = 0; i < sizeof damaged / sizeof *damaged; i++) {
        session.name = damaged[i];
        assert_int_equal(ties_caller_of(&session, &caller), TIE_DAMAGED);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(twins_on_servers_of_one_name_are_not_callers),
        cmocka_unit_test(only_a_whole_fdw_name_has_a_caller),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
