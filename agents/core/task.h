/* One task: what it holds, what it waits for, and the count of changes that confirming rests on. */
#ifndef AGENTS_CORE_TASK_H
#define AGENTS_CORE_TASK_H

#include <stdatomic.h>

#include <stillpoint/agent.h>

#include "agents/wire/report.h"

struct hold {
    /* With an address, `name` and `where` are borrowed. Without, both are in `name`'s block. */
    const void *address;
    const char *name;
    const char *where;
    uint64_t count;
    uint32_t type;
    uint32_t flags;
};

enum task_label { TASK_NAME, TASK_GROUP, TASK_TXN, TASK_NOTE, TASK_LABEL_COUNT };

struct task {
    _Alignas(64) enum wire_task_state state;
    uint64_t changes;
    struct hold *holds;
    size_t hold_count;
    size_t hold_capacity;

    /* The wait: its `where`, then its conditions, as a report will carry them. */
    struct wire_writer wait;
    size_t condition_count;
    size_t need;
    bool timeout;
    uint64_t waiting_since_ms;
    /* The start of a wait that has not yet been a reason to ask for a round, or 0. The agent's own
     * thread reads and clears it while the task runs. */
    _Atomic uint64_t unsuspected_since_ms;
    /* `changes` when the wait was last chosen as a victim, and when it was told to end. */
    uint64_t chosen_at;
    uint64_t aborted_at;

    uint64_t id;
    uint64_t began_ms; /* Set by the shell: when it opened or joined its transaction, or 0. */
    char *labels[TASK_LABEL_COUNT];
    /* For the shell: its agent, and the thread that this task is, if any. */
    void *host;
    uintptr_t thread;

    /* The process's registry covers these. */
    struct task *previous;
    struct task *next;
    struct task *joins; /* The task whose end this one waits for, if the wait has no condition. */
    struct task *joiner;
};

struct task_wait {
    size_t need;
    bool timeout;
    const char *where;
    uint64_t now_ms; /* Not 0. */
};

/* Those that return int give 0 or a STILL_E* code. */

struct task *task_new(void);
void task_free(struct task *task);
int task_label(struct task *task, const still_task_labels *labels);

/* Checks a public resource, and gives it as the wire has it, borrowing its names. */
int task_resource(const still_resource *resource, struct wire_resource *converted);

static inline void task_become(struct task *task, enum wire_task_state state)
{
    if (task->state == state)
        return;
    task->state = state;
    task->changes++;
    atomic_store_explicit(&task->unsuspected_since_ms, 0, memory_order_relaxed);
}

/* A wait is declared by begin, a condition at a time, and commit. Until then the task is active. */
void task_wait_begin(struct task *task, const struct task_wait *wait);
void task_wait_add(struct task *task, const struct wire_resource *condition);
int task_wait_commit(struct task *task);

int task_hold(struct task *task, const struct wire_resource *resource, const char *where);
/* STILL_ENOTHELD if the task held less than this, all of which is withdrawn. */
int task_release(struct task *task, const struct wire_resource *resource);
void task_drop_holds(struct task *task, const struct wire_resource *resource);

bool task_grow_holds(struct task *task);

/* A hold that cannot be noted is left out, which can hide a deadlock but not invent one. */
static inline void task_hold_address(struct task *task, const void *address, bool shared,
                                     const char *label, const char *where)
{
    task_become(task, WIRE_ACTIVE);
    task->changes++;
    if (task->hold_count < task->hold_capacity || task_grow_holds(task))
        task->holds[task->hold_count++] =
            (struct hold){address, label, where, 1, WIRE_LOCK, shared ? WIRE_SHARED : 0};
}

/* Returns the hold, until the next one is noted, or NULL if there was none. */
static inline const struct hold *task_release_address(struct task *task, const void *address)
{
    for (size_t i = task->hold_count; i-- > 0;) {
        if (task->holds[i].address != address)
            continue;
        struct hold *last = &task->holds[--task->hold_count];
        if (last != &task->holds[i]) {
            struct hold released = task->holds[i];
            task->holds[i] = *last;
            *last = released;
        }
        task->changes++;
        return last;
    }
    return NULL;
}

/* The condition of a wait for the lock at an address. */
struct wire_resource task_address_resource(const void *address, bool shared, const char *label);

void task_write(const struct task *task, uint64_t now_ms, struct wire_writer *section);

#endif
