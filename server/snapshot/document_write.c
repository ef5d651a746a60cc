/* What is empty or at its default is left out, but for `processes`, `channels` and `in_flight`. */
#include <string.h>

#include "server/snapshot/document.h"
#include "server/snapshot/vocabulary.h"

struct writing {
    struct json_writer *writer;
    const still_snapshot *snapshot;
};

static void write_name(struct writing *writing, const char *key, still_name name)
{
    if (name)
        json_write_text(writing->writer, key, still_text(writing->snapshot, name));
}

static void write_count(struct writing *writing, const char *key, uint64_t count)
{
    if (count)
        json_write_count(writing->writer, key, count);
}

static void write_flag(struct writing *writing, const char *key, bool flag)
{
    if (flag)
        json_write_flag(writing->writer, key, true);
}

static void write_names(struct writing *writing, const char *key, const still_name *names,
                        still_range range)
{
    if (range.count == 0)
        return;
    json_begin_array(writing->writer, key);
    STILL_EACH (i, range)
        json_write_text(writing->writer, NULL, still_text(writing->snapshot, names[i]));
    json_end_array(writing->writer);
}

static void write_amounts(struct writing *writing, const char *key,
                          const still_named_amount *amounts, still_range range)
{
    if (range.count == 0)
        return;
    json_begin_object(writing->writer, key);
    STILL_EACH (i, range)
        json_write_amount(writing->writer, still_text(writing->snapshot, amounts[i].name),
                          amounts[i].amount);
    json_end_object(writing->writer);
}

static void write_counts(struct writing *writing, const char *key, const still_named_count *counts,
                         still_range range)
{
    if (range.count == 0)
        return;
    json_begin_object(writing->writer, key);
    STILL_EACH (i, range)
        json_write_count(writing->writer, still_text(writing->snapshot, counts[i].name),
                         counts[i].count);
    json_end_object(writing->writer);
}

/* An array of objects, whose members `write` gives for each index. */
static void write_objects(struct writing *writing, const char *key, still_range range,
                          void (*write)(struct writing *, uint32_t))
{
    json_begin_array(writing->writer, key);
    STILL_EACH (i, range) {
        json_begin_object(writing->writer, NULL);
        write(writing, i);
        json_end_object(writing->writer);
    }
    json_end_array(writing->writer);
}

static void write_hold(struct writing *writing, uint32_t index)
{
    const still_snapshot_hold *hold = &writing->snapshot->holds[index];
    write_name(writing, resource_words[hold->type], hold->name);
    if (hold->type == STILL_ON_POOL)
        json_write_count(writing->writer, "count", hold->count);
    else if (hold->shared)
        json_write_text(writing->writer, "mode", "shared");
    write_flag(writing, "brief", hold->brief);
    write_name(writing, "where", hold->where);
}

static void write_condition(struct writing *writing, uint32_t index)
{
    const still_snapshot_condition *condition = &writing->snapshot->conditions[index];
    struct json_writer *writer = writing->writer;
    json_write_text(writer, resource_words[condition->type],
                    condition->name ? still_text(writing->snapshot, condition->name) : "*");
    switch (condition->type) {
    case STILL_ON_LOCK:
        if (condition->shared)
            json_write_text(writer, "mode", "shared");
        break;
    case STILL_ON_POOL:
        json_write_count(writer, "size", condition->size);
        json_write_count(writer, "count", condition->count);
        break;
    case STILL_ON_TASK:
        write_flag(writing, "brief", condition->brief);
        break;
    case STILL_ON_MESSAGE:
        write_name(writing, "kind", condition->kind);
        write_name(writing, "group", condition->group);
        break;
    default:
        json_write_count(writer, "window", condition->size);
    }
}

static void write_task(struct writing *writing, uint32_t index)
{
    const still_snapshot_task *task = &writing->snapshot->tasks[index];
    write_name(writing, "name", task->name);
    json_write_text(writing->writer, "state", task_state_words[task->state]);
    write_count(writing, "id", task->id);
    write_count(writing, "changes", task->changes);
    write_count(writing, "waiting_ms", task->waiting_ms);
    write_count(writing, "age_ms", task->age_ms);
    write_name(writing, "txn", task->txn);
    write_name(writing, "group", task->group);
    write_name(writing, "where", task->where);
    write_name(writing, "note", task->note);
    write_flag(writing, "unconfirmed", task->unconfirmed);
    if (task->holds.count)
        write_objects(writing, "holds", task->holds, write_hold);
    if (task->state != STILL_TASK_WAITING && task->conditions.count == 0)
        return;
    json_begin_object(writing->writer, "wait");
    write_objects(writing, "for", task->conditions, write_condition);
    if (task->need != task->conditions.count)
        json_write_count(writing->writer, "need", task->need);
    write_flag(writing, "timeout", task->timeout);
    json_end_object(writing->writer);
}

static void write_books(struct writing *writing, const still_snapshot_books *books)
{
    struct json_writer *writer = writing->writer;
    json_begin_object(writer, still_text(writing->snapshot, books->total));
    json_write_amount(writer, "held", books->held);
    if (books->given & STILL_HAS_OPENING)
        json_write_amount(writer, "opening", books->opening);
    json_write_amount(writer, "minted", books->minted);
    json_write_amount(writer, "burned", books->burned);
    if (books->given & STILL_HAS_SENT)
        json_write_amount(writer, "sent", books->sent);
    if (books->given & STILL_HAS_RECEIVED)
        json_write_amount(writer, "received", books->received);
    if (books->acknowledged)
        json_write_amount(writer, "acknowledged", books->acknowledged);
    json_end_object(writer);
}

static void write_object(struct writing *writing, uint32_t index)
{
    const still_snapshot_object *object = &writing->snapshot->objects[index];
    write_name(writing, "id", object->id);
    write_names(writing, "refs", writing->snapshot->object_refs, object->refs);
}

static void write_process(struct writing *writing, uint32_t index)
{
    const still_snapshot *snapshot = writing->snapshot;
    const still_snapshot_process *process = &snapshot->processes[index];
    struct json_writer *writer = writing->writer;
    write_name(writing, "name", process->name);
    write_name(writing, "incarnation", process->incarnation);
    write_flag(writing, "left", process->left);
    write_count(writing, "pause_us", process->pause_us);
    write_count(writing, "report_us", process->report_us);
    if (process->books.count) {
        json_begin_object(writer, "totals");
        STILL_EACH (i, process->books)
            write_books(writing, &snapshot->books[i]);
        json_end_object(writer);
    }
    if (process->tasks.count)
        write_objects(writing, "tasks", process->tasks, write_task);
    write_names(writing, "roots", snapshot->roots, process->roots);
    if (process->objects.count)
        write_objects(writing, "objects", process->objects, write_object);
    write_counts(writing, "clock", snapshot->clocks, process->clock);
    if (process->state) {
        const char *state = still_text(snapshot, process->state);
        json_write_raw(writer, "state", state, strlen(state));
    }
    if (process->unrecorded) {
        json_begin_array(writer, "unrecorded");
        for (unsigned bit = 0; section_words[bit]; bit++)
            if (process->unrecorded & 1U << bit)
                json_write_text(writer, NULL, section_words[bit]);
        json_end_array(writer);
    }
    write_name(writing, "unrecorded_reason", process->unrecorded_reason);
}

static void write_message(struct writing *writing, uint32_t index)
{
    const still_snapshot_message *message = &writing->snapshot->messages[index];
    write_name(writing, "kind", message->kind);
    write_amounts(writing, "totals", writing->snapshot->message_amounts, message->amounts);
    write_names(writing, "refs", writing->snapshot->message_refs, message->refs);
}

static void write_channel(struct writing *writing, uint32_t index)
{
    const still_snapshot *snapshot = writing->snapshot;
    const still_snapshot_channel *channel = &snapshot->channels[index];
    struct json_writer *writer = writing->writer;
    write_name(writing, "from", channel->from);
    write_name(writing, "to", channel->to);
    write_name(writing, "name", channel->name);
    if (channel->sharing != STILL_CHANNEL_DIRECT)
        json_write_text(writer, "sharing", sharing_words[channel->sharing]);
    write_flag(writing, "uncertain", channel->uncertain);
    if (channel->given & STILL_HAS_SENT)
        json_write_count(writer, "sent", channel->sent);
    if (channel->given & STILL_HAS_RECEIVED)
        json_write_count(writer, "received", channel->received);
    write_count(writing, "duplicated", channel->duplicated);
    write_objects(writing, "in_flight", channel->messages, write_message);
    if (channel->unread || channel->unread_refs || channel->unread_kinds.count ||
        channel->unread_amounts.count) {
        json_begin_object(writer, "unread");
        json_write_count(writer, "messages", channel->unread);
        write_counts(writing, "kinds", snapshot->unread_kinds, channel->unread_kinds);
        write_amounts(writing, "totals", snapshot->unread_amounts, channel->unread_amounts);
        write_count(writing, "refs", channel->unread_refs);
        json_end_object(writer);
    }
    if (channel->lost || channel->lost_amounts.count) {
        json_begin_object(writer, "lost");
        json_write_count(writer, "messages", channel->lost);
        write_amounts(writing, "totals", snapshot->lost_amounts, channel->lost_amounts);
        write_amounts(writing, "acknowledged", snapshot->acknowledged_losses,
                      channel->acknowledged_losses);
        json_end_object(writer);
    }
}

static still_range all(size_t count)
{
    return (still_range){0, (uint32_t)count};
}

void snapshot_write(struct json_writer *writer, const char *key, const still_snapshot *snapshot)
{
    struct writing writing = {writer, snapshot};
    json_begin_object(writer, key);
    json_write_count(writer, "format", SNAPSHOT_FORMAT);
    write_name(&writing, "application", snapshot->application);
    json_write_count(writer, "epoch", snapshot->epoch);
    write_count(&writing, "time_ms", snapshot->time_ms);
    write_count(&writing, "duration_us", snapshot->duration_us);
    write_names(&writing, "missing", snapshot->missing, all(snapshot->missing_count));
    write_names(&writing, "doubts", snapshot->doubts, all(snapshot->doubt_count));
    write_amounts(&writing, "expected", snapshot->expected, all(snapshot->expected_count));
    write_amounts(&writing, "rebased", snapshot->rebased, all(snapshot->rebased_count));
    write_amounts(&writing, "acknowledged", snapshot->acknowledged,
                  all(snapshot->acknowledged_count));
    write_objects(&writing, "processes", all(snapshot->process_count), write_process);
    write_objects(&writing, "channels", all(snapshot->channel_count), write_channel);
    json_end_object(writer);
}
