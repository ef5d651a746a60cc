/* Accepting stamps and markers, from the application's own transport and from managed channels. */
#include "agents/c/guard.h"
#include "agents/c/threads.h"
#include "agents/c/tracing.h"

/* Inside an operation. */
static inline struct inbound *find_inbound(still_agent *agent, uint32_t stream)
{
    struct inbound *inbound = directory_find(&agent->process.inbound, stream);
    if (inbound)
        return inbound;
    pthread_mutex_lock(&agent->registry);
    inbound = process_inbound(&agent->process, stream);
    pthread_mutex_unlock(&agent->registry);
    return inbound;
}

void agent_marker(still_agent *agent, uint32_t stream, uint64_t epoch, uint64_t count)
{
    if (stream == 0 || !operation_begin(agent, &agent->loop_thread))
        return;
    struct inbound *inbound = find_inbound(agent, stream);
    if (inbound) {
        /* A managed stream has no owner. */
        spin_lock(&inbound->guard.lock);
        inbound_mark(inbound, epoch, count);
        guard_unlock(&inbound->guard);
    }
    operation_end(&agent->loop_thread);
    cutter_request(agent, epoch);
    loop_check_streams(agent);
}

/* Ends the operation. */
static inline void finish_accepting(struct thread *thread, uint64_t time, bool stale)
{
    if (thread->task)
        task_become(thread->task, WIRE_ACTIVE);
    operation_end(thread);
    if (time > thread->clock)
        thread->clock = time;
    thread->accepted_stale = stale;
}

static int accept_stamp(still_agent *agent, struct thread *thread, const struct wire_stamp *stamp,
                        bool may_own)
{
    bool valuable = stamp->has_amounts || stamp->has_references;
    struct inbound *inbound;
    for (;;) {
        if (!operation_begin(agent, thread))
            return STILL_ECLOSED;
        if (valuable && thread->depth == 0) {
            operation_end(thread);
            return STILL_ENOSTEP;
        }
        inbound = stamp->stream ? find_inbound(agent, stamp->stream) : NULL;
        if (!inbound || guard_lock(&inbound->guard, thread, may_own))
            break;
        operation_end(thread);
        guard_revoke(agent, NULL, stamp->stream);
    }
    enum acceptance acceptance = ACCEPTED;
    if (inbound) {
        uint64_t epoch = process_epoch(&agent->process);
        if (!inbound_accept_usual(inbound, stamp, epoch))
            acceptance = inbound_accept(inbound, stamp, epoch);
        guard_unlock(&inbound->guard);
    } else if (valuable) {
        agent->process.spoiled = "it took amounts or references from a process that is not watched";
    }
    if (tracing_is_on(agent) && acceptance != ACCEPTED_BEFORE)
        tracing_receive(agent, thread, stamp);
    finish_accepting(thread, stamp->time, acceptance == ACCEPTED_STALE);
    return acceptance == ACCEPTED_BEFORE ? STILL_EDUPLICATE : 0;
}

int agent_accept(still_agent *agent, const struct wire_stamp *stamp)
{
    struct thread *thread = thread_record(agent);
    return thread ? accept_stamp(agent, thread, stamp, false) : thread_failure(agent);
}

__attribute__((noinline)) static int accept_any(still_agent *agent, const void *bytes, size_t size,
                                                bool in_new_step)
{
    struct wire_reader reader = wire_reader_of((struct wire_span){bytes, bytes ? size : 0});
    struct wire_stamp stamp;
    if (!wire_read_stamp(&reader, &stamp))
        return STILL_ESTAMP;
    struct thread *thread = thread_current(agent);
    if (!thread)
        return (int)stamp.size;
    if (process_is_behind(&agent->process, stamp.epoch))
        agent_catch_up(agent, stamp.epoch);
    if (in_new_step)
        step_open(agent, thread);
    int status = accept_stamp(agent, thread, &stamp, true);
    if (status == 0 || status == STILL_ECLOSED)
        return (int)stamp.size;
    if (in_new_step)
        still_step_end(agent);
    return status;
}

/* The usual message on a stream that this thread owns takes a short cut; accept_any() does the same
 * for every case. */
WIRE_INLINE int accept_bytes(still_agent *agent, const void *bytes, size_t size, bool in_new_step)
{
    struct thread *thread = thread_current(agent);
    struct wire_stamp stamp;
    if (!thread || !bytes || tracing_is_on(agent) ||
        !wire_read_usual_stamp((struct wire_span){bytes, size}, &stamp) ||
        (!in_new_step && stamp.has_amounts && thread->depth == 0))
        return accept_any(agent, bytes, size, in_new_step);

    /* The gate is read after both flags are up, so one reading serves the step too. */
    bool opens = in_new_step && thread->depth == 0;
    if (opens)
        step_flip(thread);
    struct inbound *inbound = operation_begin_quickly(agent, thread)
                                  ? directory_find(&agent->process.inbound, stamp.stream)
                                  : NULL;
    if (inbound && guard_is_owner(&inbound->guard, thread) &&
        inbound_accept_usual(inbound, &stamp, process_epoch(&agent->process))) {
        thread->depth += in_new_step;
        finish_accepting(thread, stamp.time, false);
        return (int)stamp.size;
    }
    operation_end(thread);
    if (opens)
        step_close(agent, thread);
    return accept_any(agent, bytes, size, in_new_step);
}

int still_accept(still_agent *agent, const void *bytes, size_t size)
{
    return accept_bytes(agent, bytes, size, false);
}

int still_step_accept(still_agent *agent, const void *bytes, size_t size)
{
    return accept_bytes(agent, bytes, size, true);
}

bool still_accepted_stale(still_agent *agent)
{
    struct thread *thread = thread_current(agent);
    return thread && thread->accepted_stale;
}
