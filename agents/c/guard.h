/*
 * One thread at a time on a stream, inside an operation. A stream starts with a spin lock. A thread
 * that takes it many times in a row becomes its owner, and needs no atomic instruction from then
 * on. Any other thread must first take the stream away from it, which freezes the gate once; each
 * time that happens, ownership takes longer to earn.
 *
 * The loop takes no stream away. It sets GATE_LOCKING, under which owners lock like everyone else.
 */
#ifndef AGENTS_C_GUARD_H
#define AGENTS_C_GUARD_H

#include "agents/c/gate.h"

/* If so, the thread may use the stream as it is, provided that the gate was wide open. */
static inline bool guard_is_owner(const struct stream_guard *guard, const struct thread *thread)
{
    return atomic_load_explicit(&guard->owner, memory_order_relaxed) == thread;
}

/* False, without the lock, if another thread owns the stream: end the operation, revoke, and begin
 * again. Only a stream that `may_own` is ever owned. */
bool guard_lock(struct stream_guard *guard, const struct thread *thread, bool may_own);

static inline void guard_unlock(struct stream_guard *guard)
{
    spin_unlock(&guard->lock);
}

/* Outside an operation. Without an outbound stream, it is about the inbound one of this id. */
void guard_revoke(still_agent *agent, struct outbound *outbound, uint32_t inbound_id);

/* On the loop, outside an operation: begins or ends a time in which it may lock any stream. */
bool guards_suspend_owners(still_agent *agent);
void guards_resume_owners(still_agent *agent);

#endif
