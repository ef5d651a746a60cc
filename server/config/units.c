#include "server/config/units.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

struct unit {
    const char *name;
    uint64_t factor;
};

/* Largest first, and the spelling to print before any other. */
static const struct unit counts[] = {{"", 1}, {0}};
static const struct unit durations[] = {{"d", UNITS_DAY},
                                        {"h", UNITS_HOUR},
                                        {"m", UNITS_MINUTE},
                                        {"min", UNITS_MINUTE},
                                        {"s", UNITS_SECOND},
                                        {"ms", 1},
                                        {0}};
static const struct unit sizes[] = {{"TB", UNITS_TERABYTE},
                                    {"TiB", UNITS_TERABYTE},
                                    {"GB", UNITS_GIGABYTE},
                                    {"GiB", UNITS_GIGABYTE},
                                    {"MB", UNITS_MEGABYTE},
                                    {"MiB", UNITS_MEGABYTE},
                                    {"KB", UNITS_KILOBYTE},
                                    {"KiB", UNITS_KILOBYTE},
                                    {"B", 1},
                                    {0}};

static const struct {
    const struct unit *units;
    const char *description;
} kinds[] = {
    [UNITS_COUNT] = {counts, "a whole number"},
    [UNITS_DURATION] = {durations, "a duration such as \"250ms\", \"30s\" or \"7d\""},
    [UNITS_SIZE] = {sizes, "a size such as \"512KB\", \"64MB\" or \"2GB\""},
};

/* Appends a run of digits to `number`, multiplying `scale` by ten for each. */
static bool read_digits(const char **text, uint64_t *number, uint64_t *scale)
{
    if (!isdigit((unsigned char)**text))
        return false;
    for (; isdigit((unsigned char)**text); ++*text)
        if (__builtin_mul_overflow(*number, 10, number) ||
            __builtin_add_overflow(*number, **text - '0', number) ||
            (scale && __builtin_mul_overflow(*scale, 10, scale)))
            return false;
    return true;
}

/* The factor of the unit that the text begins with, or 0. */
static uint64_t read_unit(enum units_kind kind, const char **text)
{
    const char *name = *text + strspn(*text, " ");
    size_t length = 0;
    while (isalpha((unsigned char)name[length]))
        length++;
    *text = name + length;
    /* "1M" could be a month, so only sizes may vary in case. */
    int (*compare)(const char *, const char *, size_t) = kind == UNITS_SIZE ? strncasecmp : strncmp;
    for (const struct unit *unit = kinds[kind].units; unit->name; unit++)
        if (strlen(unit->name) == length && compare(unit->name, name, length) == 0)
            return unit->factor;
    return 0;
}

static bool add_term(enum units_kind kind, const char **text, uint64_t *sum)
{
    uint64_t number = 0, scale = 1;
    if (!read_digits(text, &number, NULL))
        return false;
    if (kind != UNITS_COUNT && **text == '.') {
        ++*text;
        if (!read_digits(text, &number, &scale))
            return false;
    }
    uint64_t factor = read_unit(kind, text);
    return factor != 0 && !__builtin_mul_overflow(number, factor, &number) && number % scale == 0 &&
           !__builtin_add_overflow(*sum, number / scale, sum);
}

bool units_parse(enum units_kind kind, const char *text, uint64_t *value)
{
    uint64_t sum = 0;
    if (strcmp(text, "0") != 0) {
        do {
            text += strspn(text, " ");
            if (!add_term(kind, &text, &sum))
                return false;
            text += strspn(text, " ");
        } while (*text && kind == UNITS_DURATION);
        if (*text)
            return false;
    }
    *value = sum;
    return true;
}

struct units_text units_format(enum units_kind kind, uint64_t value)
{
    struct units_text result = {"0"};
    const struct unit *unit = kinds[kind].units;
    while (value % unit->factor != 0)
        unit++;
    if (value > 0)
        snprintf(result.text, sizeof result.text, "%" PRIu64 "%s", value / unit->factor,
                 unit->name);
    return result;
}

const char *units_describe(enum units_kind kind)
{
    return kinds[kind].description;
}
