#include "number.h"

#include <inttypes.h>
#include <stdio.h>

__extension__ typedef unsigned __int128 magnitude;

enum { PLACES = 18, LARGEST_EXPONENT = 9999 };
#define ONE UINT64_C(1000000000000000000)

struct number number_of(still_amount amount)
{
    return (struct number){sum_of(amount), 0};
}

struct number number_plus(struct number left, struct number right)
{
    uint64_t fraction = left.fraction + right.fraction;
    return (struct number){sum_plus(sum_plus(left.whole, right.whole), sum_of(fraction >= ONE)),
                           fraction % ONE};
}

static struct number negated(struct number number)
{
    return (struct number){sum_minus(sum_of(number.fraction ? -1 : 0), number.whole),
                           (ONE - number.fraction) % ONE};
}

int number_sign(struct number number)
{
    int sign = sum_sign(number.whole);
    return sign ? sign : number.fraction > 0;
}

int number_compare(struct number left, struct number right)
{
    return number_sign(number_plus(left, negated(right)));
}

static size_t skip_digits(struct value value, size_t at)
{
    while (at < value.length && value.text[at] >= '0' && value.text[at] <= '9')
        at++;
    return at;
}

static bool read_exponent(struct value value, size_t at, long *exponent)
{
    *exponent = 0;
    if (at == value.length)
        return true;
    if ((value.text[at] != 'e' && value.text[at] != 'E') || ++at == value.length)
        return false;
    bool negative = value.text[at] == '-';
    at += negative || value.text[at] == '+';
    if (at == value.length || skip_digits(value, at) != value.length)
        return false;
    for (; at < value.length && *exponent <= LARGEST_EXPONENT; at++)
        *exponent = *exponent * 10 + (value.text[at] - '0');
    bool fits = *exponent <= LARGEST_EXPONENT;
    *exponent = negative ? -*exponent : *exponent;
    return fits;
}

/* Adds digit * 10^power. */
static bool add_digit(magnitude *target, char digit, long power)
{
    magnitude term = (magnitude)(digit - '0');
    for (; power > 0; power--)
        if (__builtin_mul_overflow(term, 10, &term))
            return false;
    return power == 0 && !__builtin_add_overflow(*target, term, target);
}

bool number_read(struct value value, struct number *number)
{
    if (value_is(value, "true") || value_is(value, "false")) {
        *number = number_of(value_starts(value, 't'));
        return true;
    }
    value = value_unquoted(value);
    size_t start = value_starts(value, '-');
    size_t point = skip_digits(value, start);
    size_t end =
        point < value.length && value.text[point] == '.' ? skip_digits(value, point + 1) : point;
    long power;
    if (point == start || end == point + 1 || !read_exponent(value, end, &power))
        return false;

    magnitude whole = 0, fraction = 0;
    power += (long)(point - start);
    for (size_t at = start; at < end; at++) {
        if (at == point)
            continue;
        power--;
        if (value.text[at] != '0' &&
            !(power >= 0 ? add_digit(&whole, value.text[at], power)
                         : add_digit(&fraction, value.text[at], power + PLACES)))
            return false;
    }
    *number = (struct number){{{(uint64_t)whole, (uint64_t)(whole >> 64), 0}}, (uint64_t)fraction};
    if (start)
        *number = negated(*number);
    return true;
}

struct number_text number_format(struct number number)
{
    struct number_text text;
    bool negative = number_sign(number) < 0;
    if (negative)
        number = negated(number);
    int length = snprintf(text.digits, sizeof text.digits, "%s%s.%018" PRIu64, negative ? "-" : "",
                          sum_format(number.whole).digits, number.fraction);
    while (text.digits[length - 1] == '0')
        length--;
    text.digits[length - (text.digits[length - 1] == '.')] = '\0';
    return text;
}
