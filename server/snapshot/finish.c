/* Turns a builder into a snapshot, and derives what every detector would otherwise work out. */
#include <stdlib.h>
#include <string.h>

#include "server/snapshot/storage.h"

enum { DOUBTS_QUOTED = 3 };

/* Tables move as they grow, so this follows every change. */
static void refresh_view(struct snapshot_builder *builder)
{
    still_snapshot *view = &builder->view;
#define VIEW(id, array, length)                                                                    \
    (view->array = builder->tables[id].rows, view->length = builder->tables[id].count)
    VIEW(TABLE_NAME_OFFSETS, name_offsets, name_count);
    VIEW(TABLE_PROCESSES, processes, process_count);
    VIEW(TABLE_MISSING, missing, missing_count);
    VIEW(TABLE_DOUBTS, doubts, doubt_count);
    VIEW(TABLE_EXPECTED, expected, expected_count);
    VIEW(TABLE_REBASED, rebased, rebased_count);
    VIEW(TABLE_BOOKS, books, books_count);
    VIEW(TABLE_CLOCKS, clocks, clock_count);
    VIEW(TABLE_TASKS, tasks, task_count);
    VIEW(TABLE_HOLDS, holds, hold_count);
    VIEW(TABLE_CONDITIONS, conditions, condition_count);
    VIEW(TABLE_ROOTS, roots, root_count);
    VIEW(TABLE_OBJECTS, objects, object_count);
    VIEW(TABLE_OBJECT_REFS, object_refs, object_ref_count);
    VIEW(TABLE_CHANNELS, channels, channel_count);
    VIEW(TABLE_MESSAGES, messages, message_count);
    VIEW(TABLE_MESSAGE_AMOUNTS, message_amounts, message_amount_count);
    VIEW(TABLE_MESSAGE_REFS, message_refs, message_ref_count);
    VIEW(TABLE_UNREAD_KINDS, unread_kinds, unread_kind_count);
    VIEW(TABLE_UNREAD_AMOUNTS, unread_amounts, unread_amount_count);
    VIEW(TABLE_LOST_AMOUNTS, lost_amounts, lost_amount_count);
    VIEW(TABLE_ACKNOWLEDGED, acknowledged, acknowledged_count);
    VIEW(TABLE_ACKNOWLEDGED_LOSSES, acknowledged_losses, acknowledged_loss_count);
#undef VIEW
    view->version = STILL_DETECTOR_VERSION;
    view->text = builder->text.data;
    view->process_by_name = builder->tables[TABLE_PROCESS_BY_NAME].rows;
}

static void resolve_needs(struct snapshot_builder *builder)
{
    still_snapshot_task *tasks = builder->tables[TABLE_TASKS].rows;
    for (uint32_t i = 0; i < builder->tables[TABLE_TASKS].count; i++) {
        if (tasks[i].need == 0)
            tasks[i].need = tasks[i].conditions.count;
        else if (tasks[i].need == SNAPSHOT_NEED_NONE)
            tasks[i].need = 0;
    }
}

/* It has room for one more name, the sentence in `untrusted`. */
static void index_processes(struct snapshot_builder *builder)
{
    const still_snapshot *view = &builder->view;
    uint32_t *index = malloc((view->name_count + 1) * sizeof *index);
    builder->tables[TABLE_PROCESS_BY_NAME].rows = index;
    if (!index) {
        builder->failed = true;
        return;
    }
    memset(index, 0xff, (view->name_count + 1) * sizeof *index);
    for (uint32_t i = 0; i < view->process_count; i++)
        index[view->processes[i].name] = i;
}

static void note_if_absent(struct snapshot_builder *builder, bool *listed, still_name process)
{
    if (process && builder->view.process_by_name[process] == STILL_NOWHERE && !listed[process]) {
        listed[process] = true;
        snapshot_add_missing(builder, process);
    }
}

static int compare_names(const void *left, const void *right, void *snapshot)
{
    return strcmp(still_text(snapshot, *(const still_name *)left),
                  still_text(snapshot, *(const still_name *)right));
}

static void derive_missing(struct snapshot_builder *builder)
{
    const still_snapshot *view = &builder->view;
    struct table *missing = &builder->tables[TABLE_MISSING];
    bool *listed = calloc(view->name_count, sizeof *listed);
    if (!listed) {
        builder->failed = true;
        return;
    }
    still_name *given = missing->rows;
    missing->count = 0;
    for (size_t i = 0; i < view->missing_count; i++) {
        if (!listed[given[i]])
            given[missing->count++] = given[i];
        listed[given[i]] = true;
    }
    for (size_t i = 0; i < view->channel_count; i++) {
        note_if_absent(builder, listed, view->channels[i].from);
        if (view->channels[i].sharing != STILL_CHANNEL_QUEUE)
            note_if_absent(builder, listed, view->channels[i].to);
    }
    for (size_t i = 0; i < view->condition_count; i++) {
        const still_snapshot_condition *condition = &view->conditions[i];
        if (condition->type == STILL_ON_MESSAGE || condition->type == STILL_ON_SPACE)
            note_if_absent(builder, listed, condition->name);
    }
    if (missing->count > 1)
        qsort_r(missing->rows, missing->count, sizeof(still_name), compare_names, &builder->view);
    free(listed);
}

/* `first` gives, for each id, one more than the index of the first object that has it. */
static void merge_objects(struct snapshot_builder *builder, const uint32_t *first)
{
    const still_snapshot *view = &builder->view;
    still_snapshot_object *objects = builder->tables[TABLE_OBJECTS].rows;
    still_snapshot_process *processes = builder->tables[TABLE_PROCESSES].rows;
    still_range *ranges = calloc(view->object_count + 1, sizeof *ranges);
    still_name *refs = malloc((view->object_ref_count + 1) * sizeof *refs);
    if (!ranges || !refs) {
        builder->failed = true;
        goto done;
    }
    for (size_t i = 0; i < view->object_count; i++)
        ranges[first[objects[i].id]].count += objects[i].refs.count;
    for (uint32_t i = 1, next = 0; i <= view->object_count; i++) {
        uint32_t count = ranges[i].count;
        ranges[i] = (still_range){next, 0};
        next += count;
    }
    for (size_t i = 0; i < view->object_count; i++) {
        still_range *range = &ranges[first[objects[i].id]];
        STILL_EACH (ref, objects[i].refs)
            refs[range->first + range->count++] = view->object_refs[ref];
    }
    uint32_t kept = 0;
    for (size_t process = 0; process < view->process_count; process++) {
        uint32_t start = kept;
        STILL_EACH (i, processes[process].objects)
            if (first[objects[i].id] == i + 1)
                objects[kept++] = (still_snapshot_object){objects[i].id, ranges[i + 1]};
        processes[process].objects = (still_range){start, kept - start};
    }
    builder->tables[TABLE_OBJECTS].count = kept;
    still_name *old_refs = builder->tables[TABLE_OBJECT_REFS].rows;
    builder->tables[TABLE_OBJECT_REFS].rows = refs;
    refs = old_refs;
done:
    free(refs);
    free(ranges);
}

static void make_objects_unique(struct snapshot_builder *builder)
{
    const still_snapshot *view = &builder->view;
    if (view->object_count == 0)
        return;
    uint32_t *first = calloc(view->name_count, sizeof *first);
    if (!first) {
        builder->failed = true;
        return;
    }
    bool repeated = false;
    for (uint32_t i = 0; i < view->object_count; i++) {
        if (first[view->objects[i].id])
            repeated = true;
        else
            first[view->objects[i].id] = i + 1;
    }
    if (repeated)
        merge_objects(builder, first);
    free(first);
}

static void decide_trust(struct snapshot_builder *builder)
{
    still_snapshot *view = &builder->view;
    struct text_buffer reason = {0};
    for (size_t i = 0; i < view->doubt_count && i < DOUBTS_QUOTED; i++)
        text_print(&reason, "%s%s", i ? "; " : "",
                   view->doubts[i] ? still_text(view, view->doubts[i]) : "the cut is in doubt");
    if (view->doubt_count > DOUBTS_QUOTED)
        text_print(&reason, "; and %zu more", view->doubt_count - DOUBTS_QUOTED);
    if (view->doubt_count == 0)
        snapshot_find_inconsistency(view, &reason);
    builder->failed |= reason.failed;
    view->untrusted = snapshot_intern(builder, reason.data, reason.length);
    text_free(&reason);
}

still_snapshot *snapshot_finish(struct snapshot_builder *builder)
{
    static void (*const steps[])(struct snapshot_builder *) = {
        resolve_needs, index_processes, derive_missing, make_objects_unique, decide_trust};
    for (size_t i = 0; i < sizeof steps / sizeof *steps && !snapshot_builder_failed(builder); i++) {
        refresh_view(builder);
        steps[i](builder);
    }
    if (snapshot_builder_failed(builder)) {
        snapshot_builder_free(builder);
        return NULL;
    }
    refresh_view(builder);
    free(builder->slots);
    builder->slots = NULL;
    return &builder->view;
}

void snapshot_free(still_snapshot *snapshot)
{
    snapshot_builder_free((struct snapshot_builder *)snapshot);
}
