#include "server/core/assembly_tasks.h"

#include <inttypes.h>
#include <stdio.h>

#include "server/core/assembly_channels.h"
#include "server/core/assembly_counted.h"
#include "server/core/assembly_totals.h"
#include "server/core/confirm.h"
#include "server/core/roster.h"

struct name_use {
    const struct member *member;
    size_t count;
};

/* Counts one more use of a task name, or none. Returns the uses in this process so far. */
static size_t use_name(struct assembly *assembly, const struct member *member, still_name name,
                       size_t more)
{
    while (assembly->name_use_count <= name)
        if (!state_check(assembly->coordinator,
                         ARRAY_APPEND(assembly->name_uses, assembly->name_use_count)))
            return 0;
    struct name_use *use = &assembly->name_uses[name];
    if (use->member != member)
        *use = (struct name_use){member, 0};
    return use->count += more;
}

static void skip_resources(struct wire_reader *reader, size_t count)
{
    struct wire_resource resource;
    while (count-- > 0)
        wire_read_resource(reader, &resource);
}

static void count_names(struct assembly *assembly, const struct member *member,
                        struct wire_reader reader)
{
    struct wire_task task;
    while (wire_reader_more(&reader) && wire_read_task(&reader, &task)) {
        use_name(assembly, member, assembly_intern(assembly, task.name), 1);
        skip_resources(&reader, task.hold_count + task.condition_count);
    }
}

static still_name unique_name(struct assembly *assembly, const struct member *member,
                              const struct wire_task *task)
{
    still_name name = assembly_intern(assembly, task->name);
    if (use_name(assembly, member, name, 0) <= 1)
        return name;
    /* The application may itself have called a task "worker#7". */
    for (size_t attempt = 0;; attempt++) {
        char text[LIMIT_NAME_BYTES + 64];
        int length = snprintf(text, sizeof text, "%.*s#%" PRIu64, (int)task->name.size,
                              (const char *)task->name.bytes, task->id);
        if (attempt > 0)
            snprintf(text + length, sizeof text - (size_t)length, ".%zu", attempt);
        name = snapshot_intern_text(assembly->builder, text);
        if (name == 0 || use_name(assembly, member, name, 1) <= 1)
            return name;
        assembly->name_uses[name].count--;
    }
}

static still_name resource_name(struct assembly *assembly, const struct member *member,
                                const struct wire_resource *resource)
{
    if (resource->type != WIRE_LOCK || resource->address == 0)
        return assembly_intern(assembly, resource->name);
    struct wire_span label = statement_lock_label(member->report, resource->address);
    char text[2 * LIMIT_NAME_BYTES + 32];
    snprintf(text, sizeof text, "%s/%.*s@0x%" PRIx64, member->name, (int)label.size,
             (const char *)label.bytes, resource->address);
    return snapshot_intern_text(assembly->builder, text);
}

/* Keeps the process that a condition names in the snapshot. Returns whether the wait can end for a
 * reason that the snapshot does not show. */
static bool visit_peer(struct assembly *assembly, const struct wire_resource *resource)
{
    if (resource->type != WIRE_MESSAGE && resource->type != WIRE_SPACE)
        return false;
    struct member *peer = roster_member(assembly->coordinator, resource->name);
    struct tombstone *tombstone =
        peer ? NULL : roster_tombstone(assembly->coordinator, resource->name);
    if (peer && peer->final)
        peer->final->pinned = true;
    if (tombstone)
        tombstone->needed = tombstone->shown = assembly->survey->epoch;

    bool gone = tombstone || (peer && peer->final);
    /* A sender that has not joined yet may be the successor of the one that is gone. */
    if (gone && assembly->survey->stranger_count > 0)
        return true;
    return resource->flags & WIRE_ENDS_WITH_PEER &&
           (gone || (peer && resource->peer != 0 && peer->incarnation != resource->peer));
}

static uint8_t type_of(const struct wire_resource *resource)
{
    static const uint8_t types[] = {[WIRE_LOCK] = STILL_ON_LOCK,
                                    [WIRE_POOL] = STILL_ON_POOL,
                                    [WIRE_TASK] = STILL_ON_TASK,
                                    [WIRE_MESSAGE] = STILL_ON_MESSAGE,
                                    [WIRE_SPACE] = STILL_ON_SPACE};
    return types[resource->type];
}

static void add_hold(struct assembly *assembly, const struct member *member,
                     const struct wire_resource *resource)
{
    still_snapshot_hold hold = {
        .type = type_of(resource),
        .name = resource_name(assembly, member, resource),
        .where = assembly_intern(assembly, resource->where),
        .count = resource->type == WIRE_POOL ? state_later(resource->count, 1) : 0,
        .shared = resource->type == WIRE_LOCK && resource->flags & WIRE_SHARED,
        .brief = resource->flags & WIRE_BRIEF,
    };
    snapshot_add_hold(assembly->builder, &hold);
}

static uint64_t window_of(struct assembly *assembly, const struct member *member,
                          const struct wire_resource *resource)
{
    if (resource->stream == 0)
        return resource->size;
    uint64_t beside = assembly_pending_beside(assembly, member, resource->name, resource->stream);
    return beside > INT64_MAX - resource->size ? INT64_MAX : resource->size + beside;
}

static void add_condition(struct assembly *assembly, const struct member *member,
                          const struct wire_resource *resource)
{
    still_snapshot_condition condition = {.type = type_of(resource),
                                          .name = resource_name(assembly, member, resource)};
    switch (resource->type) {
    case WIRE_LOCK:
        condition.shared = resource->flags & WIRE_SHARED;
        break;
    case WIRE_POOL:
        condition.count = state_later(resource->count, 1);
        condition.size = resource->size;
        break;
    case WIRE_TASK:
        condition.brief = resource->flags & WIRE_BRIEF;
        break;
    case WIRE_MESSAGE:
        assembly_learn_kind(assembly, resource->kind);
        condition.kind = assembly_intern(assembly, resource->kind);
        condition.group = assembly_intern(assembly, resource->group);
        break;
    case WIRE_SPACE:
        condition.size = window_of(assembly, member, resource);
        break;
    }
    snapshot_add_condition(assembly->builder, &condition);
}

static void describe_wait(struct assembly *assembly, const struct wire_task *task,
                          struct wire_reader reader, still_snapshot_task *entry)
{
    entry->need = (uint32_t)task->need;
    entry->waiting_ms = task->waiting_ms;
    entry->timeout = task->timeout;
    skip_resources(&reader, task->hold_count);
    struct wire_resource resource;
    size_t met = 0;
    for (size_t i = 0; i < task->condition_count && wire_read_resource(&reader, &resource); i++) {
        entry->timeout |= visit_peer(assembly, &resource);
        met += assembly_counted_is_met(assembly, &resource);
    }
    if (met >= (task->need ? task->need : task->condition_count)) {
        entry->state = STILL_TASK_ACTIVE;
        entry->need = 0;
        entry->waiting_ms = 0;
        entry->timeout = false;
    } else if (task->need) {
        entry->need -= (uint32_t)met;
    }
}

static void add_task(struct assembly *assembly, const struct member *member, bool left,
                     const struct wire_task *task, struct wire_reader *reader)
{
    static const uint8_t states[] = {[WIRE_ACTIVE] = STILL_TASK_ACTIVE,
                                     [WIRE_WAITING] = STILL_TASK_WAITING,
                                     [WIRE_IDLE] = STILL_TASK_IDLE,
                                     [WIRE_DONE] = STILL_TASK_DONE};
    size_t resource_count = task->hold_count + task->condition_count;
    still_snapshot_task entry = {
        .id = task->id,
        .changes = task->changes,
        .age_ms = left ? 0 : task->age_ms,
        .name = unique_name(assembly, member, task),
        .txn = assembly_intern(assembly, task->txn),
        .group = assembly_intern(assembly, task->group),
        .where = assembly_intern(assembly, task->where),
        .note = assembly_intern(assembly, task->note),
        .state = left ? STILL_TASK_DONE : states[task->state],
        .unconfirmed = !left && resource_count > 0 && !confirm_task_is_unchanged(member, task),
    };
    if (entry.state == STILL_TASK_WAITING)
        describe_wait(assembly, task, *reader, &entry);
    snapshot_add_task(assembly->builder, &entry);

    struct wire_resource resource;
    for (size_t i = 0; i < resource_count && wire_read_resource(reader, &resource); i++) {
        if (left)
            continue;
        if (i < task->hold_count)
            add_hold(assembly, member, &resource);
        else if (entry.state == STILL_TASK_WAITING && !assembly_counted_is_met(assembly, &resource))
            add_condition(assembly, member, &resource);
    }
}

void assembly_add_ended_task(struct assembly *assembly)
{
    still_snapshot_task task = {.name = snapshot_intern_text(assembly->builder, "(ended)"),
                                .state = STILL_TASK_DONE};
    snapshot_add_task(assembly->builder, &task);
}

void assembly_add_tasks(struct assembly *assembly, const struct member *member,
                        const struct statement *statement)
{
    bool left = statement == member->final;
    struct wire_reader reader = wire_reader_of(statement->head.sections[WIRE_TASKS]);
    if (left && !wire_reader_more(&reader))
        assembly_add_ended_task(assembly);
    count_names(assembly, member, reader);
    struct wire_task task;
    while (wire_reader_more(&reader) && wire_read_task(&reader, &task))
        add_task(assembly, member, left, &task, &reader);
}
