/*
 * Everything that the agent keeps about its process, and the cut that copies it. There is no lock
 * in here. A shell with threads keeps three rules:
 *
 * - one caller at a time on each task and on each stream;
 * - one caller at a time in the "registry" functions, which add and remove those;
 * - no other caller at all during the "exclusive" functions.
 */
#ifndef AGENTS_CORE_PROCESS_H
#define AGENTS_CORE_PROCESS_H

#include "agents/core/directory.h"
#include "agents/core/image.h"
#include "agents/core/task.h"
#include "agents/core/tracer.h"

struct retired_stream {
    uint32_t stream;
    struct sequence seen;
};

struct process {
    _Atomic uint64_t epoch; /* Of the latest cut. */
    struct tracer *tracer;  /* Its own, from the start; NULL if the flight recorder is off. */
    struct directory inbound;
    /* Static texts, set for good: why the ledgers cannot be trusted, and why the application's
     * totals and objects cannot be held to them. */
    _Atomic(const char *) doubt;
    _Atomic(const char *) spoiled;

    uint64_t incarnation;
    struct labels labels;
    struct outbound *outbound; /* Oldest first. */
    size_t outbound_count;
    uint64_t streams_opened;
    bool has_subscribed;
    struct task *tasks; /* Oldest first. */
    size_t task_count;
    uint64_t tasks_opened;

    struct ledger opening;
    struct ledger minted;
    struct ledger burned;
    /* What retired streams had carried. */
    struct ledger sent;
    struct ledger received;
    struct retired_stream retired[LIMIT_RETIRED_STREAMS];
    size_t retired_count;
    struct wire_fence fences[LIMIT_FENCES];
    size_t fence_count;
    struct wire_writer retirements; /* wire_retire entries, for the next cut to carry out. */
};

/* Those that return int give 0 or a STILL_E* code. */

void process_init(struct process *process, uint64_t incarnation);
void process_free(struct process *process);

static inline uint64_t process_epoch(const struct process *process)
{
    return atomic_load_explicit(&process->epoch, memory_order_acquire);
}

/* The cut rule: whether this stamp must wait until the process has cut its epoch. */
static inline bool process_is_behind(const struct process *process, uint64_t epoch)
{
    return epoch > process_epoch(process);
}

/* Registry. */

/* Takes a recording's totals as the opening balances. */
int process_open_books(struct process *process, const struct recording *recording);
/* `column` is the process's `minted` or `burned`. */
int process_book(struct process *process, struct ledger *column, const char *total, int64_t amount);

int process_open_task(struct process *process, const still_task_labels *labels, struct task **task);
void process_close_task(struct process *process, struct task *task);
/* Notes whose end a task is about to wait for; NULL when it no longer does. */
void process_join_task(struct task *task, struct task *joined);
/* Whether a wait has lasted `suspicion_ms` that had not at the last call. *next_ms is when the next
 * one will have, or 0. */
bool process_suspect(struct process *process, uint64_t now_ms, uint64_t suspicion_ms,
                     uint64_t *next_ms);

int process_open_outbound(struct process *process, const char *to, unsigned flags,
                          struct outbound **outbound);
void process_close_outbound(struct process *process, struct outbound *outbound);
/* Moves what the stream has sent to a closed and abandoned one, and gives it a new id. It is a call
 * on the stream too. */
int process_abandon_outbound(struct process *process, struct outbound *outbound);
int process_subscribe(struct process *process, const char *topic);
int process_unsubscribe(struct process *process, const char *topic);
/* Frees a stream, keeping what it carried on the process's books. */
void process_drop_outbound(struct process *process, struct outbound *outbound);
/* Finds or adds a stream. If it cannot, it sets the process's doubt and returns NULL. */
struct inbound *process_inbound(struct process *process, uint32_t stream);
/* Replaces the fences. False if a stream behind one has begun since the cut of `epoch`: that cut's
 * report does not list it, so the round would miss its messages. */
bool process_fence(struct process *process, struct wire_span entries, uint64_t epoch);
/* Queues the entries of a RETIRE. */
void process_retire(struct process *process, struct wire_span entries);

/* Exclusive. */

/* Withdraws every task's holds on a resource. */
void process_drop_holds(struct process *process, const struct wire_resource *resource);
/* Enters `epoch`, which is not below the current one, and copies the state. */
void process_cut(struct process *process, uint64_t epoch, uint64_t now_ms, struct image *image);

/* Enters the epoch with no state to show for it. It needs no exclusion, but from one cut at a time.
 */
void process_skip_cut(struct process *process, uint64_t epoch, const char *failure,
                      struct image *image);

#endif
