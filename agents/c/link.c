/* Links and their stamps, for the application's own transport and for managed channels. */
#include "agents/c/guard.h"
#include "agents/c/threads.h"
#include "agents/c/tracing.h"

int link_open(still_agent *agent, const char *to, unsigned flags, still_link **link)
{
    *link = NULL;
    struct thread *thread = thread_record(agent);
    if (!thread || !registry_begin(agent, thread))
        return thread_failure(agent);
    struct outbound *outbound = NULL;
    int status = process_open_outbound(&agent->process, to, flags, &outbound);
    if (status == 0) {
        outbound->host = agent;
        /* An owner's short cut writes no sharing. */
        outbound->may_own = !(flags & (WIRE_OUTBOUND_MARKED | WIRE_OUTBOUND_BROKERED));
    }
    registry_end(agent, thread);
    *link = (still_link *)outbound;
    return status;
}

int still_link_open(still_agent *agent, const char *to, unsigned flags, still_link **link)
{
    static const unsigned wire_flags[] = {
        [STILL_FIFO] = WIRE_OUTBOUND_FIFO,
        [STILL_QUEUE] = WIRE_OUTBOUND_QUEUE,
        [STILL_FANOUT] = WIRE_OUTBOUND_FANOUT,
    };
    if (!link)
        return STILL_EINVAL;
    *link = NULL;
    if (flags > STILL_FANOUT || (flags != 0 && wire_flags[flags] == 0))
        return STILL_EINVAL;
    int status = link_open(agent, to, wire_flags[flags], link);
    return status == STILL_ECLOSED ? 0 : status;
}

void still_link_close(still_link *link)
{
    struct outbound *outbound = (struct outbound *)link;
    still_agent *agent = outbound ? outbound->host : NULL;
    struct thread *thread = thread_record(agent);
    if (!thread || !registry_begin(agent, thread))
        return;
    process_close_outbound(&agent->process, outbound);
    registry_end(agent, thread);
}

uint32_t link_stream(const still_link *link)
{
    return ((const struct outbound *)link)->books.stream;
}

static int learn_names(still_agent *agent, struct outbound *outbound, const still_cargo *cargo)
{
    pthread_mutex_lock(&agent->registry);
    int status = outbound_learn(outbound, &agent->process.labels, cargo);
    pthread_mutex_unlock(&agent->registry);
    return status;
}

/* Begins an operation that has the stream to itself. */
static bool take_stream(struct outbound *outbound, struct thread *thread)
{
    while (thread && operation_begin(outbound->host, thread)) {
        if (guard_lock(&outbound->guard, thread, outbound->may_own))
            return true;
        operation_end(thread);
        guard_revoke(outbound->host, outbound, 0);
    }
    return false;
}

int still_link_abandon(still_link *link)
{
    struct outbound *outbound = (struct outbound *)link;
    if (!outbound)
        return 0;
    still_agent *agent = outbound->host;
    struct thread *thread = thread_record(agent);
    if (!take_stream(outbound, thread))
        return thread_failure(agent) == STILL_ECLOSED ? 0 : thread_failure(agent);
    pthread_mutex_lock(&agent->registry);
    int status = process_abandon_outbound(&agent->process, outbound);
    pthread_mutex_unlock(&agent->registry);
    guard_unlock(&outbound->guard);
    operation_end(thread);
    return status;
}

static int change_subscription(still_agent *agent, const char *topic,
                               int (*change)(struct process *process, const char *topic))
{
    struct thread *thread = thread_record(agent);
    if (!thread || !registry_begin(agent, thread))
        return thread_failure(agent) == STILL_ECLOSED ? 0 : thread_failure(agent);
    int status = change(&agent->process, topic);
    registry_end(agent, thread);
    return status;
}

int still_subscribe(still_agent *agent, const char *topic)
{
    return change_subscription(agent, topic, process_subscribe);
}

int still_unsubscribe(still_agent *agent, const char *topic)
{
    return change_subscription(agent, topic, process_unsubscribe);
}

int link_stamp(still_link *link, const still_cargo *cargo, struct wire_writer *writer,
               struct wire_stamp *stamp)
{
    struct outbound *outbound = (struct outbound *)link;
    still_agent *agent = outbound->host;
    struct thread *thread = thread_record(agent);
    if (!take_stream(outbound, thread))
        return thread_failure(agent);
    int status = thread->depth > 0 || !cargo_is_valuable(cargo) ? 0 : STILL_ENOSTEP;
    while (status == 0 && (status = outbound_stamp(outbound, cargo, process_epoch(&agent->process),
                                                   &thread->clock, writer, stamp)) > 0)
        status = learn_names(agent, outbound, cargo);
    if (status == 0 && tracing_is_on(agent))
        tracing_send(agent, thread, outbound, writer, stamp->size);
    guard_unlock(&outbound->guard);
    operation_end(thread);
    return status;
}

__attribute__((noinline)) static int stamp_any(still_link *link, const still_cargo *cargo,
                                               void *stamp, size_t capacity)
{
    if (!stamp)
        return STILL_EINVAL;
    struct wire_writer writer = wire_writer_over(stamp, capacity);
    struct wire_stamp made;
    int status = link ? link_stamp(link, cargo, &writer, &made) : STILL_ECLOSED;
    if (status == STILL_ECLOSED) {
        wire_write_blank_stamp(&writer, cargo_is_valuable(cargo));
        status = writer.failed ? STILL_ESPACE : 0;
    }
    return status == 0 ? (int)writer.size : status;
}

/* Ends the operation. */
__attribute__((noinline)) static int trace_usual_stamp(struct outbound *outbound,
                                                       struct thread *thread, void *stamp,
                                                       size_t size, size_t capacity)
{
    struct wire_writer writer = wire_writer_over(stamp, capacity);
    writer.size = size;
    tracing_send(outbound->host, thread, outbound, &writer, size);
    operation_end(thread);
    return (int)writer.size;
}

/* The usual message on a stream that this thread owns takes a short cut; stamp_any() does the same
 * for every case. */
int still_stamp(still_link *link, const still_cargo *cargo, void *stamp, size_t capacity)
{
    static const still_cargo nothing;
    struct outbound *outbound = (struct outbound *)link;
    struct thread *thread = thread_records;
    cargo = cargo ? cargo : &nothing;
    if (!outbound || !thread || !stamp || capacity < STILL_STAMP_SIZE ||
        !guard_is_owner(&outbound->guard, thread) ||
        atomic_load_explicit(&thread->agent, memory_order_relaxed) != outbound->host ||
        (cargo->version | cargo->share_count | cargo->ref_count) != 0 ||
        (cargo->total ? thread->depth == 0 : cargo->amount != 0))
        return stamp_any(link, cargo, stamp, capacity);

    still_agent *agent = outbound->host;
    struct wire_writer writer = wire_writer_over(stamp, STILL_STAMP_SIZE);
    struct draft draft;
    bool done = operation_begin_quickly(agent, thread) &&
                guard_is_owner(&outbound->guard, thread) &&
                outbound_draft(outbound, cargo, false, process_epoch(&agent->process),
                               thread->clock, &writer, &draft) &&
                !writer.failed;
    if (done)
        outbound_book(outbound, &draft, &thread->clock);
    if (done && tracing_is_on(agent))
        return trace_usual_stamp(outbound, thread, stamp, writer.size, capacity);
    operation_end(thread);
    return done ? (int)writer.size : stamp_any(link, cargo, stamp, capacity);
}

uint64_t agent_raise_time(still_agent *agent, uint64_t time)
{
    struct thread *thread = thread_record(agent);
    if (thread && thread->clock < time)
        thread->clock = time;
    return thread ? thread->clock : time;
}

void link_marker(still_link *link, uint64_t *epoch, uint64_t *count)
{
    struct outbound *outbound = (struct outbound *)link;
    still_agent *agent = outbound->host;
    struct thread *thread = thread_record(agent);
    *epoch = *count = 0;
    if (!thread || !operation_begin(agent, thread))
        return;
    *epoch = process_epoch(&agent->process);
    *count = outbound->sent_at_cut;
    operation_end(thread);
}
