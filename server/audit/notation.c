#include "server/audit/notation.h"

#include <ctype.h>
#include <string.h>
#include <time.h>

#include "server/json/unicode.h"

enum { DAY_MS = 24 * 60 * 60 * 1000 };

/* Takes one of `marks`, unless that is empty, and then a number of exactly `width` digits. */
static bool take(const char **text, const char *marks, int width, int most, int *number)
{
    if (*marks && (!**text || !strchr(marks, *(*text)++)))
        return false;
    for (*number = 0; width > 0; width--, (*text)++) {
        if (!isdigit((unsigned char)**text))
            return false;
        *number = *number * 10 + (**text - '0');
    }
    return *number <= most;
}

static bool take_date(const char **text, int64_t *ms)
{
    int year, month, day;
    if (!take(text, "", 4, 9999, &year) || !take(text, "-", 2, 12, &month) ||
        !take(text, "-", 2, 31, &day))
        return false;
    struct tm date = {.tm_year = year - 1900, .tm_mon = month - 1, .tm_mday = day};
    *ms = (int64_t)timegm(&date) * 1000;
    return date.tm_mon == month - 1 && date.tm_mday == day;
}

static bool take_clock(const char **text, int64_t *ms)
{
    int hour, minute, second;
    if (!take(text, "Tt ", 2, 23, &hour) || !take(text, ":", 2, 59, &minute) ||
        !take(text, ":", 2, 60, &second))
        return false;
    *ms += ((hour * 60 + minute) * 60 + second) * INT64_C(1000);
    if (**text != '.')
        return true;
    const char *fraction = ++*text;
    for (int64_t worth = 100; isdigit((unsigned char)**text); worth /= 10)
        *ms += worth * (*(*text)++ - '0');
    return *text > fraction;
}

bool audit_time_parse(const char *text, enum audit_bound bound, int64_t *ms)
{
    if (!take_date(&text, ms))
        return false;
    if (!*text) {
        *ms += bound == AUDIT_TO ? DAY_MS - 1 : 0;
        return true;
    }
    if (!take_clock(&text, ms))
        return false;
    if (*text == 'Z' || *text == 'z')
        return !text[1];
    int64_t minute_ms = *text == '-' ? -60000 : 60000;
    int hours, minutes;
    if (!take(&text, "+-", 2, 23, &hours) || !take(&text, ":", 2, 59, &minutes))
        return false;
    *ms -= (hours * 60 + minutes) * minute_ms;
    return !*text;
}

struct audit_time_text audit_time_format(int64_t ms)
{
    struct audit_time_text result = {"?"};
    int fraction = (int)((ms % 1000 + 1000) % 1000);
    time_t seconds = (time_t)(ms / 1000 - (ms % 1000 < 0));
    struct tm parts;
    if (gmtime_r(&seconds, &parts)) {
        size_t length = strftime(result.text, sizeof result.text, "%Y-%m-%dT%H:%M:%S", &parts);
        snprintf(result.text + length, sizeof result.text - length, ".%03dZ", fraction);
    }
    return result;
}

void audit_append_amount(struct text_buffer *out, const char *digits, uint64_t scale)
{
    if (*digits == '-')
        text_append(out, digits++, 1);
    size_t length = strlen(digits);
    size_t whole = length > scale ? length - scale : 0;
    text_append(out, whole ? digits : "0", whole ? whole : 1);
    if (scale)
        text_append(out, ".", 1);
    for (size_t i = length; i < scale; i++)
        text_append(out, "0", 1);
    text_append(out, digits + whole, length - whole);
}

int audit_compare_sizes(const char *a, const char *b)
{
    a += *a == '-';
    b += *b == '-';
    size_t a_length = strlen(a), b_length = strlen(b);
    return a_length == b_length ? strcmp(a, b) : a_length < b_length ? -1 : 1;
}

void audit_append_cell(struct text_buffer *out, const char *text)
{
    if (!*text)
        return;
    /* This also spells out a leading tab or return, which could hide a formula. */
    struct text_buffer safe = {0};
    terminal_append(&safe, text, strlen(text));
    const char *cell = text_string(&safe);
    char lead = cell[strspn(cell, " ")];
    text_print(out, "\"%s", lead && strchr("=+-@", lead) ? "'" : "");
    for (; *cell; cell++)
        text_append(out, *cell == '"' ? "\"\"" : cell, *cell == '"' ? 2 : 1);
    text_append(out, "\"", 1);
    out->failed |= safe.failed;
    text_free(&safe);
}
