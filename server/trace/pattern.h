/* A pattern as ShiViz takes it, in JavaScript's dialect and multi-line, run by PCRE2 within bounds
 * on time and memory. */
#ifndef SERVER_TRACE_PATTERN_H
#define SERVER_TRACE_PATTERN_H

#include "server/trace/trace.h"

struct pattern;

/* The text from `start` up to `end`. */
struct stretch {
    const char *start, *end;
};

static inline size_t stretch_length(struct stretch stretch)
{
    return (size_t)(stretch.end - stretch.start);
}

/* `what` is what an error calls it, and `line` is where it stands in a log, or 0. */
struct pattern *pattern_compile(struct stretch source, const char *what, size_t line,
                                struct trace_error *error);
void pattern_free(struct pattern *pattern);

/* Finds the first match that is not empty in valid UTF-8, at `from` or later. Returns 1, 0 if there
 * is none, or -1 if the search was given up at `match->start`. */
int pattern_find(struct pattern *pattern, struct stretch text, const char *from,
                 struct stretch *match);
bool pattern_matches_start(struct pattern *pattern, struct stretch text);

/* Groups count from 1. This gives 0 if none has the name. */
uint32_t pattern_group(const struct pattern *pattern, const char *name);
/* The name and the group of each named group in turn, from index 0. NULL after the last. */
const char *pattern_name(const struct pattern *pattern, uint32_t index, uint32_t *group);
/* What a group took in the latest match. Empty for group 0, and for one that took no part. */
struct stretch pattern_capture(const struct pattern *pattern, uint32_t group);

#endif
