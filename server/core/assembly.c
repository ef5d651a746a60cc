#include "server/core/assembly.h"

#include <inttypes.h>
#include <stdio.h>

#include "server/core/assembly_channels.h"
#include "server/core/assembly_clocks.h"
#include "server/core/assembly_tasks.h"
#include "server/core/assembly_totals.h"
#include "server/core/residue.h"
#include "server/core/roster.h"

static void set_head(struct assembly *assembly)
{
    const struct coordinator *coordinator = assembly->coordinator;
    int64_t started_us = coordinator->round.started.wall_us;
    struct snapshot_head head = {
        .application = snapshot_intern_text(assembly->builder, coordinator->settings.application),
        .time_ms = started_us > 0 ? (uint64_t)started_us / 1000 : 0,
        .epoch = coordinator->round.epoch,
        .duration_us = coordinator->now.monotonic_us - coordinator->round.started.monotonic_us,
    };
    snapshot_set_head(assembly->builder, &head);
}

static still_name intern_incarnation(struct assembly *assembly, uint64_t incarnation)
{
    char text[17];
    snprintf(text, sizeof text, "%016" PRIx64, incarnation);
    return incarnation ? snapshot_intern_text(assembly->builder, text) : 0;
}

static void add_objects(struct assembly *assembly, const struct wire_report *head)
{
    struct snapshot_builder *builder = assembly->builder;
    struct wire_reader reader = wire_reader_of(head->sections[WIRE_ROOTS]);
    while (wire_reader_more(&reader))
        snapshot_add_root(builder, assembly_intern(assembly, wire_read_span(&reader)));
    reader = wire_reader_of(head->sections[WIRE_OBJECTS]);
    while (wire_reader_more(&reader)) {
        snapshot_add_object(builder, assembly_intern(assembly, wire_read_span(&reader)));
        for (uint64_t left = wire_read_number(&reader); left > 0; left--)
            snapshot_add_object_ref(builder, assembly_intern(assembly, wire_read_span(&reader)));
    }
}

static void set_state(struct assembly *assembly, const struct wire_report *head,
                      still_snapshot_process *process)
{
    struct wire_span state = head->sections[WIRE_STATE];
    if (state.size == 0 || head->unrecorded & WIRE_UNRECORDED_STATE)
        return;
    process->state = snapshot_intern_state(assembly->builder, state.bytes, state.size);
    if (process->state)
        return;
    struct wire_span other = process->unrecorded ? head->unrecorded_reason : (struct wire_span){0};
    char reason[LIMIT_TEXT_BYTES + 64];
    snprintf(reason, sizeof reason, "%.*s%sthe recorded state is not valid JSON", (int)other.size,
             other.size ? (const char *)other.bytes : "", other.size ? "; " : "");
    process->unrecorded |= STILL_UNRECORDED_STATE;
    process->unrecorded_reason = snapshot_intern_text(assembly->builder, reason);
}

static void add_process(struct assembly *assembly, struct member *member,
                        const struct statement *statement)
{
    const struct wire_report *head = &statement->head;
    bool left = statement == member->final;
    still_snapshot_process process = {
        .name = snapshot_intern_text(assembly->builder, member->name),
        .incarnation = intern_incarnation(assembly, member->incarnation),
        .unrecorded = (head->unrecorded & WIRE_UNRECORDED_TOTALS ? STILL_UNRECORDED_TOTALS : 0u) |
                      (head->unrecorded & WIRE_UNRECORDED_OBJECTS ? STILL_UNRECORDED_OBJECTS : 0u) |
                      (head->unrecorded & WIRE_UNRECORDED_STATE ? STILL_UNRECORDED_STATE : 0u),
        .left = left,
        .pause_us = left ? 0 : head->pause_us,
        .report_us = statement->report_us,
    };
    if (process.unrecorded)
        process.unrecorded_reason = assembly_intern(assembly, head->unrecorded_reason);
    set_state(assembly, head, &process);
    snapshot_add_process(assembly->builder, &process);
    if (!(head->unrecorded & WIRE_UNRECORDED_TOTALS))
        for (size_t i = 0; i < statement->books_count; i++)
            assembly_add_books(assembly, &statement->books[i]);
    assembly_add_tasks(assembly, member, statement);
    assembly_add_clock(assembly, statement);
    if (!(head->unrecorded & WIRE_UNRECORDED_OBJECTS))
        add_objects(assembly, head);

    if (!member->counted) {
        member->counted = true;
        assembly->coordinator->counted_names++;
        assembly->coordinator->memory_changed = true;
    }
}

static void add_missing(struct assembly *assembly, const char *name)
{
    snapshot_add_missing(assembly->builder, snapshot_intern_text(assembly->builder, name));
}

/* Returns whether all of their books are in. */
static bool add_members(struct assembly *assembly)
{
    const struct coordinator *coordinator = assembly->coordinator;
    bool whole = true;
    for (size_t i = 0; i < coordinator->member_count; i++) {
        struct member *member = coordinator->members[i];
        const struct statement *statement = survey_statement(assembly->survey, member);
        bool newcomer =
            member->joined > assembly->survey->epoch && member->since == 0 && member->connection;
        if (statement) {
            add_process(assembly, member, statement);
            whole &= !(statement->head.unrecorded & WIRE_UNRECORDED_TOTALS);
        } else if (!newcomer) {
            add_missing(assembly, member->name);
            whole = false;
        }
    }
    return whole;
}

/* Returns whether none is missing. */
static bool add_unknown_senders(struct assembly *assembly)
{
    const struct survey *survey = assembly->survey;
    for (size_t i = 0; i < survey->latecomer_count; i++)
        add_missing(assembly, survey->latecomers[i]);
    for (size_t i = 0; i < survey->stranger_count; i++) {
        char name[STRANGER_NAME_SIZE];
        survey_name_stranger(survey->strangers[i], name);
        add_missing(assembly, name);
    }
    return survey->latecomer_count + survey->stranger_count == 0;
}

static bool reaches_all_receivers(const struct survey *survey)
{
    for (size_t i = 0; i < survey->link_count; i++)
        if (survey->links[i].type == LINK_TO_MISSING)
            return false;
    return true;
}

static void add_expected_members(struct assembly *assembly)
{
    struct coordinator *coordinator = assembly->coordinator;
    const struct coordinator_settings *settings = &coordinator->settings;
    for (size_t i = 0; i < settings->expected_member_count; i++) {
        const char *name = settings->expected_members[i];
        const struct member *member = roster_member(coordinator, wire_span_of(name));
        struct tombstone *tombstone =
            member ? NULL : roster_tombstone(coordinator, wire_span_of(name));
        if (tombstone && tombstone->cause == TOMBSTONE_LEFT) {
            tombstone->needed = tombstone->shown = assembly->survey->epoch;
        } else if (!member || !survey_statement(assembly->survey, member)) {
            if (tombstone)
                tombstone->shown = 0;
            add_missing(assembly, name);
            coordinator->schedule.owed = true;
        }
    }
    /* An application that has not begun has not terminated. */
    bool nobody = coordinator->member_count == 0 && settings->expected_member_count == 0;
    uint64_t least = state_later(settings->least_members, nobody);
    if (coordinator->counted_names < least) {
        char name[48];
        snprintf(name, sizeof name, "(%" PRIu64 " more expected)",
                 least - coordinator->counted_names);
        add_missing(assembly, name);
        coordinator->schedule.owed |= settings->least_members > 0;
    }
}

static void add_gone(struct assembly *assembly, const char *name, uint64_t incarnation, bool left)
{
    still_snapshot_process process = {.name = snapshot_intern_text(assembly->builder, name),
                                      .incarnation = intern_incarnation(assembly, incarnation),
                                      .left = left};
    snapshot_add_process(assembly->builder, &process);
    assembly_add_ended_task(assembly);
}

static void add_departed(struct assembly *assembly)
{
    const struct coordinator *coordinator = assembly->coordinator;
    for (size_t i = 0; i < coordinator->tombstone_count; i++) {
        const struct tombstone *tombstone = coordinator->tombstones[i];
        if (tombstone->shown == assembly->survey->epoch)
            add_gone(assembly, tombstone->name, tombstone->incarnation,
                     tombstone->cause == TOMBSTONE_LEFT);
    }
    assembly->shows_residue |= coordinator->member_count == 0 && coordinator->counted_names > 0;
    for (size_t i = 0; i < coordinator->residue_count; i++)
        assembly->shows_residue |= !residue_is_empty(coordinator->residues[i]);
    if (!assembly->shows_residue)
        return;
    add_gone(assembly, RESIDUE_PROCESS, 0, true);
    for (size_t i = 0; i < coordinator->residue_count; i++)
        if (!residue_is_empty(coordinator->residues[i]))
            assembly_add_books(assembly, &coordinator->residues[i]->books);
}

static void add_doubts(struct assembly *assembly)
{
    const struct survey *survey = assembly->survey;
    struct snapshot_builder *builder = assembly->builder;
    for (size_t i = 0; i < survey->doubt_count && i < LIMIT_DOUBTS; i++)
        snapshot_add_doubt(builder, snapshot_intern_text(builder, survey->doubts[i]));
    if (survey->doubt_count > LIMIT_DOUBTS) {
        char text[48];
        snprintf(text, sizeof text, "and %zu more doubts", survey->doubt_count - LIMIT_DOUBTS);
        snapshot_add_doubt(builder, snapshot_intern_text(builder, text));
    }
}

still_snapshot *assembly_run(struct survey *survey)
{
    struct assembly assembly = {
        .survey = survey, .coordinator = survey->coordinator, .builder = snapshot_builder_new()};
    if (!assembly.builder)
        return NULL;
    set_head(&assembly);
    assembly_learn_terms(&assembly);
    assembly_learn_clocks(&assembly);
    bool whole = add_members(&assembly);
    whole &= add_unknown_senders(&assembly);
    add_expected_members(&assembly);
    assembly_add_channels(&assembly);
    add_departed(&assembly);
    assembly_add_expected(&assembly,
                          whole && survey->doubt_count == 0 && reaches_all_receivers(survey));
    add_doubts(&assembly);

    lookup_clear(&assembly.backlogs, free);
    lookup_clear(&assembly.clock_owners, free);
    free(assembly.name_uses);
    assembly_free_terms(&assembly);
    return snapshot_finish(assembly.builder);
}
