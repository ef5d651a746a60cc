#include "server/json/amount.h"

#include <string.h>

__extension__ typedef unsigned __int128 magnitude;

#define MAGNITUDE_LIMIT ((magnitude)1 << 127)

static const char not_a_number[] = "is not a whole number";
static const char a_fraction[] = "is a fraction; write a whole number of the smallest unit";
static const char too_large[] = "does not fit in a signed 128-bit number";

char *amount_format(still_amount amount, char text[AMOUNT_TEXT_SIZE])
{
    char digits[AMOUNT_TEXT_SIZE];
    size_t start = sizeof digits - 1;
    magnitude large = amount < 0 ? -(magnitude)amount : (magnitude)amount;
    digits[start] = '\0';
    /* Dividing 128 bits is slow, so it stops as soon as 64 will do. */
    for (; large > UINT64_MAX; large /= 10)
        digits[--start] = (char)('0' + large % 10);
    uint64_t small = (uint64_t)large;
    do {
        digits[--start] = (char)('0' + small % 10);
        small /= 10;
    } while (small > 0);
    if (amount < 0)
        digits[--start] = '-';
    return memcpy(text, digits + start, sizeof digits - start);
}

static size_t skip_digits(const char *text, size_t length, size_t at)
{
    while (at < length && text[at] >= '0' && text[at] <= '9')
        at++;
    return at;
}

/* Reads all that follows the digits. A huge exponent is capped where it still decides the same. */
static bool parse_exponent(const char *text, size_t length, size_t at, int64_t *exponent)
{
    *exponent = 0;
    if (at == length)
        return true;
    if (text[at] != 'e' && text[at] != 'E')
        return false;
    bool negative = ++at < length && text[at] == '-';
    if (at < length && (negative || text[at] == '+'))
        at++;
    if (at == length || skip_digits(text, length, at) != length)
        return false;
    for (; at < length && *exponent < INT64_C(1) << 40; at++)
        *exponent = *exponent * 10 + (text[at] - '0');
    if (negative)
        *exponent = -*exponent;
    return true;
}

static bool push_digit(magnitude *value, unsigned digit)
{
    if (*value > MAGNITUDE_LIMIT / 10)
        return false;
    *value = *value * 10 + digit;
    return true;
}

const char *amount_parse(const char *text, size_t length, still_amount *amount)
{
    bool negative = length > 0 && text[0] == '-';
    size_t start = length > 0 && (negative || text[0] == '+');
    size_t point = skip_digits(text, length, start);
    size_t end =
        point < length && text[point] == '.' ? skip_digits(text, length, point + 1) : point;
    int64_t exponent;
    if (point == start || end == point + 1 || !parse_exponent(text, length, end, &exponent))
        return not_a_number;

    magnitude value = 0;
    int64_t whole_digits = (int64_t)(point - start) + exponent;
    for (size_t at = start; at < end; at++) {
        if (at == point)
            continue;
        if (whole_digits-- > 0) {
            if (!push_digit(&value, (unsigned)(text[at] - '0')))
                return too_large;
        } else if (text[at] != '0') {
            return a_fraction;
        }
    }
    for (; whole_digits > 0 && value != 0; whole_digits--)
        if (!push_digit(&value, 0))
            return too_large;
    if (value > MAGNITUDE_LIMIT - !negative)
        return too_large;
    *amount = (still_amount)(negative ? -value : value);
    return NULL;
}
