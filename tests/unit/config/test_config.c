#include "tests/unit/test.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "server/config/config.h"

/* Loads `text` from a file in /tmp, with ' standing for ". */
static struct config *load(const char *text, struct config_error *error)
{
    char path[] = "/tmp/stillpoint-config-XXXXXX";
    FILE *file = fdopen(mkstemp(path), "w");
    assert_non_null(file);
    for (; *text; text++)
        fputc(*text == '\'' ? '"' : *text, file);
    assert_int_equal(fclose(file), 0);
    struct config *config = config_load(path, error);
    unlink(path);
    return config;
}

static struct config *load_good(const char *text)
{
    struct config_error error;
    struct config *config = load(text, &error);
    if (!config)
        fail_msg("%s", error.message);
    return config;
}

static void every_key_reaches_its_own_setting(void **state)
{
    (void)state;
    struct config *config = load_good(
        "{'listen': '[::1]:1', 'http': 'localhost:0', 'data': '/srv/d', 'admit_unlisted': false,"
        " 'retention': {'snapshots': 2, 'age': '3s', 'bytes': '4KB'},"
        " 'limits': {'connections': 5, 'applications': 6, 'members': 7, 'report_bytes': '8MB',"
        "            'handshake_timeout': '9ms'},"
        " 'applications': {'a': {'interval': 0, 'min_gap': '11ms', 'report_timeout': '13ms',"
        "   'grace': '12ms', 'suspicion': '14ms', 'unknown_after': '15ms', 'members': 3,"
        "   'detectors': ['garbage']}}}");
    assert_string_equal(config->listen, "[::1]:1");
    assert_string_equal(config->http, "localhost:0");
    assert_string_equal(config->data, "/srv/d");
    assert_memory_equal(&config->retention, (&(struct config_retention){2, 3000, 4096}),
                        sizeof config->retention);
    assert_int_equal(config->limits.connections, 5);
    assert_int_equal(config->limits.applications, 6);
    assert_int_equal(config->limits.members, 7);
    assert_int_equal(config->limits.report_bytes, 8 << 20);
    assert_int_equal(config->limits.handshake_ms, 9);
    const struct config_application *a = config_application(config, "a");
    assert_int_equal(a->interval_ms, 0);
    assert_int_equal(a->min_gap_ms, 11);
    assert_int_equal(a->grace_ms, 12);
    assert_int_equal(a->report_timeout_ms, 13);
    assert_int_equal(a->suspicion_ms, 14);
    assert_int_equal(a->unknown_after_ms, 15);
    assert_int_equal(a->members.least, 3);
    assert_int_equal(a->detectors.count, 1);
    assert_string_equal(a->detectors.items[0], "garbage");
    assert_null(config_application(config, "b"));
    config_free(config);
}

static void applications_inherit_defaults_that_come_later_in_the_file(void **state)
{
    (void)state;
    struct config *config = load_good("{'applications': {'a': {'members': ['x'], 'grace': null}},"
                                      " 'defaults': {'grace': '2s', 'members': '4'}}");
    const struct config_application *a = config_application(config, "a");
    assert_int_equal(a->grace_ms, 2000);
    assert_int_equal(a->interval_ms, 1000);
    assert_int_equal(a->members.least, 0);
    assert_string_equal(a->members.names.items[0], "x");
    assert_int_equal(config_application(config, "unlisted")->members.least, 4);
    config_free(config);
}

static void amounts_are_exact(void **state)
{
    (void)state;
    struct config *config =
        load_good("{'defaults': {'members': 1, 'totals': {'a': {'expected': 9007199254740993},"
                  " 'b': {'expected': '-1267650600228229401496703205377'}, 'c': {}}}}");
    const struct config_total *totals = config->defaults.totals.items;
    assert_true(totals[0].has_expected && totals[0].expected == INT64_C(9007199254740993));
    assert_true(totals[1].expected == -((config_amount)1 << 100) - 1);
    assert_false(totals[2].has_expected);
    config_free(config);
}

static void a_relative_path_starts_from_the_folder_of_the_file(void **state)
{
    (void)state;
    struct config *config = load_good("{'data': 'store'}");
    assert_string_equal(config->data, "/tmp/store");
    config_free(config);
}

static void the_example_shows_the_true_defaults(void **state)
{
    (void)state;
    struct config_error error;
    struct config *example = config_load("conf/stillpoint.json", &error);
    struct config *plain = config_load(NULL, &error);
    assert_non_null(example);
    assert_string_equal(example->listen, plain->listen);
    assert_string_equal(example->http, plain->http);
    assert_memory_equal(&example->retention, &plain->retention, sizeof plain->retention);
    assert_memory_equal(&example->limits, &plain->limits, sizeof plain->limits);
    assert_memory_equal(&example->defaults, &plain->defaults,
                        offsetof(struct config_application, detectors));
    assert_true(config_application(example, "bank")->totals.items[0].expected == 3000000);
    config_free(example);
    config_free(plain);
}

static void a_fault_is_refused_with_its_line_and_cause(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"{\n'lisen': 'a:1'}", "did you mean \"listen\"?"},
        {"{'applications': {'a': {\n'intervall': '1s'}}}", "did you mean \"interval\"?"},
        {"{\n'interval': '1s'}", "belongs in \"defaults\" or in an entry of \"applications\""},
        {"{'limits': {\n'data': 'x'}}", "belongs at the top level"},
        {"{'retention': {\n'zebra': 1}}", "the keys here are snapshots, age, bytes"},
        {"{'defaults': {\n'interval': 5}}", "a unit is needed"},
        {"{'defaults': {\n'interval': '1 sec'}}", "\"1 sec\" is not a duration"},
        {"{'defaults': {\n'interval': true}}", "expected a duration"},
        {"{'defaults': {\n'report_timeout': '0s'}}", "at least 1ms"},
        {"{'defaults': {\n'grace': '5s'}}", "must be less than \"report_timeout\" (5s)"},
        {"{'limits': {\n'report_bytes': '2GB'}}", "at most 1GB"},
        {"{'limits': {\n'members': 0}}", "at least 1"},
        {"{\n'listen': 7411}", "expected HOST:PORT"},
        {"{\n'http': 'http://a:1'}", "such as \"127.0.0.1:7412\""},
        {"{\n'http': 'a:65536'}", "expected HOST:PORT"},
        {"{\n'http': '::1:80'}", "[IPV6]:PORT"},
        {"{\n'data': ''}", "must not be empty"},
        {"{\n'data': '~/d'}", "not expanded"},
        {"{\n'admit_unlisted': 'no'}", "admit_unlisted"},
        {"{\n'applications': []}", "object"},
        {"{'applications': {\n'': {}}}", "a name takes 1 to"},
        {"{'applications': {'a': {},\n'a': {}}}", "\"a\""},
        {"{'limits': {'applications': 1}, 'applications': {'a': {},\n'b': {}}}", "which is 1"},
        {"{'limits': {'members': 2}, 'defaults': {\n'members': 3}}", "which is 2"},
        {"{'defaults': {\n'members': 'a, b'}}", "a list of process names"},
        {"{'defaults': {'members': ['a', 'b',\n'a']}}", "\"a\" is listed twice"},
        {"{'defaults': {'members': [\n'a/b']}}", "cannot contain"},
        {"{'defaults': {'members': [\n1]}}", "string"},
        {"{'defaults': {'detectors': [\n'deadlocks']}}", "did you mean \"deadlock\"?"},
        {"{'defaults': {'detectors': [\n'\\u001b[2J']}}", "\\x1b[2J"},
        {"{'defaults': {'totals': {\n'm': 5}}}", "{\"expected\": \"1000\"}"},
        {"{'defaults': {'totals': {'m': {\n'expected': 1.5}}}}", "whole number"},
        {"{'defaults': {'totals': {\n'm': {'expected': 1}}}}", "false drift"},
        {"{'applications': {'a': {'members': [], 'totals': {\n'm': {'expected': 1}}}}}",
         "needs \"members\""},
        {"{'admit_unlisted': false, 'defaults': {'totals': {'m': {'expected': 1}}},"
         " 'applications': {'a': {'members': 2},\n'b': {}}}",
         "needs \"members\""},
        {"{'defaults': {'members': 1, 'detectors': [], 'totals': {\n'm': {'expected': 1}}}}",
         "nothing would check"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct config_error error = {"accepted"};
        struct config *config = load(cases[i][0], &error);
        config_free(config);
        if (config || !strstr(error.message, ":2:") || !strstr(error.message, cases[i][1]))
            fail_msg("%s\ngave: %s", cases[i][0], error.message);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_key_reaches_its_own_setting),
        cmocka_unit_test(applications_inherit_defaults_that_come_later_in_the_file),
        cmocka_unit_test(amounts_are_exact),
        cmocka_unit_test(a_relative_path_starts_from_the_folder_of_the_file),
        cmocka_unit_test(the_example_shows_the_true_defaults),
        cmocka_unit_test(a_fault_is_refused_with_its_line_and_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
