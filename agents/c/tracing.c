#include "agents/c/tracing.h"

#include <stillpoint/trace.h>

#include "agents/c/gate.h"
#include "agents/c/threads.h"

enum { RECALL_PATIENCE_MS = 500 };

/* Messages are timed to the kernel's tick, since the exact time would cost as much as the rest. */
WIRE_INLINE struct wire_event event_of(const struct thread *thread, clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    const struct task *task = thread->task;
    return (struct wire_event){
        .time_us = (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000,
        .task_id = task ? task->id : 0,
        .task = wire_span_of(task ? task->labels[TASK_NAME] : NULL),
    };
}

void tracing_send(still_agent *agent, const struct thread *thread, struct outbound *outbound,
                  struct wire_writer *writer, size_t size)
{
    struct tracer *tracer = agent->process.tracer;
    struct wire_event event = event_of(thread, CLOCK_REALTIME_COARSE);
    spin_lock(&tracer->lock);
    tracer_send(tracer, &event, outbound, writer, size);
    spin_unlock(&tracer->lock);
}

void tracing_receive(still_agent *agent, const struct thread *thread,
                     const struct wire_stamp *stamp)
{
    struct tracer *tracer = agent->process.tracer;
    struct wire_event event = event_of(thread, CLOCK_REALTIME_COARSE);
    spin_lock(&tracer->lock);
    tracer_receive(tracer, &event, stamp);
    spin_unlock(&tracer->lock);
}

/* `said` has all but the time and the task. */
static struct wire_tick record(still_agent *agent, const struct thread *thread,
                               struct wire_event said)
{
    struct tracer *tracer = agent->process.tracer;
    struct wire_event event = event_of(thread, CLOCK_REALTIME);
    said.time_us = event.time_us;
    said.task_id = event.task_id;
    said.task = event.task;
    spin_lock(&tracer->lock);
    struct wire_tick tick = tracer_record(tracer, &said);
    spin_unlock(&tracer->lock);
    return tick;
}

static struct wire_event about(enum wire_event_type type, const struct wire_resource *resource,
                               struct wire_span where)
{
    return (struct wire_event){
        .type = type,
        .flags = resource->type | (resource->flags & WIRE_SHARED ? WIRE_EVENT_SHARED : 0u) |
                 (resource->address ? WIRE_EVENT_LOCAL : 0u),
        .where = where,
        .subject = resource->name,
    };
}

void tracing_wait(still_agent *agent, const struct thread *thread)
{
    const struct task *task = thread->task;
    struct wire_reader reader = wire_reader_of(wire_written(&task->wait));
    struct wire_span where = wire_read_span(&reader);
    struct wire_resource first = {.type = WIRE_TASK};
    if (task->condition_count > 0)
        wire_read_resource(&reader, &first);
    struct wire_event event = about(WIRE_EVENT_WAIT, &first, where);
    event.flags |= task->condition_count > 1 ? WIRE_EVENT_SEVERAL : 0u;
    record(agent, thread, event);
}

void tracing_hold(still_agent *agent, const struct thread *thread, enum wire_event_type type,
                  const struct wire_resource *resource, const char *where)
{
    record(agent, thread, about(type, resource, wire_span_of(where)));
}

void tracing_local_hold(still_agent *agent, const struct thread *thread, enum wire_event_type type,
                        bool shared, const char *label, const char *where)
{
    struct wire_resource lock = task_address_resource(thread, shared, label);
    tracing_hold(agent, thread, type, &lock, where);
}

void tracing_recall(still_agent *agent, const struct recall *recall, struct wire_writer *frames)
{
    struct tracer *tracer = agent->process.tracer;
    struct wire_writer labels = {0};
    if (!tracer || !registry_begin(agent, &agent->loop_thread))
        return;
    labels_write(&agent->process.labels, &labels);
    pthread_mutex_unlock(&agent->registry);
    uint64_t deadline_ms = now_ms() + RECALL_PATIENCE_MS;
    bool locked = false;
    for (unsigned attempt = 0; !locked && now_ms() < deadline_ms; attempt++)
        if (!(locked = !atomic_exchange_explicit(&tracer->lock, 1, memory_order_acquire)))
            back_off(attempt);
    if (locked) {
        tracer_recall(tracer, recall, labels.failed ? (struct wire_span){0} : wire_written(&labels),
                      frames);
        spin_unlock(&tracer->lock);
    }
    operation_end(&agent->loop_thread);
    wire_writer_free(&labels);
}

static still_mark declare(still_agent *agent, enum wire_event_type type, const char *subject,
                          still_mark cause, const char *where)
{
    struct thread *thread = agent && tracing_is_on(agent) ? thread_stepping(agent) : NULL;
    if (!thread || !operation_begin(agent, thread))
        return 0;
    struct wire_tick tick =
        record(agent, thread,
               (struct wire_event){.type = type,
                                   .where = wire_span_of(where),
                                   .subject = wire_span_of(subject),
                                   .cause = {(uint32_t)(cause >> 32), (uint32_t)cause}});
    operation_end(thread);
    return (uint64_t)tick.process << 32 | (uint32_t)tick.number;
}

void still_note_at(still_agent *agent, const char *text, const char *where)
{
    declare(agent, WIRE_EVENT_NOTE, text, 0, where);
}

still_mark still_variable_write_at(still_agent *agent, const char *variable, const char *where)
{
    return declare(agent, WIRE_EVENT_WRITE, variable, 0, where);
}

void still_variable_read_at(still_agent *agent, const char *variable, still_mark write,
                            const char *where)
{
    declare(agent, WIRE_EVENT_READ, variable, write, where);
}

still_mark still_rendezvous_arrive_at(still_agent *agent, const char *rendezvous, const char *where)
{
    return declare(agent, WIRE_EVENT_ARRIVE, rendezvous, 0, where);
}

void still_rendezvous_meet_at(still_agent *agent, const char *rendezvous, still_mark arrival,
                              const char *where)
{
    declare(agent, WIRE_EVENT_MEET, rendezvous, arrival, where);
}
