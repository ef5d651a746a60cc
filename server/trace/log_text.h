/* A log as people save it, made into the text that patterns are matched against. */
#ifndef SERVER_TRACE_LOG_TEXT_H
#define SERVER_TRACE_LOG_TEXT_H

#include "server/trace/trace.h"

/* Gives valid UTF-8 whose lines end in \n, with no byte-order mark. A NUL or an invalid byte is
 * spelled out as \xe9, and the line of the first invalid one replaces a 0 in `invalid_line`. The
 * caller frees `text`, even after false. */
bool log_text_read(struct text_buffer *text, int descriptor, size_t *invalid_line,
                   struct trace_error *error);

#endif
