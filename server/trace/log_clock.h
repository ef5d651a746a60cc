/* A clock as a log has it: a JSON object of whole numbers, which may itself be escaped as in a JSON
 * string. cJSON would round the numbers, and take most of the time of reading a log. */
#ifndef SERVER_TRACE_LOG_CLOCK_H
#define SERVER_TRACE_LOG_CLOCK_H

#include "server/trace/pattern.h"

/* Starts zeroed, and serves for one clock after another. */
struct log_clock {
    struct trace_entry *entries;
    size_t count, room;
    struct text_buffer unescaped;
};

/* Reads the entries above 0, and adds their hosts to the trace. Returns NULL, or what is wrong. */
const char *log_clock_read(struct log_clock *clock, struct trace *trace, struct stretch text);
void log_clock_free(struct log_clock *clock);

#endif
