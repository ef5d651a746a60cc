#include "agents/wire/report.h"

#include "agents/wire/counted.h"
#include "agents/wire/frame.h"

/* A task's flags. */
enum { HAS_TIMEOUT = 1, AGE_FOLLOWS = 2 };

struct wire_span wire_read_name(struct wire_reader *reader)
{
    struct wire_span name = wire_read_text(reader, LIMIT_NAME_BYTES);
    reader->failed |= name.size == 0;
    return name;
}

void wire_write_report(struct wire_writer *writer, unsigned type, const struct wire_report *report)
{
    size_t start = wire_frame_begin(writer, type);
    wire_write_number(writer, report->epoch);
    wire_write_span(writer, report->failure);
    wire_write_span(writer, report->doubt);
    wire_write_number(writer, report->unrecorded);
    wire_write_span(writer, report->unrecorded_reason);
    wire_write_number(writer, report->pause_us);
    wire_write_number(writer, report->streams_opened);
    for (size_t i = 0; i < WIRE_SECTION_COUNT; i++)
        if (i < WIRE_CLOCK || report->sections[i].size > 0)
            wire_write_span(writer, report->sections[i]);
    wire_frame_end(writer, start);
}

bool wire_read_report(struct wire_reader *reader, struct wire_report *report)
{
    report->epoch = wire_read_epoch(reader);
    report->failure = wire_read_text(reader, LIMIT_TEXT_BYTES);
    report->doubt = wire_read_text(reader, LIMIT_TEXT_BYTES);
    report->unrecorded = wire_read_number(reader);
    report->unrecorded_reason = wire_read_text(reader, LIMIT_TEXT_BYTES);
    report->pause_us = wire_read_number(reader);
    report->streams_opened = wire_read_number(reader);
    for (size_t i = 0; i < WIRE_SECTION_COUNT; i++)
        report->sections[i] = i < WIRE_CLOCK || wire_reader_more(reader) ? wire_read_span(reader)
                                                                         : (struct wire_span){0};
    return !reader->failed;
}

void wire_write_label(struct wire_writer *writer, const struct wire_label *label)
{
    wire_write_fixed(writer, label->tag, WIRE_TAG_BYTES);
    wire_write_span(writer, label->name);
}

bool wire_read_label(struct wire_reader *reader, struct wire_label *label)
{
    label->tag = wire_read_fixed(reader, WIRE_TAG_BYTES);
    label->name = wire_read_name(reader);
    return !reader->failed;
}

void wire_write_books(struct wire_writer *writer, const struct wire_books *books)
{
    wire_write_fixed(writer, books->total, WIRE_TAG_BYTES);
    wire_write_amount(writer, books->held);
    wire_write_amount(writer, books->opening);
    wire_write_amount(writer, books->minted);
    wire_write_amount(writer, books->burned);
    wire_write_amount(writer, books->sent);
    wire_write_amount(writer, books->received);
}

bool wire_read_books(struct wire_reader *reader, struct wire_books *books)
{
    books->total = wire_read_fixed(reader, WIRE_TAG_BYTES);
    books->held = wire_read_amount(reader);
    books->opening = wire_read_amount(reader);
    books->minted = wire_read_amount(reader);
    books->burned = wire_read_amount(reader);
    books->sent = wire_read_amount(reader);
    books->received = wire_read_amount(reader);
    return !reader->failed;
}

void wire_write_outbound(struct wire_writer *writer, const struct wire_outbound *outbound)
{
    wire_write_fixed(writer, outbound->stream, 4);
    wire_write_number(writer, outbound->flags);
    wire_write_span(writer, outbound->to);
    wire_write_number(writer, outbound->first_epoch);
    wire_write_ledger(writer, &outbound->sent);
    wire_write_ledger(writer, &outbound->settled);
    wire_write_number(writer, outbound->settled_epoch);
}

bool wire_read_outbound(struct wire_reader *reader, struct wire_outbound *outbound)
{
    outbound->stream = wire_read_fixed(reader, 4);
    outbound->flags = wire_read_number(reader);
    outbound->to = wire_read_name(reader);
    outbound->first_epoch = wire_read_epoch(reader);
    wire_read_ledger(reader, &outbound->sent);
    wire_read_ledger(reader, &outbound->settled);
    outbound->settled_epoch = wire_read_epoch(reader);
    return !reader->failed &&
           (outbound->flags & WIRE_OUTBOUND_BROKERED || wire_is_process_name(outbound->to));
}

void wire_outbound_free(struct wire_outbound *outbound)
{
    ledger_free(&outbound->sent);
    ledger_free(&outbound->settled);
}

void wire_write_inbound(struct wire_writer *writer, const struct wire_inbound *inbound)
{
    wire_write_fixed(writer, inbound->stream, 4);
    wire_write_ledger(writer, &inbound->received);
    wire_write_ledger(writer, &inbound->lost);
    wire_write_ledger(writer, &inbound->written_off);
    wire_write_number(writer, inbound->settled_epoch);
    wire_write_number(writer, inbound->sharing);
    if (inbound->sharing == WIRE_UNSHARED)
        return;
    wire_write_number(writer, inbound->digest);
    wire_write_number(writer, inbound->highest);
    wire_write_number(writer, inbound->declares);
}

bool wire_read_inbound(struct wire_reader *reader, struct wire_inbound *inbound)
{
    inbound->stream = wire_read_fixed(reader, 4);
    wire_read_ledger(reader, &inbound->received);
    wire_read_ledger(reader, &inbound->lost);
    wire_read_ledger(reader, &inbound->written_off);
    inbound->settled_epoch = wire_read_epoch(reader);
    inbound->sharing = (enum wire_sharing)wire_read_bounded(reader, WIRE_FANOUT);
    bool shared = inbound->sharing != WIRE_UNSHARED;
    inbound->digest = shared ? wire_read_number(reader) : 0;
    inbound->highest = shared ? wire_read_bounded(reader, INT64_MAX) : 0;
    inbound->declares = shared && wire_read_bounded(reader, 1);
    return !reader->failed;
}

void wire_inbound_free(struct wire_inbound *inbound)
{
    ledger_free(&inbound->received);
    ledger_free(&inbound->lost);
    ledger_free(&inbound->written_off);
}

void wire_write_task(struct wire_writer *writer, const struct wire_task *task)
{
    wire_write_number(writer, task->id);
    wire_write_number(writer, task->changes);
    wire_write_number(writer, task->state);
    wire_write_span(writer, task->name);
    wire_write_span(writer, task->group);
    wire_write_span(writer, task->txn);
    wire_write_span(writer, task->note);
    wire_write_span(writer, task->where);
    wire_write_number(writer, task->waiting_ms);
    wire_write_number(writer, task->need);
    wire_write_number(writer,
                      (task->timeout ? HAS_TIMEOUT : 0U) | (task->age_ms ? AGE_FOLLOWS : 0U));
    if (task->age_ms)
        wire_write_number(writer, task->age_ms);
    wire_write_number(writer, task->hold_count);
    wire_write_number(writer, task->condition_count);
}

bool wire_read_task(struct wire_reader *reader, struct wire_task *task)
{
    task->id = wire_read_number(reader);
    task->changes = wire_read_number(reader);
    task->state = (enum wire_task_state)wire_read_bounded(reader, WIRE_DONE);
    task->name = wire_read_name(reader);
    task->group = wire_read_text(reader, LIMIT_NAME_BYTES);
    task->txn = wire_read_text(reader, LIMIT_NAME_BYTES);
    task->note = wire_read_text(reader, LIMIT_TEXT_BYTES);
    task->where = wire_read_text(reader, LIMIT_TEXT_BYTES);
    task->waiting_ms = wire_read_number(reader);
    task->need = wire_read_number(reader);
    uint64_t flags = wire_read_number(reader);
    task->timeout = flags & HAS_TIMEOUT;
    task->age_ms = flags & AGE_FOLLOWS ? wire_read_number(reader) : 0;
    task->hold_count = wire_read_count(reader, LIMIT_HOLDS_PER_TASK);
    task->condition_count = wire_read_count(reader, LIMIT_CONDITIONS_PER_WAIT);
    return !reader->failed && task->need <= task->condition_count &&
           (task->state == WIRE_WAITING) == (task->condition_count > 0);
}

void wire_write_resource(struct wire_writer *writer, const struct wire_resource *resource)
{
    wire_write_number(writer, resource->type);
    wire_write_number(writer, resource->flags);
    wire_write_span(writer, resource->name);
    wire_write_number(writer, resource->address);
    wire_write_number(writer, resource->count);
    wire_write_number(writer, resource->size);
    wire_write_span(writer, resource->kind);
    wire_write_span(writer, resource->group);
    wire_write_number(writer, resource->stream);
    wire_write_number(writer, resource->peer);
    wire_write_span(writer, resource->where);
    if (resource->flags & WIRE_COUNTED)
        wire_write_span(writer, resource->counted);
}

bool wire_read_resource(struct wire_reader *reader, struct wire_resource *resource)
{
    resource->type = (enum wire_resource_type)wire_read_bounded(reader, WIRE_SPACE);
    resource->flags = wire_read_number(reader);
    resource->name = wire_read_name(reader);
    resource->address = wire_read_number(reader);
    resource->count = wire_read_bounded(reader, INT64_MAX);
    resource->size = wire_read_bounded(reader, INT64_MAX);
    resource->kind = wire_read_text(reader, LIMIT_NAME_BYTES);
    resource->group = wire_read_text(reader, LIMIT_NAME_BYTES);
    resource->stream = (uint32_t)wire_read_bounded(reader, UINT32_MAX);
    resource->peer = wire_read_number(reader);
    resource->where = wire_read_text(reader, LIMIT_TEXT_BYTES);
    resource->counted = (struct wire_span){0};
    if (resource->flags & WIRE_COUNTED) {
        struct wire_counted counted;
        resource->counted = wire_read_span(reader);
        reader->failed |=
            resource->type != WIRE_MESSAGE || !wire_read_counted(resource->counted, &counted);
    }
    return !reader->failed && resource->type >= WIRE_LOCK;
}
