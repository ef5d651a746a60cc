#include "tests/unit/test.h"

#include <pthread.h>
#include <string.h>

#include "server/json/amount.h"
#include "server/json/unicode.h"
#include "server/json/writer.h"

static void what_cjson_lets_through_is_refused_with_its_place(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"{\"a\":[{\"k\":1,\r\n\"\\u006b\":2}]}", "f:2:10: a[0].k: duplicate key \"k\""},
        {"[1] x", "f:1:5: unexpected text after the end of the document"},
        {"{\"a\":\"\xc3\xa9\xc0\x80\"}", "f:1:8: a: invalid UTF-8; save the file as UTF-8"},
        {"[0,\"\\u0000\"]", "f:1:5: [1]: \\u0000 is not allowed in a string"},
        {"\"\\ud800\"", "f:1:2: half of a surrogate pair is not a character"},
        {"[1,]", "f:1:3: nothing follows this comma; remove it"},
        {"01", "f:1:1: a number may not start with a zero"},
        {"// no\n1", "f:1:1: comments are not allowed here"},
    };
    struct json_error error;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        assert_null(json_parse("f", cases[i][0], strlen(cases[i][0]), 0, &error));
        assert_string_equal(error.message, cases[i][1]);
    }
    char deep[JSON_DEPTH_LIMIT + 1];
    assert_null(json_parse("f", memset(deep, '[', sizeof deep), sizeof deep, 0, &error));
    assert_non_null(strstr(error.message, "nested more than 128"));
}

#define LONG_NUMBER "1234567890123456789012345678901234567890123456789012345678901234567890"

static void *copy_documents(void *faithful)
{
    const char *text = "\xef\xbb\xbf{/* c */\"a\": [5000000000000001, " LONG_NUMBER
                       "], // d\r\n\"b//\": \"\\ud83d\\ude00\\u001b\", \"c\": null}";
    for (int i = 0; i < 100; i++) {
        struct json_error error;
        struct json_writer writer = {0};
        struct json_document *document = json_parse("f", text, strlen(text), JSON_COMMENTS, &error);
        json_write_value(&writer, NULL, document, json_root(document));
        *(int *)faithful += !strcmp(writer.text.data, "{\"a\":[5000000000000001," LONG_NUMBER
                                                      "],\"b//\":\"\xf0\x9f\x98\x80\\u001b\","
                                                      "\"c\":null}");
        text_free(&writer.text);
        json_free(document);
    }
    return NULL;
}

static void threads_copy_documents_exactly(void **state)
{
    (void)state;
    int faithful[2] = {0};
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, copy_documents, &faithful[0]), 0);
    copy_documents(&faithful[1]);
    pthread_join(thread, NULL);
    assert_int_equal(faithful[0] + faithful[1], 200);
}

static void amounts_are_exact_or_refused(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"-170141183460469231731687303715884105728", "-170141183460469231731687303715884105728"},
        {"170141183460469231731687303715884105728", "does not fit"},
        {"1e99999999999999999999", "does not fit"},
        {"1.25e2", "125"},
        {"1200e-2", "12"},
        {"1.0000000000000000000001", "is a fraction"},
        {"1,000", "is not a whole number"},
        {"", "is not a whole number"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        char digits[AMOUNT_TEXT_SIZE];
        still_amount amount;
        const char *problem = amount_parse(cases[i][0], strlen(cases[i][0]), &amount);
        if (problem)
            assert_non_null(strstr(problem, cases[i][1]));
        else
            assert_string_equal(amount_format(amount, digits), cases[i][1]);
    }
}

static void unsafe_text_is_spelled_out_or_replaced(void **state)
{
    (void)state;
    char safe[32];
    assert_string_equal(terminal_copy(safe, sizeof safe, "\xc3\xa9\033\n\xff\xc2\x9b"),
                        "\xc3\xa9\\x1b\\n\\xff\\u009b");
    assert_string_equal(terminal_copy(safe, 7, "ab\xc3\xa9ghij"), "ab...");
    struct json_writer writer = {0};
    json_write_text(&writer, NULL, "\xff\"");
    assert_string_equal(writer.text.data, "\"\xef\xbf\xbd\\\"\"");
    text_free(&writer.text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_cjson_lets_through_is_refused_with_its_place),
        cmocka_unit_test(threads_copy_documents_exactly),
        cmocka_unit_test(amounts_are_exact_or_refused),
        cmocka_unit_test(unsafe_text_is_spelled_out_or_replaced),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
