#include "agents/core/task.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "agents/core/labels.h"
#include "agents/wire/frame.h"

enum { DEFAULT_NAME_BYTES = 32, JOIN_CHAIN_LIMIT = 16 };

_Static_assert((int)STILL_LOCK == WIRE_LOCK && (int)STILL_SPACE == WIRE_SPACE,
               "resource types are passed on as they are");

struct task *task_new(void)
{
    struct task *task = aligned_alloc(_Alignof(struct task), sizeof *task);
    if (task)
        *task = (struct task){.state = WIRE_ACTIVE};
    return task;
}

static void remove_hold(struct task *task, size_t index)
{
    struct hold hold = task->holds[index];
    task->holds[index] = task->holds[--task->hold_count];
    task->changes++;
    if (!hold.address)
        free((void *)hold.name);
}

void task_free(struct task *task)
{
    for (size_t i = 0; i < task->hold_count; i++)
        if (!task->holds[i].address)
            free((void *)task->holds[i].name);
    free(task->holds);
    wire_writer_free(&task->wait);
    for (size_t i = 0; i < TASK_LABEL_COUNT; i++)
        free(task->labels[i]);
    free(task);
}

/* Text that only explains is not worth a failure: if it is unfit, it is left out. */
static struct wire_span fit_text(const char *text)
{
    struct wire_span span = wire_span_of(text);
    return span.size <= LIMIT_TEXT_BYTES && wire_span_is_text(span) ? span : (struct wire_span){0};
}

int task_label(struct task *task, const still_task_labels *labels)
{
    if (labels->version != 0)
        return STILL_EVERSION;
    const char *given[TASK_LABEL_COUNT] = {labels->name, labels->group, labels->txn, labels->note};
    char *copies[TASK_LABEL_COUNT] = {0};
    int status = 0;
    for (size_t i = 0; i < TASK_LABEL_COUNT && status == 0; i++) {
        if (!given[i] || (i != TASK_NAME && given[i][0] == '\0'))
            continue;
        if (i == TASK_NOTE ? fit_text(given[i]).size == 0 : !name_is_valid(given[i]))
            status = STILL_ENAME;
        else if (!(copies[i] = wire_span_copy(wire_span_of(given[i]))))
            status = STILL_ENOMEM;
    }
    for (size_t i = 0; i < TASK_LABEL_COUNT; i++) {
        if (status != 0) {
            free(copies[i]);
        } else if (given[i]) {
            free(task->labels[i]);
            task->labels[i] = copies[i];
            task->changes += i != TASK_NOTE;
        }
    }
    return status;
}

int task_resource(const still_resource *resource, struct wire_resource *converted)
{
    if (!resource)
        return STILL_EINVAL;
    if (resource->version != 0)
        return STILL_EVERSION;
    if (resource->type < STILL_LOCK || resource->type > STILL_SPACE ||
        resource->count > INT64_MAX || resource->size > INT64_MAX)
        return STILL_EINVAL;
    bool message = resource->type == STILL_MESSAGE;
    bool anyone = message && (!resource->name || strcmp(resource->name, "*") == 0);
    *converted = (struct wire_resource){
        .type = (enum wire_resource_type)resource->type,
        .flags = (resource->shared ? WIRE_SHARED : 0u) | (resource->brief ? WIRE_BRIEF : 0u),
        .name = wire_span_of(anyone ? "*" : resource->name),
        .count = resource->count ? resource->count : 1,
        .size = resource->size,
        .kind = wire_span_of(resource->kind),
        .group = wire_span_of(resource->group),
    };
    bool process = message || resource->type == STILL_SPACE;
    bool named =
        process ? anyone || wire_is_process_name(converted->name) : name_is_valid(resource->name);
    if (!named || (resource->kind && !name_is_valid(resource->kind)) ||
        (resource->group && !name_is_valid(resource->group)))
        return STILL_ENAME;
    return 0;
}

void task_wait_begin(struct task *task, const struct task_wait *wait)
{
    task_become(task, WIRE_ACTIVE);
    wire_writer_reset(&task->wait);
    wire_write_span(&task->wait, fit_text(wait->where));
    task->condition_count = 0;
    task->need = wait->need;
    task->timeout = wait->timeout;
    task->waiting_since_ms = wait->now_ms;
}

void task_wait_add(struct task *task, const struct wire_resource *condition)
{
    wire_write_resource(&task->wait, condition);
    task->condition_count++;
}

int task_wait_commit(struct task *task)
{
    if (task->wait.failed)
        return STILL_ENOMEM;
    if (task->condition_count > LIMIT_CONDITIONS_PER_WAIT)
        return STILL_ELIMIT;
    if (task->need > task->condition_count || (task->condition_count == 0 && !task->joins))
        return STILL_EINVAL;
    task_become(task, WIRE_WAITING);
    if (!task->timeout)
        task->unsuspected_since_ms = task->waiting_since_ms;
    return 0;
}

bool task_grow_holds(struct task *task)
{
    size_t capacity = task->hold_capacity ? task->hold_capacity * 2 : 4;
    struct hold *holds =
        capacity <= LIMIT_HOLDS_PER_TASK ? realloc(task->holds, capacity * sizeof *holds) : NULL;
    if (!holds)
        return false;
    task->holds = holds;
    task->hold_capacity = capacity;
    return true;
}

int task_hold(struct task *task, const struct wire_resource *resource, const char *where)
{
    /* Whatever else fails, the wait is over. */
    task_become(task, WIRE_ACTIVE);
    if (task->hold_count == task->hold_capacity && !task_grow_holds(task))
        return task->hold_count == LIMIT_HOLDS_PER_TASK ? STILL_ELIMIT : STILL_ENOMEM;
    struct wire_span place = fit_text(where);
    size_t size = resource->name.size + place.size + 2;
    char *block = malloc(size);
    if (!block)
        return STILL_ENOMEM;
    struct wire_writer writer = wire_writer_over(block, size);
    wire_write_bytes(&writer, resource->name.bytes, resource->name.size);
    wire_write_fixed(&writer, 0, 1);
    wire_write_bytes(&writer, place.bytes, place.size);
    wire_write_fixed(&writer, 0, 1);
    task->holds[task->hold_count++] = (struct hold){
        .name = block,
        .where = block + resource->name.size + 1,
        .count = resource->type == WIRE_POOL ? resource->count : 1,
        .type = resource->type,
        .flags = (uint32_t)resource->flags,
    };
    task->changes++;
    return 0;
}

static bool is_hold_on(const struct hold *hold, const struct wire_resource *resource)
{
    return !hold->address && hold->type == resource->type &&
           wire_span_equal(wire_span_of(hold->name), resource->name);
}

/* Withdraws up to `count` units, newest first, and returns how many were not there. */
static uint64_t withdraw(struct task *task, const struct wire_resource *resource, uint64_t count,
                         uint32_t mode_mask)
{
    for (size_t i = task->hold_count; count > 0 && i-- > 0;) {
        struct hold *hold = &task->holds[i];
        if (!is_hold_on(hold, resource) || (hold->flags ^ resource->flags) & mode_mask)
            continue;
        if (hold->count > count) {
            hold->count -= count;
            task->changes++;
            return 0;
        }
        count -= hold->count;
        remove_hold(task, i);
    }
    return count;
}

int task_release(struct task *task, const struct wire_resource *resource)
{
    /* A task that holds a lock in both modes gives up the one that it names. */
    uint64_t count = resource->type == WIRE_POOL ? resource->count : 1;
    count = withdraw(task, resource, count, WIRE_SHARED);
    return withdraw(task, resource, count, 0) == 0 ? 0 : STILL_ENOTHELD;
}

void task_drop_holds(struct task *task, const struct wire_resource *resource)
{
    for (size_t i = task->hold_count; i-- > 0;)
        if (is_hold_on(&task->holds[i], resource)) // NOLINT(clang-analyzer-unix.Malloc): removed
            remove_hold(task, i);
}

struct wire_resource task_address_resource(const void *address, bool shared, const char *label)
{
    return (struct wire_resource){.type = WIRE_LOCK,
                                  .flags = shared ? WIRE_SHARED : 0,
                                  .name = wire_span_of(name_is_valid(label) ? label : "lock"),
                                  .address = (uintptr_t)address,
                                  .count = 1};
}

static struct wire_span name_of(const struct task *task, char fallback[DEFAULT_NAME_BYTES])
{
    if (task->labels[TASK_NAME])
        return wire_span_of(task->labels[TASK_NAME]);
    snprintf(fallback, DEFAULT_NAME_BYTES, "task-%" PRIu64, task->id);
    return wire_span_of(fallback);
}

/* One that only waits for an idle thread to end has, like it, no work until a message comes. To
 * call it waiting would make a deadlock of every quiet server whose main thread joins its workers.
 */
static enum wire_task_state state_of(const struct task *task)
{
    const struct task *last = task;
    for (int links = 0; last->state == WIRE_WAITING && last->condition_count == 0; links++) {
        if (!last->joins)
            return WIRE_ACTIVE;
        if (links == JOIN_CHAIN_LIMIT)
            break;
        last = last->joins;
    }
    return last->state == WIRE_IDLE ? WIRE_IDLE : task->state;
}

static void write_hold(const struct hold *hold, struct wire_writer *section)
{
    struct wire_resource resource = {.type = (enum wire_resource_type)hold->type,
                                     .flags = hold->flags,
                                     .name = wire_span_of(hold->name),
                                     .count = hold->count};
    if (hold->address)
        resource = task_address_resource(hold->address, hold->flags & WIRE_SHARED, hold->name);
    resource.where = fit_text(hold->where);
    wire_write_resource(section, &resource);
}

void task_write(const struct task *task, uint64_t now_ms, struct wire_writer *section)
{
    char fallback[DEFAULT_NAME_BYTES];
    struct wire_task head = {
        .id = task->id,
        .changes = task->changes,
        .state = state_of(task),
        .name = name_of(task, fallback),
        .group = wire_span_of(task->labels[TASK_GROUP]),
        .txn = wire_span_of(task->labels[TASK_TXN]),
        .note = wire_span_of(task->labels[TASK_NOTE]),
        .hold_count = task->hold_count,
    };
    struct wire_reader wait = wire_reader_of(wire_written(&task->wait));
    if (head.state == WIRE_WAITING) {
        head.where = wire_read_span(&wait);
        head.waiting_ms = now_ms > task->waiting_since_ms ? now_ms - task->waiting_since_ms : 0;
        head.need = task->need;
        head.timeout = task->timeout;
        head.condition_count = task->condition_count ? task->condition_count : 1;
    }
    /* Only the choice of a victim needs it. */
    if (task->began_ms && now_ms > task->began_ms && (head.state == WIRE_WAITING || head.txn.size))
        head.age_ms = now_ms - task->began_ms;
    wire_write_task(section, &head);
    for (size_t i = 0; i < task->hold_count; i++)
        write_hold(&task->holds[i], section);
    if (head.state != WIRE_WAITING)
        return;
    if (task->condition_count == 0) {
        wire_write_resource(section, &(struct wire_resource){.type = WIRE_TASK,
                                                             .flags = WIRE_BRIEF,
                                                             .name = name_of(task->joins, fallback),
                                                             .count = 1});
        return;
    }
    struct wire_span conditions = wire_read_bytes(&wait, wait.size - wait.offset);
    wire_write_bytes(section, conditions.bytes, conditions.size);
}
