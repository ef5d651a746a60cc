/*
 * The agent's own state as one cut found it. With a recording of the application's, or the reason
 * why there is none, it makes a report. A zeroed image is empty.
 */
#ifndef AGENTS_CORE_IMAGE_H
#define AGENTS_CORE_IMAGE_H

#include "agents/core/recording.h"
#include "agents/wire/frame.h"
#include "agents/wire/report.h"

struct image {
    uint64_t epoch;
    uint64_t streams_opened;
    /* Static texts, or NULL; struct process explains the last two. */
    const char *failure;
    const char *doubt;
    const char *spoiled;
    struct ledger opening;
    struct ledger minted;
    struct ledger burned;
    struct ledger sent;
    struct ledger received;
    struct wire_writer labels;
    struct wire_writer outbound;
    struct wire_writer inbound;
    struct wire_writer tasks;
    struct wire_writer clock;
};

struct image_report {
    enum wire_frame_type type; /* WIRE_REPORT or WIRE_LEAVE. */
    /* With neither of these, the process has no `record` callback. */
    const struct recording *recording;
    const char *unrecorded_reason;
    uint64_t pause_us;
    uint64_t frame_limit;
};

/* Replaces the writer's contents with a frame. If the report does not fit the limit or the memory,
 * the recording gives way first, and then the frame only says why there is no report. */
void image_write(const struct image *image, const struct image_report *report,
                 struct wire_writer *frame);
void image_free(struct image *image);

#endif
