#include "tests/unit/agent_core/reading.h"

#include "tests/unit/test.h"

struct wire_reader open_frame(const struct wire_writer *frame, unsigned type)
{
    struct wire_reader reader = wire_reader_of(wire_written(frame));
    assert_int_equal(wire_read_fixed(&reader, 4), frame->size - WIRE_FRAME_HEAD_BYTES);
    assert_int_equal(wire_read_fixed(&reader, 1), type);
    return reader;
}

struct wire_report read_report(const struct wire_writer *frame, unsigned type)
{
    struct wire_reader reader = open_frame(frame, type);
    struct wire_report report;
    assert_true(wire_read_report(&reader, &report));
    return report;
}

struct wire_books read_books(const struct wire_report *report, const char *total)
{
    struct wire_reader reader = wire_reader_of(report->sections[WIRE_BOOKS]);
    struct wire_books books;
    do
        assert_true(wire_read_books(&reader, &books));
    while (books.total != total_tag(total));
    return books;
}

bool find_task(const struct wire_report *report, const char *name, struct read_task *task)
{
    struct wire_reader reader = wire_reader_of(report->sections[WIRE_TASKS]);
    while (wire_reader_more(&reader)) {
        assert_true(wire_read_task(&reader, &task->head));
        for (size_t i = 0; i < task->head.hold_count; i++)
            assert_true(wire_read_resource(&reader, &task->holds[i % READ_RESOURCES]));
        for (size_t i = 0; i < task->head.condition_count; i++)
            assert_true(wire_read_resource(&reader, &task->conditions[i % READ_RESOURCES]));
        if (span_is(task->head.name, name))
            return true;
    }
    return false;
}

struct read_task read_task(const struct wire_report *report, const char *name)
{
    struct read_task task = {0};
    assert_true(find_task(report, name, &task));
    return task;
}

wire_tag total_tag(const char *name)
{
    return wire_tag_of(WIRE_ITEM_AMOUNT, wire_span_of(name));
}

bool span_is(struct wire_span span, const char *text)
{
    return wire_span_equal(span, wire_span_of(text));
}

bool span_has(struct wire_span span, const char *text)
{
    return span.size > 0 && memmem(span.bytes, span.size, text, strlen(text));
}
