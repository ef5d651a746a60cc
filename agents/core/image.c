#include "agents/core/image.h"

#include <stdio.h>

#include <stillpoint/agent.h>

enum {
    UNRECORDED_ALL = WIRE_UNRECORDED_TOTALS | WIRE_UNRECORDED_OBJECTS | WIRE_UNRECORDED_STATE,
    REASON_BYTES = 320,
};

/* Returns how many totals it wrote. */
static size_t write_books(const struct image *image, const struct ledger *held,
                          struct wire_writer *section)
{
    const struct ledger *columns[] = {held,           &image->opening, &image->minted,
                                      &image->burned, &image->sent,    &image->received};
    struct ledger totals = {0};
    for (size_t i = 0; i < sizeof columns / sizeof columns[0]; i++)
        for (uint32_t k = 0; k < columns[i]->count; k++)
            if (wire_tag_is_total(columns[i]->entries[k].tag))
                section->failed |= !ledger_entry(&totals, columns[i]->entries[k].tag);

    for (uint32_t i = 0; i < totals.count; i++) {
        wire_tag tag = totals.entries[i].tag;
        wire_write_books(section, &(struct wire_books){
                                      .total = tag,
                                      .held = ledger_sum(held, tag),
                                      .opening = ledger_sum(&image->opening, tag),
                                      .minted = ledger_sum(&image->minted, tag),
                                      .burned = ledger_sum(&image->burned, tag),
                                      .sent = ledger_sum(&image->sent, tag),
                                      .received = ledger_sum(&image->received, tag),
                                  });
    }
    size_t count = totals.count;
    ledger_free(&totals);
    return count;
}

static void leave_out(struct wire_report *report, uint64_t sections, const char *reason)
{
    if (report->unrecorded == 0 && sections != 0)
        report->unrecorded_reason = wire_span_of(reason);
    report->unrecorded |= sections;
}

/* Returns whether the frame was written, and within the limit. */
static bool try_write(const struct image *image, const struct image_report *given,
                      struct wire_writer *frame)
{
    static const struct recording nothing = {.wants_objects = true};
    const struct recording *recording = given->recording ? given->recording : &nothing;
    struct wire_writer labels = {0};
    struct wire_writer books = {0};
    wire_write_bytes(&labels, image->labels.bytes, image->labels.size);
    labels_write(&recording->labels, &labels);
    size_t total_count = write_books(image, &recording->held, &books);

    struct wire_report report = {
        .epoch = image->epoch,
        .doubt = wire_span_of(image->doubt),
        .pause_us = given->pause_us,
        .streams_opened = image->streams_opened,
        .sections = {[WIRE_LABELS] = wire_written(&labels),
                     [WIRE_BOOKS] = wire_written(&books),
                     [WIRE_OUTBOUND] = wire_written(&image->outbound),
                     [WIRE_INBOUND] = wire_written(&image->inbound),
                     [WIRE_TASKS] = wire_written(&image->tasks),
                     [WIRE_STATE] = wire_written(&recording->state),
                     [WIRE_CLOCK] = wire_written(&image->clock)},
    };
    if (given->unrecorded_reason) {
        leave_out(&report, UNRECORDED_ALL, given->unrecorded_reason);
    } else if (image->spoiled) {
        leave_out(&report, WIRE_UNRECORDED_TOTALS | WIRE_UNRECORDED_OBJECTS, image->spoiled);
    } else if (!given->recording) {
        bool references = image->sent.references > 0 || image->received.references > 0;
        leave_out(&report,
                  (total_count > 0 ? WIRE_UNRECORDED_TOTALS : 0u) |
                      (references ? WIRE_UNRECORDED_OBJECTS : 0u),
                  "it moves amounts or references but has no record callback");
    } else if (!recording->wants_objects) {
        leave_out(&report, WIRE_UNRECORDED_OBJECTS, "it records objects only in some epochs");
    } else {
        report.sections[WIRE_ROOTS] = wire_written(&recording->roots);
        report.sections[WIRE_OBJECTS] = wire_written(&recording->objects);
    }

    wire_writer_reset(frame);
    wire_write_report(frame, given->type, &report);
    bool written = !labels.failed && !books.failed && !frame->failed &&
                   frame->size - WIRE_FRAME_HEAD_BYTES <= given->frame_limit;
    wire_writer_free(&books);
    wire_writer_free(&labels);
    return written;
}

void image_write(const struct image *image, const struct image_report *report,
                 struct wire_writer *frame)
{
    static const char too_large[] = "its report is too large for the server's limit, or for memory";
    struct image_report attempt = *report;
    char reason[REASON_BYTES];
    if (attempt.recording && attempt.recording->failure != 0) {
        snprintf(reason, sizeof reason, "its record callback failed: %s",
                 still_strerror(attempt.recording->failure));
        attempt.recording = NULL;
        attempt.unrecorded_reason = reason;
    }
    if (!image->failure && try_write(image, &attempt, frame))
        return;
    attempt.recording = NULL;
    attempt.unrecorded_reason = too_large;
    if (!image->failure && report->recording && try_write(image, &attempt, frame))
        return;

    wire_writer_reset(frame);
    wire_write_report(frame, report->type,
                      &(struct wire_report){
                          .epoch = image->epoch,
                          .failure = wire_span_of(image->failure ? image->failure : too_large),
                          .streams_opened = image->streams_opened,
                      });
}

void image_free(struct image *image)
{
    ledger_free(&image->opening);
    ledger_free(&image->minted);
    ledger_free(&image->burned);
    ledger_free(&image->sent);
    ledger_free(&image->received);
    wire_writer_free(&image->labels);
    wire_writer_free(&image->outbound);
    wire_writer_free(&image->inbound);
    wire_writer_free(&image->tasks);
    wire_writer_free(&image->clock);
}
