#include "tests/sim/coverage.h"

#include <inttypes.h>
#include <stdio.h>

#define COUNTER_NAME(id, name) name,

const char *coverage_name(enum counter counter)
{
    static const char *const names[] = {COUNTERS(COUNTER_NAME)};
    return names[counter];
}

bool coverage_report(const struct coverage *coverage)
{
    bool complete = true;
    for (enum counter counter = 0; counter < COUNTER_COUNT; counter++) {
        uint64_t count = coverage->counts[counter];
        printf("%12" PRIu64 "  %s%s\n", count, coverage_name(counter),
               count ? "" : "  <- never exercised");
        complete &= count > 0;
    }
    return complete;
}
