/* Counts, durations and sizes as people write them, in the config and on the command line. */
#ifndef SERVER_CONFIG_UNITS_H
#define SERVER_CONFIG_UNITS_H

#include <stdbool.h>
#include <stdint.h>

#define UNITS_SECOND UINT64_C(1000)
#define UNITS_MINUTE (60 * UNITS_SECOND)
#define UNITS_HOUR (60 * UNITS_MINUTE)
#define UNITS_DAY (24 * UNITS_HOUR)
#define UNITS_KILOBYTE UINT64_C(1024)
#define UNITS_MEGABYTE (1024 * UNITS_KILOBYTE)
#define UNITS_GIGABYTE (1024 * UNITS_MEGABYTE)
#define UNITS_TERABYTE (1024 * UNITS_GIGABYTE)

enum units_kind {
    UNITS_COUNT,    /* "12" */
    UNITS_DURATION, /* "250ms", "1.5s", "1h30m", "7d", as milliseconds */
    UNITS_SIZE      /* "512B", "64MB", "1.5GB", as bytes */
};

struct units_text {
    char text[32];
};

/* False unless the text is a whole number of the smallest unit that fits 64 bits. Only a count and
 * zero go without a unit. */
bool units_parse(enum units_kind kind, const char *text, uint64_t *value);
/* The value in the largest unit that gives it exactly. */
struct units_text units_format(enum units_kind kind, uint64_t value);
/* For messages: "a duration such as ...". */
const char *units_describe(enum units_kind kind);

#endif
