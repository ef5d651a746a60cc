#include "agents/c/gate.h"

#include <linux/membarrier.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    /* Only a debugger or a signal handler keeps a thread inside an operation for this long. */
    FREEZE_PATIENCE_MS = 1000,
    /* How often a held thread checks whether the `record` callback has overrun. */
    HELD_CHECK_MS = 20,
    /* A cut of a small process is over in microseconds, sooner than a thread can sleep and wake. */
    HELD_SPIN_US = 30,
    DRAIN_SPINS = 64,
    /* Without membarrier(), the end of a step may go unannounced. */
    DRAIN_CHECK_MS = 2,
};

void gate_init(still_agent *agent)
{
    if (syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0) != 0)
        agent->gate.value = GATE_FENCE;
}

static void await_change(still_agent *agent, uint32_t gate, uint64_t deadline_ms)
{
    for (uint64_t until = now_us() + HELD_SPIN_US; gate_read(agent) == gate && now_us() < until;)
        back_off(0);
    if (gate_read(agent) == gate)
        beacon_wait(&agent->gate, gate, deadline_ms);
}

bool operation_begin_slowly(still_agent *agent, struct thread *thread)
{
    for (;;) {
        atomic_exchange(&thread->busy, 1);
        uint32_t gate = agent->gate.value;
        if (!(gate & (GATE_FROZEN | GATE_DEAD)))
            return true;
        operation_end(thread);
        if (gate & GATE_DEAD)
            return false;
        await_change(agent, gate, NEVER);
    }
}

void step_open_slowly(still_agent *agent, struct thread *thread)
{
    atomic_fetch_add(&thread->step, 0);
    while (agent->gate.value & GATE_STEPS_HELD) {
        step_close(agent, thread);
        for (uint32_t gate; (gate = gate_read(agent)) & GATE_STEPS_HELD;) {
            await_change(agent, gate, now_ms() + HELD_CHECK_MS);
            if (gate_read(agent) & GATE_STEPS_HELD)
                cutter_give_way(agent);
        }
        thread->step++;
    }
}

bool registry_begin(still_agent *agent, struct thread *thread)
{
    if (!operation_begin(agent, thread))
        return false;
    pthread_mutex_lock(&agent->registry);
    return true;
}

void registry_end(still_agent *agent, struct thread *thread)
{
    pthread_mutex_unlock(&agent->registry);
    operation_end(thread);
}

/* False if the threads cannot be relied on to have seen it: a sandbox has since forbidden the call.
 */
static bool fence_threads(still_agent *agent)
{
    return agent->gate.value & GATE_FENCE ||
           syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0) == 0 ||
           atomic_fetch_or(&agent->gate.value, GATE_FENCE) & GATE_FENCE;
}

enum step_query { ANY_OPEN, ANY_OVERDUE, MARK_OVERDUE };

static bool query_steps(still_agent *agent, enum step_query query)
{
    bool found = false;
    pthread_mutex_lock(&agent->threads_lock);
    for (struct thread *thread = agent->threads; thread; thread = thread->next) {
        uint64_t step = thread->step;
        if (step % 2 == 0)
            continue;
        if (query == MARK_OVERDUE)
            thread->overdue_step = step;
        found |= query != ANY_OVERDUE || step == thread->overdue_step;
    }
    pthread_mutex_unlock(&agent->threads_lock);
    return found;
}

bool gate_drain_steps(still_agent *agent, uint64_t deadline_ms)
{
    if (query_steps(agent, ANY_OVERDUE))
        return false;
    uint64_t epoch = process_epoch(&agent->process);
    agent->gate.value |= GATE_STEPS_HELD;
    bool possible = fence_threads(agent);
    for (unsigned attempt = 0; possible; attempt++) {
        uint32_t ended = agent->steps_ended.value;
        uint64_t now = now_ms();
        bool late = now > deadline_ms;
        if (!query_steps(agent, late ? MARK_OVERDUE : ANY_OPEN))
            return true;
        /* A new epoch means that a message forced the cut from inside a step. */
        possible = !late && process_epoch(&agent->process) == epoch;
        if (attempt < DRAIN_SPINS)
            back_off(attempt);
        else if (possible)
            beacon_wait(&agent->steps_ended, ended, now + DRAIN_CHECK_MS);
    }
    gate_release_steps(agent);
    return false;
}

void gate_release_steps(still_agent *agent)
{
    agent->gate.value &= ~(uint32_t)GATE_STEPS_HELD;
    beacon_wake(&agent->gate);
}

static bool await_operations(still_agent *agent)
{
    bool ended = true;
    uint64_t deadline_ms = now_ms() + FREEZE_PATIENCE_MS;
    pthread_mutex_lock(&agent->threads_lock);
    for (struct thread *thread = agent->threads; thread && ended; thread = thread->next) {
        for (unsigned attempt = 0; thread->busy && ended; attempt++) {
            ended = now_ms() <= deadline_ms;
            back_off(attempt);
        }
    }
    pthread_mutex_unlock(&agent->threads_lock);
    return ended;
}

bool gate_await_operations(still_agent *agent)
{
    return fence_threads(agent) && await_operations(agent);
}

bool gate_freeze(still_agent *agent)
{
    agent->gate.value |= GATE_FROZEN;
    return gate_await_operations(agent);
}

/* While steps are held, every operation takes the slow path and so runs its own fence. */
bool gate_freeze_drained(still_agent *agent)
{
    agent->gate.value |= GATE_FROZEN;
    return await_operations(agent);
}

void gate_thaw(still_agent *agent, bool dead)
{
    if (dead)
        agent->gate.value |= GATE_DEAD;
    agent->gate.value &= ~(uint32_t)GATE_FROZEN;
    beacon_wake(&agent->gate);
}
