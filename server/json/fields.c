/* The typed half of reader.h: values out of a document, or a fault that says what was expected. */
#include "server/json/reader.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "server/json/amount.h"
#include "server/json/buffer.h"

enum { QUOTED_BYTES = 60 };

const cJSON *json_member(const cJSON *object, const char *key)
{
    if (!cJSON_IsObject(object))
        return NULL;
    const cJSON *member = cJSON_GetObjectItemCaseSensitive(object, key);
    return cJSON_IsNull(member) ? NULL : member;
}

const cJSON *json_require(struct json_document *document, const cJSON *object, const char *key)
{
    const cJSON *member = json_member(json_object(document, object), key);
    if (object && !member)
        json_fail(document, object, "\"%s\" is missing", key);
    return member;
}

static const char *type_name(const cJSON *value)
{
    if (cJSON_IsObject(value))
        return "an object";
    if (cJSON_IsArray(value))
        return "an array";
    if (cJSON_IsString(value))
        return "a string";
    if (cJSON_IsNumber(value))
        return "a number";
    return cJSON_IsNull(value) ? "null" : cJSON_IsTrue(value) ? "true" : "false";
}

static bool expect(struct json_document *document, const cJSON *value, bool matches,
                   const char *expected)
{
    if (value && !matches)
        json_fail(document, value, "expected %s, but found %s", expected, type_name(value));
    return value && matches;
}

const cJSON *json_object(struct json_document *document, const cJSON *value)
{
    return expect(document, value, cJSON_IsObject(value), "an object") ? value : NULL;
}

const cJSON *json_array(struct json_document *document, const cJSON *value)
{
    return expect(document, value, cJSON_IsArray(value), "an array") ? value : NULL;
}

const char *json_text(struct json_document *document, const cJSON *value, const char *fallback)
{
    return expect(document, value, cJSON_IsString(value), "a string") ? value->valuestring
                                                                      : fallback;
}

bool json_flag(struct json_document *document, const cJSON *value, bool fallback)
{
    return expect(document, value, cJSON_IsBool(value), "true or false") ? cJSON_IsTrue(value)
                                                                         : fallback;
}

double json_real(struct json_document *document, const cJSON *value, double fallback)
{
    if (!expect(document, value, cJSON_IsNumber(value), "a number"))
        return fallback;
    size_t length;
    double real = strtod(json_number_text(document, value, &length), NULL);
    if (isfinite(real))
        return real;
    json_fail(document, value, "the number is too large");
    return fallback;
}

static bool read_whole(struct json_document *document, const cJSON *value, still_amount *whole)
{
    bool quoted = cJSON_IsString(value);
    if (!expect(document, value, quoted || cJSON_IsNumber(value), "a whole number"))
        return false;
    size_t length = quoted ? strlen(value->valuestring) : 0;
    const char *text = quoted ? value->valuestring : json_number_text(document, value, &length);
    const char *problem = amount_parse(text, length, whole);
    /* In a string, "1.000" may be a thousand and "10.00" a thousand cents. */
    if (!problem && quoted && strchr(text, '.'))
        problem = "has a decimal point; write a whole number of the smallest unit";
    if (!problem)
        return true;
    const char *quote = quoted ? "\"" : "";
    return json_fail(document, value, "%s%.*s%s%s %s", quote,
                     length > QUOTED_BYTES ? QUOTED_BYTES : (int)length, text,
                     length > QUOTED_BYTES ? "..." : "", quote, problem);
}

static still_amount read_between(struct json_document *document, const cJSON *value,
                                 still_amount minimum, still_amount maximum, still_amount fallback)
{
    char given[AMOUNT_TEXT_SIZE], bound[AMOUNT_TEXT_SIZE];
    still_amount whole;
    if (!read_whole(document, value, &whole))
        return fallback;
    if (whole >= minimum && whole <= maximum)
        return whole;
    json_fail(document, value, "%s is out of range: it must be at %s %s",
              amount_format(whole, given), whole < minimum ? "least" : "most",
              amount_format(whole < minimum ? minimum : maximum, bound));
    return fallback;
}

uint64_t json_count(struct json_document *document, const cJSON *value, uint64_t fallback)
{
    return (uint64_t)read_between(document, value, 0, UINT64_MAX, fallback);
}

int64_t json_integer(struct json_document *document, const cJSON *value, int64_t minimum,
                     int64_t maximum, int64_t fallback)
{
    return (int64_t)read_between(document, value, minimum, maximum, fallback);
}

still_amount json_amount(struct json_document *document, const cJSON *value, still_amount fallback)
{
    still_amount amount;
    return read_whole(document, value, &amount) ? amount : fallback;
}

int json_choice(struct json_document *document, const cJSON *value, const char *const *choices,
                int fallback)
{
    const char *text = json_text(document, value, NULL);
    if (!text)
        return fallback;
    for (int i = 0; choices[i]; i++)
        if (!strcmp(text, choices[i]))
            return i;
    struct text_buffer list = {0};
    for (int i = 0; choices[i]; i++)
        text_print(&list, "%s\"%s\"", i == 0 ? "" : choices[i + 1] ? ", " : " or ", choices[i]);
    json_fail(document, value, "expected %s, but found \"%s\"", text_string(&list), text);
    text_free(&list);
    return fallback;
}
