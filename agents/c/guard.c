#include "agents/c/guard.h"

enum { STREAK_TO_OWN = 1000, MOST_DOUBLINGS = 20 };

bool guard_lock(struct stream_guard *guard, const struct thread *thread, bool may_own)
{
    spin_lock(&guard->lock);
    const void *owner = atomic_load_explicit(&guard->owner, memory_order_relaxed);
    if (owner && owner != thread) {
        guard_unlock(guard);
        return false;
    }
    guard->streak = guard->last_user == thread ? guard->streak + 1 : 0;
    guard->last_user = thread;
    if (may_own && guard->streak == (uint32_t)STREAK_TO_OWN << guard->revocations) {
        thread->agent->has_owners = true;
        guard->owner = thread;
    }
    return true;
}

void guard_revoke(still_agent *agent, struct outbound *outbound, uint32_t inbound_id)
{
    pthread_mutex_lock(&agent->cutter.lock);
    if (gate_freeze(agent)) {
        struct inbound *inbound = directory_find(&agent->process.inbound, inbound_id);
        struct stream_guard *guard = outbound ? &outbound->guard : inbound ? &inbound->guard : NULL;
        if (guard && guard->owner) {
            guard->owner = NULL;
            guard->streak = 0;
            guard->revocations += guard->revocations < MOST_DOUBLINGS;
        }
    }
    gate_thaw(agent, false);
    pthread_mutex_unlock(&agent->cutter.lock);
}

bool guards_suspend_owners(still_agent *agent)
{
    if (atomic_fetch_or(&agent->gate.value, GATE_LOCKING) & GATE_LOCKING || !agent->has_owners ||
        gate_await_operations(agent))
        return true;
    guards_resume_owners(agent);
    return false;
}

void guards_resume_owners(still_agent *agent)
{
    if (agent->gate.value & GATE_LOCKING)
        agent->gate.value &= ~(uint32_t)GATE_LOCKING;
}
