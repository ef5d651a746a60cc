/* Looks things up in a report. Each function fails the test if the thing is not there. */
#ifndef TESTS_UNIT_AGENT_CORE_READING_H
#define TESTS_UNIT_AGENT_CORE_READING_H

#include "agents/wire/frame.h"
#include "agents/wire/report.h"

enum { READ_RESOURCES = 8 };

struct read_task {
    struct wire_task head;
    struct wire_resource holds[READ_RESOURCES];
    struct wire_resource conditions[READ_RESOURCES];
};

/* A reader at the fields of a whole frame, which must be of this type. */
struct wire_reader open_frame(const struct wire_writer *frame, unsigned type);
struct wire_report read_report(const struct wire_writer *frame, unsigned type);
struct wire_books read_books(const struct wire_report *report, const char *total);
/* This one returns false instead. */
bool find_task(const struct wire_report *report, const char *name, struct read_task *task);
struct read_task read_task(const struct wire_report *report, const char *name);

wire_tag total_tag(const char *name);
bool span_is(struct wire_span span, const char *text);
bool span_has(struct wire_span span, const char *text);

#endif
