/*
 * How a cut gets the process to itself without the threads paying for it in between.
 *
 * A thread raises a flag of its own and then reads the gate. A cut closes the gate and then reads
 * the flags. One side or the other must see the write, which takes a full fence on both;
 * membarrier() lets the cut run the threads' fence for them. Where the kernel lacks it, GATE_FENCE
 * stays set and sends every thread through the slow path, which has a fence of its own.
 *
 * There are two flags. A *step* is the application's and may last any time. An *operation* is the
 * agent's own short access to the process; it never blocks on anything but another operation.
 */
#ifndef AGENTS_C_GATE_H
#define AGENTS_C_GATE_H

#include "agents/c/state.h"

enum {
    GATE_STEPS_HELD = 1,
    GATE_FROZEN = 2,
    GATE_DEAD = 4, /* The final cut is taken: operations do nothing. */
    GATE_FENCE = 8,
    GATE_LOCKING = 16, /* See guard.h. */
};

void gate_init(still_agent *agent);
bool operation_begin_slowly(still_agent *agent, struct thread *thread);
void step_open_slowly(still_agent *agent, struct thread *thread);

static inline uint32_t gate_read(still_agent *agent)
{
    atomic_signal_fence(memory_order_seq_cst);
    return atomic_load_explicit(&agent->gate.value, memory_order_acquire);
}

/* Raises the flag, and returns whether the gate is wide open. If it is not, the operation has not
 * begun: call operation_begin_slowly(), or operation_end(). */
static inline bool operation_begin_quickly(still_agent *agent, struct thread *thread)
{
    atomic_store_explicit(&thread->busy, 1, memory_order_relaxed);
    return __builtin_expect(gate_read(agent) == 0, 1);
}

/* False, with no operation begun, once the gate is dead. Operations do not nest. */
static inline bool operation_begin(still_agent *agent, struct thread *thread)
{
    return operation_begin_quickly(agent, thread) || operation_begin_slowly(agent, thread);
}

static inline void operation_end(struct thread *thread)
{
    atomic_store_explicit(&thread->busy, 0, memory_order_release);
}

/* An operation that also holds the registry. */
bool registry_begin(still_agent *agent, struct thread *thread);
void registry_end(still_agent *agent, struct thread *thread);

static inline void step_flip(struct thread *thread)
{
    uint64_t step = atomic_load_explicit(&thread->step, memory_order_relaxed);
    atomic_store_explicit(&thread->step, step + 1, memory_order_release);
}

static inline void step_open(still_agent *agent, struct thread *thread)
{
    if (thread->depth++ > 0)
        return;
    step_flip(thread);
    if (gate_read(agent) & (GATE_STEPS_HELD | GATE_FENCE))
        step_open_slowly(agent, thread);
}

/* Ends the outermost step. */
static inline void step_close(still_agent *agent, struct thread *thread)
{
    step_flip(thread);
    if (gate_read(agent) & GATE_STEPS_HELD)
        beacon_advance(&agent->steps_ended);
}

/* The cut's side. */

/* Holds back new steps, and waits until the deadline for open ones to end. False if one stays open;
 * steps are then released. A step that has made it fail once does so again at once. */
bool gate_drain_steps(still_agent *agent, uint64_t deadline_ms);
void gate_release_steps(still_agent *agent);

/* Waits until no operation is running, and keeps it so. False if a thread has stopped inside one.
 * Either way gate_thaw() must follow. The caller holds `cutter.lock`. */
bool gate_freeze(still_agent *agent);
/* The same, and quicker, for the caller of a gate_drain_steps() that succeeded. */
bool gate_freeze_drained(still_agent *agent);
void gate_thaw(still_agent *agent, bool dead);

/* Waits for the operations that may have missed a bit just set in the gate. It pauses nobody. */
bool gate_await_operations(still_agent *agent);

#endif
