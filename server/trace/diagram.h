/* A space-time diagram as SVG: a line for each host with time running down, and a row for each
 * event, so that its text has room beside it. */
#ifndef SERVER_TRACE_DIAGRAM_H
#define SERVER_TRACE_DIAGRAM_H

#include "server/trace/trace.h"

struct trace_view {
    uint64_t from, to;    /* The Lamport times to show, both included. */
    const uint64_t *cut;  /* A cut to draw with the messages that cross it, or NULL. */
    const uint64_t *past; /* A cut outside which all is faint, or NULL. */
};

/* Appends the document. False if the view has no events or too many, or without memory. */
bool trace_draw(struct text_buffer *out, const struct trace *trace, const struct trace_view *view,
                struct trace_error *error);

#endif
