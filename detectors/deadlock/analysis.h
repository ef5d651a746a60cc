/*
 * What the steps of the deadlock detector share.
 *
 * Every condition that is not true from the start waits at a *gate*: a lock in one mode, a pool, a
 * task, a process, a group. The gate's *members* are the tasks that could open it. A member is
 * *released* when its task finishes or, if it is brief, is free. Waiters and members meet only at
 * gates, so n waiters on a lock with n holders cost 2n and not n squared.
 */
#ifndef DETECTORS_DEADLOCK_ANALYSIS_H
#define DETECTORS_DEADLOCK_ANALYSIS_H

#include "support/arrays.h"
#include "support/buckets.h"
#include "support/order.h"

enum gate_type {
    GATE_LOCK,   /* Opens to a waiter when all members but its own are released. */
    GATE_POOL,   /* Opens to a waiter when few enough units are still held. */
    GATE_SOME,   /* Opens when one member is released. */
    GATE_ANYONE, /* The same, with every task as a member. */
};

struct gate {
    /* For a lock, positions among its members: the first that is not released, and the first such
     * with another owner. For a pool, `first` counts the waiters served. */
    uint32_t first;
    uint32_t rival;
    uint8_t type;
    bool open;          /* To every waiter. */
    bool open_to_owner; /* A lock whose remaining members have one owner. */
};

struct member {
    uint32_t task;
    uint32_t hold; /* Or STILL_NOWHERE. */
    bool brief;
};

enum {
    TASK_FREE = 1,
    TASK_FINISHES = 2,
    TASK_WAITING = 4,
    TASK_SUSPECT = 8,
    TASK_CORE = 16,
    TASK_VICTIM = 32,
    TASK_IN_TRANSACTION = 64
};

/* Its lists are of tasks, by index + 1. */
struct transaction {
    uint32_t branches; /* All of them, through `next_branch`. */
    uint32_t head;     /* Once solved, the stuck ones, through `next_in_transaction`. */
    uint32_t stuck;
};

struct analysis {
    const still_snapshot *snapshot;

    struct gate *gates;
    uint32_t gate_count;
    struct buckets waiters; /* Conditions, by gate. Once solved, only those that stay false. */
    struct buckets holders; /* Members, by gate. Once solved, only those never released. */

    /* By member. Those of one task lie together, from member_start[task]. */
    struct member *members;
    uint32_t *member_gate;
    uint32_t member_count;

    /* By condition. The gate is STILL_NOWHERE once it can come true. */
    uint32_t *condition_gate;
    uint32_t *condition_task;
    uint32_t *own_members; /* Those at its gate that do not count against it. */

    /* By task. */
    uint8_t *flags;
    uint32_t *lacking; /* Conditions that it still needs. */
    uint32_t *member_start;
    uint32_t *next_branch;
    uint32_t *next_in_transaction;

    struct transaction *transactions; /* By name. */
    bool *has_mail;                   /* By process. */
    bool someone_alive;               /* From the start: missing, or without tasks. */
    bool more_victims;                /* The search for them was cut short. */
};

static inline bool is_stuck(const struct analysis *analysis, uint32_t task)
{
    return (analysis->flags[task] & (TASK_WAITING | TASK_FREE)) == TASK_WAITING;
}

/* The flags stay in the cache, and the tasks do not. */
static inline still_name transaction_of(const struct analysis *analysis, uint32_t task)
{
    return analysis->flags[task] & TASK_IN_TRANSACTION ? analysis->snapshot->tasks[task].txn : 0;
}

/* Whose holds do not count against a waiter: a number below task_count + name_count. */
static inline uint32_t owner_at(const struct analysis *analysis, uint32_t gate, uint32_t task)
{
    if (analysis->gates[gate].type != GATE_LOCK)
        return task;
    still_name txn = transaction_of(analysis, task);
    return txn ? (uint32_t)analysis->snapshot->task_count + txn : task;
}

/* Nobody waits for a lock of their own, nor, when any sender will do, for themselves. */
static inline bool spares_owner(const struct gate *gate)
{
    return gate->type == GATE_LOCK || gate->type == GATE_ANYONE;
}

struct solver;

/* The steps, in order. Each returns false if memory runs out. */
bool deadlock_build_gates(struct analysis *analysis);
/* Marks as suspects the tasks that would be stuck if none were unconfirmed. Free the solver either
 * way. */
bool deadlock_solve(struct analysis *analysis, struct solver *solver);
bool deadlock_mark_core(struct analysis *analysis);

/* Tasks as "process/task", sorted. */
struct task_list {
    struct ordered *entries;
    size_t count;
    char *text;
};

/* Once the core is marked. `standings` is as for deadlock_find_victims(). Victims that will be told
 * are worth a `thorough` search; a suggestion must not hold up the alarm. */
bool deadlock_choose_victims(struct solver *solver, const struct task_list *stuck,
                             uint8_t *standings, bool thorough);

/* The first few members that keep one false condition false. */
enum { BLOCKERS_LISTED = 8 };

struct blockers {
    const struct member *listed[BLOCKERS_LISTED];
    uint32_t listed_count;
    uint32_t count;
};

struct blockers deadlock_blockers(const struct analysis *analysis, uint32_t condition);
/* The list of stuck tasks that keep a member's transaction open, or 0 if that is no obstacle. */
uint32_t deadlock_held_open_by(const struct analysis *analysis, const struct member *member);

/* Calls `visit` for up to `limit` stuck tasks, those of the core first. Returns how many remain. */
size_t deadlock_visit(const struct analysis *analysis, const struct task_list *stuck, size_t limit,
                      void (*visit)(const struct analysis *, const struct ordered *,
                                    still_result *),
                      still_result *result);

void deadlock_write_evidence(const struct analysis *analysis, const struct task_list *stuck,
                             still_result *result);
void deadlock_explain(const struct analysis *analysis, const struct task_list *stuck,
                      still_result *result);

#endif
