#include "server/snapshot/builder.h"

#include <stdlib.h>
#include <string.h>

#include "server/snapshot/storage.h"

struct snapshot_builder *snapshot_builder_new(void)
{
    struct snapshot_builder *builder = calloc(1, sizeof *builder);
    if (builder)
        names_start(builder);
    return builder;
}

void snapshot_builder_free(struct snapshot_builder *builder)
{
    if (!builder)
        return;
    for (size_t id = 0; id < TABLE_COUNT; id++)
        free(builder->tables[id].rows);
    text_free(&builder->text);
    free(builder->slots);
    free(builder);
}

bool snapshot_builder_failed(const struct snapshot_builder *builder)
{
    return !builder || builder->failed;
}

void *table_push(struct snapshot_builder *builder, enum table_id id, size_t size)
{
    if (snapshot_builder_failed(builder))
        return NULL;
    struct table *table = &builder->tables[id];
    if (table->count == table->capacity) {
        uint32_t capacity = table->capacity ? table->capacity * 2 : 8;
        void *rows = capacity <= TABLE_ROWS_LIMIT ? realloc(table->rows, capacity * size) : NULL;
        if (!rows) {
            builder->failed = true;
            return NULL;
        }
        table->rows = rows;
        table->capacity = capacity;
    }
    return (char *)table->rows + table->count++ * size;
}

static void *append(struct snapshot_builder *builder, enum table_id id, const void *row,
                    size_t size)
{
    void *place = table_push(builder, id, size);
    return place ? memcpy(place, row, size) : NULL;
}

/* The latest row, as the owner of the next. Having none is a fault of the caller's. */
static void *latest(struct snapshot_builder *builder, enum table_id id, size_t size)
{
    if (snapshot_builder_failed(builder))
        return NULL;
    const struct table *table = &builder->tables[id];
    if (table->count > 0)
        return (char *)table->rows + (table->count - 1) * size;
    builder->failed = true;
    return NULL;
}

static void *append_to(struct snapshot_builder *builder, still_range *range, enum table_id id,
                       const void *row, size_t size)
{
    if (range->count++ == 0)
        range->first = builder->tables[id].count;
    return append(builder, id, row, size);
}

void snapshot_set_head(struct snapshot_builder *builder, const struct snapshot_head *head)
{
    if (!builder)
        return;
    builder->view.application = head->application;
    builder->view.time_ms = head->time_ms;
    builder->view.epoch = head->epoch;
    builder->view.duration_us = head->duration_us;
}

void snapshot_add_missing(struct snapshot_builder *builder, still_name process)
{
    append(builder, TABLE_MISSING, &process, sizeof process);
}

void snapshot_add_doubt(struct snapshot_builder *builder, still_name sentence)
{
    append(builder, TABLE_DOUBTS, &sentence, sizeof sentence);
}

void snapshot_add_expected(struct snapshot_builder *builder, still_name total, still_amount amount)
{
    still_named_amount row = {amount, total};
    append(builder, TABLE_EXPECTED, &row, sizeof row);
}

void snapshot_add_rebased(struct snapshot_builder *builder, still_name total, still_amount amount)
{
    still_named_amount row = {amount, total};
    append(builder, TABLE_REBASED, &row, sizeof row);
}

void snapshot_add_acknowledged(struct snapshot_builder *builder, still_name total,
                               still_amount amount)
{
    still_named_amount row = {amount, total};
    append(builder, TABLE_ACKNOWLEDGED, &row, sizeof row);
}

void snapshot_add_process(struct snapshot_builder *builder, const still_snapshot_process *process)
{
    still_snapshot_process *row = append(builder, TABLE_PROCESSES, process, sizeof *process);
    if (row)
        row->books = row->tasks = row->roots = row->objects = row->clock = (still_range){0};
}

void snapshot_add_books(struct snapshot_builder *builder, const still_snapshot_books *books)
{
    still_snapshot_process *process = latest(builder, TABLE_PROCESSES, sizeof *process);
    if (process)
        append_to(builder, &process->books, TABLE_BOOKS, books, sizeof *books);
}

void snapshot_add_clock(struct snapshot_builder *builder, still_name process, uint64_t count)
{
    still_snapshot_process *owner = latest(builder, TABLE_PROCESSES, sizeof *owner);
    still_named_count row = {count, process};
    if (owner)
        append_to(builder, &owner->clock, TABLE_CLOCKS, &row, sizeof row);
}

void snapshot_add_task(struct snapshot_builder *builder, const still_snapshot_task *task)
{
    still_snapshot_process *process = latest(builder, TABLE_PROCESSES, sizeof *process);
    if (!process)
        return;
    still_snapshot_task row = *task;
    row.process = builder->tables[TABLE_PROCESSES].count - 1;
    row.holds = row.conditions = (still_range){0};
    append_to(builder, &process->tasks, TABLE_TASKS, &row, sizeof row);
}

void snapshot_add_hold(struct snapshot_builder *builder, const still_snapshot_hold *hold)
{
    still_snapshot_task *task = latest(builder, TABLE_TASKS, sizeof *task);
    if (task)
        append_to(builder, &task->holds, TABLE_HOLDS, hold, sizeof *hold);
}

void snapshot_add_condition(struct snapshot_builder *builder,
                            const still_snapshot_condition *condition)
{
    still_snapshot_task *task = latest(builder, TABLE_TASKS, sizeof *task);
    if (!task)
        return;
    still_snapshot_condition row = *condition;
    const uint32_t *offsets = builder->tables[TABLE_NAME_OFFSETS].rows;
    if (row.type == STILL_ON_MESSAGE && !strcmp(builder->text.data + offsets[row.name], "*"))
        row.name = 0;
    append_to(builder, &task->conditions, TABLE_CONDITIONS, &row, sizeof row);
}

void snapshot_add_root(struct snapshot_builder *builder, still_name id)
{
    still_snapshot_process *process = latest(builder, TABLE_PROCESSES, sizeof *process);
    if (process)
        append_to(builder, &process->roots, TABLE_ROOTS, &id, sizeof id);
}

void snapshot_add_object(struct snapshot_builder *builder, still_name id)
{
    still_snapshot_process *process = latest(builder, TABLE_PROCESSES, sizeof *process);
    still_snapshot_object row = {.id = id};
    if (process)
        append_to(builder, &process->objects, TABLE_OBJECTS, &row, sizeof row);
}

void snapshot_add_object_ref(struct snapshot_builder *builder, still_name id)
{
    still_snapshot_object *object = latest(builder, TABLE_OBJECTS, sizeof *object);
    if (object)
        append_to(builder, &object->refs, TABLE_OBJECT_REFS, &id, sizeof id);
}

void snapshot_add_channel(struct snapshot_builder *builder, const still_snapshot_channel *channel)
{
    still_snapshot_channel *row = append(builder, TABLE_CHANNELS, channel, sizeof *channel);
    if (row)
        row->messages = row->unread_kinds = row->unread_amounts = row->lost_amounts =
            row->acknowledged_losses = (still_range){0};
}

void snapshot_add_message(struct snapshot_builder *builder, still_name kind)
{
    still_snapshot_channel *channel = latest(builder, TABLE_CHANNELS, sizeof *channel);
    still_snapshot_message row = {.kind = kind};
    if (channel)
        append_to(builder, &channel->messages, TABLE_MESSAGES, &row, sizeof row);
}

void snapshot_add_message_amount(struct snapshot_builder *builder, still_name total,
                                 still_amount amount)
{
    still_snapshot_message *message = latest(builder, TABLE_MESSAGES, sizeof *message);
    still_named_amount row = {amount, total};
    if (message)
        append_to(builder, &message->amounts, TABLE_MESSAGE_AMOUNTS, &row, sizeof row);
}

void snapshot_add_message_ref(struct snapshot_builder *builder, still_name id)
{
    still_snapshot_message *message = latest(builder, TABLE_MESSAGES, sizeof *message);
    if (message)
        append_to(builder, &message->refs, TABLE_MESSAGE_REFS, &id, sizeof id);
}

void snapshot_add_unread_kind(struct snapshot_builder *builder, still_name kind, uint64_t count)
{
    still_snapshot_channel *channel = latest(builder, TABLE_CHANNELS, sizeof *channel);
    still_named_count row = {count, kind};
    if (channel)
        append_to(builder, &channel->unread_kinds, TABLE_UNREAD_KINDS, &row, sizeof row);
}

void snapshot_add_unread_amount(struct snapshot_builder *builder, still_name total,
                                still_amount amount)
{
    still_snapshot_channel *channel = latest(builder, TABLE_CHANNELS, sizeof *channel);
    still_named_amount row = {amount, total};
    if (channel)
        append_to(builder, &channel->unread_amounts, TABLE_UNREAD_AMOUNTS, &row, sizeof row);
}

void snapshot_add_lost_amount(struct snapshot_builder *builder, still_name total,
                              still_amount amount)
{
    still_snapshot_channel *channel = latest(builder, TABLE_CHANNELS, sizeof *channel);
    still_named_amount row = {amount, total};
    if (channel)
        append_to(builder, &channel->lost_amounts, TABLE_LOST_AMOUNTS, &row, sizeof row);
}

void snapshot_add_acknowledged_loss(struct snapshot_builder *builder, still_name total,
                                    still_amount amount)
{
    still_snapshot_channel *channel = latest(builder, TABLE_CHANNELS, sizeof *channel);
    still_named_amount row = {amount, total};
    if (channel)
        append_to(builder, &channel->acknowledged_losses, TABLE_ACKNOWLEDGED_LOSSES, &row,
                  sizeof row);
}
