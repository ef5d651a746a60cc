/* Stamping and accepting, for the application's own transport and for managed channels. */
#include "agents/c/gate.h"
#include "agents/c/threads.h"

static int why_no_thread(const still_agent *agent)
{
    return agent && agent_is_open(agent) ? STILL_ENOMEM : STILL_ECLOSED;
}

int link_open(still_agent *agent, const char *to, unsigned flags, still_link **link)
{
    *link = NULL;
    struct thread *thread = thread_record(agent);
    if (!thread || !registry_begin(agent, thread))
        return why_no_thread(agent);
    struct outbound *outbound = NULL;
    int status = process_open_outbound(&agent->process, to, flags, &outbound);
    if (status == 0)
        outbound->host = agent;
    registry_end(agent, thread);
    *link = (still_link *)outbound;
    return status;
}

int still_link_open(still_agent *agent, const char *to, unsigned flags, still_link **link)
{
    if (!link || flags & ~(unsigned)STILL_FIFO)
        return STILL_EINVAL;
    int status = link_open(agent, to, flags & STILL_FIFO ? WIRE_OUTBOUND_FIFO : 0, link);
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

int link_stamp(still_link *link, const still_cargo *cargo, struct wire_writer *writer,
               struct wire_stamp *stamp)
{
    struct outbound *outbound = (struct outbound *)link;
    still_agent *agent = outbound->host;
    struct thread *thread = thread_record(agent);
    if (!thread || !operation_begin(agent, thread))
        return why_no_thread(agent);
    int status = STILL_ENOSTEP;
    if (thread->depth > 0 || !cargo_is_valuable(cargo)) {
        spin_lock(&outbound->guard);
        do
            status = outbound_stamp(outbound, cargo, process_epoch(&agent->process), &thread->clock,
                                    writer, stamp);
        while (status == OUTBOUND_UNKNOWN_NAME &&
               (status = learn_names(agent, outbound, cargo)) == 0);
        spin_unlock(&outbound->guard);
    }
    operation_end(thread);
    return status;
}

int still_stamp(still_link *link, const still_cargo *cargo, void *stamp, size_t capacity)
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
        spin_lock(&inbound->guard);
        inbound_mark(inbound, epoch, count);
        spin_unlock(&inbound->guard);
    }
    operation_end(&agent->loop_thread);
    cutter_request(agent, epoch);
    loop_check_streams(agent);
}

static inline int accept_stamp(still_agent *agent, struct thread *thread,
                               const struct wire_stamp *stamp)
{
    if (!operation_begin(agent, thread))
        return STILL_ECLOSED;
    bool valuable = stamp->has_amounts || stamp->has_references;
    if (valuable && thread->depth == 0) {
        operation_end(thread);
        return STILL_ENOSTEP;
    }
    enum acceptance acceptance = ACCEPTED;
    struct inbound *inbound = stamp->stream ? find_inbound(agent, stamp->stream) : NULL;
    if (inbound) {
        spin_lock(&inbound->guard);
        acceptance = inbound_accept(inbound, stamp, process_epoch(&agent->process));
        spin_unlock(&inbound->guard);
    } else if (valuable) {
        agent->process.spoiled = "it took amounts or references from a process that is not watched";
    }
    if (thread->task)
        task_become(thread->task, WIRE_ACTIVE);
    operation_end(thread);
    if (stamp->time > thread->clock)
        thread->clock = stamp->time;
    thread->accepted_stale = acceptance == ACCEPTED_STALE;
    return acceptance == ACCEPTED_BEFORE ? STILL_EDUPLICATE : 0;
}

int agent_accept(still_agent *agent, const struct wire_stamp *stamp)
{
    struct thread *thread = thread_record(agent);
    return thread ? accept_stamp(agent, thread, stamp) : why_no_thread(agent);
}

static inline int accept_bytes(still_agent *agent, const void *bytes, size_t size, bool in_new_step)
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
    int status = accept_stamp(agent, thread, &stamp);
    if (status == 0 || status == STILL_ECLOSED)
        return (int)stamp.size;
    if (in_new_step)
        still_step_end(agent);
    return status;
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
