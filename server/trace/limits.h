/* The limits on traces. docs/limits.md says what happens at each. */
#ifndef SERVER_TRACE_LIMITS_H
#define SERVER_TRACE_LIMITS_H

#include <stdint.h>

#define LIMIT_TRACE_LOG_BYTES (UINT64_C(2) << 30)

enum {
    LIMIT_TRACE_EVENTS = 100000000,
    LIMIT_TRACE_SEARCH_SECONDS = 1,
    LIMIT_TRACE_PATTERN_BYTES = 64 << 20,
    LIMIT_TRACE_DRAWN_EVENTS = 20000
};

#endif
