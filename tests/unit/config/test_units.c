#include "tests/unit/test.h"

#include "server/config/suggestion.h"
#include "server/config/units.h"

static void quantities_are_read_exactly_and_printed_back(void **state)
{
    (void)state;
    static const struct {
        enum units_kind kind;
        const char *text;
        uint64_t value;
        const char *printed;
    } cases[] = {
        {UNITS_COUNT, "18446744073709551615", UINT64_MAX, "18446744073709551615"},
        {UNITS_DURATION, "0", 0, "0"},
        {UNITS_DURATION, "250ms", 250, "250ms"},
        {UNITS_DURATION, "1.5s", 1500, "1500ms"},
        {UNITS_DURATION, " 5 min ", 300000, "5m"},
        {UNITS_DURATION, "1h30m", 5400000, "90m"},
        {UNITS_DURATION, "7d", 604800000, "7d"},
        {UNITS_SIZE, "64MB", 67108864, "64MB"},
        {UNITS_SIZE, "64 mib", 67108864, "64MB"},
        {UNITS_SIZE, "1.5GB", 1610612736, "1536MB"},
        {UNITS_SIZE, "7B", 7, "7B"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        uint64_t value = 1;
        assert_true(units_parse(cases[i].kind, cases[i].text, &value));
        assert_int_equal(value, cases[i].value);
        assert_string_equal(units_format(cases[i].kind, value).text, cases[i].printed);
    }
}

static void what_is_inexact_or_ambiguous_is_refused(void **state)
{
    (void)state;
    static const char *const refused[][12] = {
        [UNITS_COUNT] = {"", "-1", "1.0", "1 2", "0x10", "1k", "18446744073709551616"},
        [UNITS_DURATION] = {"", "5", "s", "-1s", "0.5ms", "1,5s", "1.s", "1M", "1h30",
                            "999999999999999d"},
        [UNITS_SIZE] = {"64", "64M", "0.1B", "1MB1KB", "99999999TB"},
    };
    uint64_t value;
    for (enum units_kind kind = UNITS_COUNT; kind <= UNITS_SIZE; kind++)
        for (const char *const *text = refused[kind]; *text; text++)
            if (units_parse(kind, *text, &value))
                fail_msg("took \"%s\"", *text);
}

static const char *suggest(const char *typed)
{
    static const char *const known[] = {"watch", "wait", "status", "report_timeout", "http"};
    struct suggestion suggestion = {.typed = typed};
    for (size_t i = 0; i < sizeof known / sizeof *known; i++)
        suggestion_consider(&suggestion, known[i]);
    return suggestion.best ? suggestion.best : "";
}

static void only_a_close_word_is_suggested(void **state)
{
    (void)state;
    assert_string_equal(suggest("wacth"), "watch");
    assert_string_equal(suggest("wiat"), "wait");
    assert_string_equal(suggest("STATUS"), "status");
    assert_string_equal(suggest("reportTimeout"), "report_timeout");
    assert_string_equal(suggest("timeout"), "report_timeout");
    assert_string_equal(suggest("banana"), "");
    assert_string_equal(suggest(""), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(quantities_are_read_exactly_and_printed_back),
        cmocka_unit_test(what_is_inexact_or_ambiguous_is_refused),
        cmocka_unit_test(only_a_close_word_is_suggested),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
