/*
 * The log format of ShiViz and GoVector: any text in which a pattern finds each event's host, clock
 * and description. A log may begin with two lines that give that pattern and the one that parts
 * its executions.
 */
#ifndef SERVER_TRACE_LOG_H
#define SERVER_TRACE_LOG_H

#include <stdio.h>

#include "server/trace/trace.h"

enum { TRACE_LINES_NAMED = 10 };

struct trace_layout {
    const char *pattern;   /* NULL: the log's own, or GoVector's. */
    const char *delimiter; /* NULL: the log's own, or none. */
    bool partial;
};

struct trace_log {
    struct trace *executions; /* Finished, and none is empty. */
    size_t execution_count;
    /* Lines with text, other than white space, that is part of no match. */
    size_t unmatched_lines;
    size_t first_unmatched[TRACE_LINES_NAMED];
    size_t first_invalid_line; /* With a byte that is not UTF-8, or 0. */
};

/* Reads a descriptor to its end. Free the log even after false; its counts then cover what was
 * read. An error's message may hold the log's text, which is not safe for a terminal. */
bool trace_log_read(struct trace_log *log, int descriptor, const struct trace_layout *layout,
                    struct trace_error *error);
void trace_log_free(struct trace_log *log);

/* Writes finished traces in GoVector's layout, causes first. ShiViz wants no event missing, so a
 * partial trace is numbered afresh. False without memory; the caller checks the file. */
bool trace_log_write(FILE *file, const struct trace *executions, size_t count);

#endif
