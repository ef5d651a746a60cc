#include "server/audit/notation.h"
#include "tests/unit/test.h"

static void times_are_rfc_3339_or_whole_days(void **state)
{
    (void)state;
    static const char *const good[][3] = {
        {"2024-02-29", "2024-02-29T00:00:00.000Z", "2024-02-29T23:59:59.999Z"},
        {"2026-03-01t09:30:00.25z", "2026-03-01T09:30:00.250Z", "2026-03-01T09:30:00.250Z"},
        {"2026-03-01 01:00:00+05:30", "2026-02-28T19:30:00.000Z", "2026-02-28T19:30:00.000Z"},
        {"1969-12-31T22:59:59.5009-01:00", "1969-12-31T23:59:59.500Z", "1969-12-31T23:59:59.500Z"},
    };
    static const char *const bad[] = {"",
                                      "2026-02-29",
                                      "2026-00-10",
                                      "2026-3-1",
                                      "2026-03-01T09:30:00",
                                      "2026-03-01T24:00:00Z",
                                      "2026-03-01T09:30:00.Z",
                                      "2026-03-01T09:30:00Z "};
    int64_t ms;
    for (size_t i = 0; i < sizeof good / sizeof *good; i++) {
        assert_true(audit_time_parse(good[i][0], AUDIT_FROM, &ms));
        assert_string_equal(audit_time_format(ms).text, good[i][1]);
        assert_true(audit_time_parse(good[i][0], AUDIT_TO, &ms));
        assert_string_equal(audit_time_format(ms).text, good[i][2]);
    }
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        assert_false(audit_time_parse(bad[i], AUDIT_FROM, &ms));
}

static void amounts_are_scaled_and_compared_digit_by_digit(void **state)
{
    (void)state;
    static const char *const amounts[] = {"0", "-5", "99", "-100",
                                          "340282366920938463463374607431768211457"};
    struct text_buffer out = {0};
    for (size_t i = 0; i < sizeof amounts / sizeof *amounts; i++) {
        audit_append_amount(&out, amounts[i], 2);
        text_print(&out, " ");
        assert_true(i == 0 || audit_compare_sizes(amounts[i], amounts[i - 1]) > 0);
    }
    audit_append_amount(&out, "-7", 0);
    assert_string_equal(out.data,
                        "0.00 -0.05 0.99 -1.00 3402823669209384634633746074317682114.57 -7");
    text_free(&out);
}

static void no_cell_is_a_formula(void **state)
{
    (void)state;
    static const char *const cells[] = {"=1", "+1", "-1", " @a", "\t=1", "a,\"b\""};
    struct text_buffer out = {0};
    for (size_t i = 0; i < sizeof cells / sizeof *cells; i++) {
        audit_append_cell(&out, cells[i]);
        text_print(&out, ",");
    }
    assert_string_equal(out.data, "\"'=1\",\"'+1\",\"'-1\",\"' @a\",\"\\t=1\",\"a,\"\"b\"\"\",");
    text_free(&out);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(times_are_rfc_3339_or_whole_days),
        cmocka_unit_test(amounts_are_scaled_and_compared_digit_by_digit),
        cmocka_unit_test(no_cell_is_a_formula),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
