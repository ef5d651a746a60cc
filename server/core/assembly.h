/* Turns a survey, and the statements behind it, into a snapshot. */
#ifndef SERVER_CORE_ASSEMBLY_H
#define SERVER_CORE_ASSEMBLY_H

#include "server/core/survey.h"
#include "server/snapshot/builder.h"

/* A kind or a total. */
struct term {
    wire_tag tag;
    still_name name;
    bool configured;
    /* Over the whole snapshot: the openings, and received - sent + pending + lost. */
    wire_amount opening;
    wire_amount surplus;
    char text[];
};

/* Shared by the files that each write one part of the snapshot. */
struct assembly {
    struct survey *survey;
    struct coordinator *coordinator;
    struct snapshot_builder *builder;
    struct term **terms;
    size_t term_count;
    struct lookup *terms_by_tag;
    /* The process `(departed)` is needed. */
    bool shows_residue;

    /* For each interned name, whether tasks of the process being written use it. */
    struct name_use *name_uses;
    size_t name_use_count;
    /* Pending messages by sender and receiver, counted when a window first needs them. */
    struct lookup *backlogs;
    bool has_backlogs;
    struct lookup *clock_owners; /* By wire_clock_id(). */
};

/* NULL without memory. It also pins the records and tombstones that waits name. */
still_snapshot *assembly_run(struct survey *survey);

static inline still_name assembly_intern(struct assembly *assembly, struct wire_span text)
{
    return text.size > 0 ? snapshot_intern(assembly->builder, text.bytes, text.size) : 0;
}

#endif
