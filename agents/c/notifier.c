#include "agents/c/notifier.h"

#include <stdlib.h>

#include "agents/c/gate.h"
#include "agents/c/threads.h"
#include "agents/c/victim.h"

enum { STOP_PATIENCE_SECONDS = 2 };

uint64_t notifier_wanted(const still_agent *agent)
{
    const struct settings *settings = &agent->settings;
    return (settings->terminated ? WIRE_WANTS_TERMINATED : 0U) |
           (settings->garbage ? WIRE_WANTS_GARBAGE : 0U) |
           (settings->victim || settings->accept_victims ? WIRE_WANTS_VICTIMS : 0U);
}

/* What is dropped is not lost: garbage is found again, and another victim is chosen. */
static void enqueue(struct notifier *notifier, struct queue *queue, struct wire_span body)
{
    pthread_mutex_lock(&notifier->lock);
    size_t size = queue_size(queue);
    if (size + body.size <= LIMIT_QUEUED_NOTICE_BYTES)
        wire_write_span(&queue->back, body);
    if (queue->back.failed)
        queue_truncate(queue, size);
    pthread_mutex_unlock(&notifier->lock);
}

static bool dequeue(struct notifier *notifier, struct queue *queue, struct wire_writer *body)
{
    pthread_mutex_lock(&notifier->lock);
    bool any = queue_size(queue) > 0;
    if (any) {
        struct wire_reader reader = wire_reader_of(queue_bytes(queue));
        struct wire_span entry = wire_read_span(&reader);
        wire_writer_reset(body);
        wire_write_bytes(body, entry.bytes, entry.size);
        queue_remove(queue, 0, reader.offset);
    }
    pthread_mutex_unlock(&notifier->lock);
    return any;
}

void notifier_post(still_agent *agent, struct wire_span frame)
{
    struct notifier *notifier = &agent->notifier;
    const struct settings *settings = &agent->settings;
    struct wire_reader reader = wire_reader_of(frame);
    unsigned type = wire_read_fixed(&reader, 1);
    struct wire_span body = wire_read_bytes(&reader, reader.size - reader.offset);
    reader = wire_reader_of(body);
    uint64_t epoch = wire_read_epoch(&reader);
    if (reader.failed)
        return;
    if (type == WIRE_TERMINATED && settings->terminated)
        notifier->terminated_epoch = epoch;
    else if (type == WIRE_GARBAGE && settings->garbage)
        enqueue(notifier, &notifier->garbage, body);
    else if (type == WIRE_VICTIMS && settings->victim)
        enqueue(notifier, &notifier->victims, body);
    else if (type == WIRE_VICTIMS && settings->accept_victims)
        victims_abort(agent, reader);
    beacon_advance(&notifier->arrivals);
}

static void tell_victims(still_agent *agent, struct wire_span body)
{
    struct wire_reader reader = wire_reader_of(body);
    wire_read_epoch(&reader);
    for (;;) {
        struct wire_reader entry = reader;
        struct wire_victim wait;
        struct victim_copy copy;
        if (!wire_reader_more(&reader) || !wire_read_victim(&reader, &wait))
            return;
        if (!victim_choose(agent, &wait, &copy) || !agent_is_open(agent))
            continue;
        agent->settings.victim(&copy.victim, agent->settings.context);
        entry.size = reader.offset;
        victims_abort(agent, entry);
    }
}

/* Each id's terminator takes the place of its length, so the text fits in the size of the frame. */
static size_t read_ids(struct wire_reader reader, const char **ids, char *text)
{
    struct wire_writer writer = wire_writer_over(text, reader.size);
    size_t count = 0;
    while (wire_reader_more(&reader)) {
        struct wire_span id = wire_read_name(&reader);
        ids[count++] = text + writer.size;
        wire_write_bytes(&writer, id.bytes, id.size);
        wire_write_fixed(&writer, 0, 1);
    }
    return reader.failed ? 0 : count;
}

static void tell_garbage(still_agent *agent, struct wire_span body)
{
    struct notifier *notifier = &agent->notifier;
    struct wire_reader reader = wire_reader_of(body);
    uint64_t epoch = wire_read_epoch(&reader);
    /* A cut from before the callback last returned may list what it has freed, under ids that are
     * in use again. The frames of one epoch have no id in common. */
    if (reader.failed || (epoch != notifier->garbage_epoch && epoch <= notifier->freed_epoch))
        return;
    const char **ids = (const char **)calloc(body.size / 2 + 1, sizeof *ids);
    char *text = malloc(body.size + 1);
    size_t count = ids && text ? read_ids(reader, ids, text) : 0;
    if (count > 0) {
        agent->settings.garbage(ids, count, agent->settings.context);
        notifier->garbage_epoch = epoch;
        notifier->freed_epoch = process_epoch(&agent->process);
    }
    free(text);
    free((void *)ids);
}

/* The most urgent first. False if there is nothing to tell. */
static bool tell_next(still_agent *agent, struct wire_writer *body)
{
    struct notifier *notifier = &agent->notifier;
    uint64_t terminated_epoch = notifier->terminated_epoch;
    if (dequeue(notifier, &notifier->victims, body)) {
        tell_victims(agent, wire_written(body));
    } else if (terminated_epoch != notifier->told_terminated_epoch) {
        notifier->told_terminated_epoch = terminated_epoch;
        agent->settings.terminated(agent->settings.context);
    } else if (dequeue(notifier, &notifier->garbage, body)) {
        tell_garbage(agent, wire_written(body));
    } else {
        return false;
    }
    return true;
}

static void *run(void *argument)
{
    still_agent *agent = argument;
    struct notifier *notifier = &agent->notifier;
    struct wire_writer body = {0};
    thread_adopt(&agent->notifier_thread, "still-verdicts");
    for (bool open = true; open;) {
        uint32_t seen = notifier->arrivals.value;
        notifier->calling.value = 1;
        open = agent_is_open(agent);
        bool told = open && tell_next(agent, &body);
        notifier->calling.value = 0;
        beacon_wake(&notifier->calling);
        if (open && !told)
            beacon_wait(&notifier->arrivals, seen, NEVER);
    }
    wire_writer_free(&body);
    return NULL;
}

bool notifier_start(still_agent *agent)
{
    const struct settings *settings = &agent->settings;
    if (!settings->terminated && !settings->garbage && !settings->victim)
        return true;
    agent->notifier.running = thread_start(&agent->notifier.handle, run, agent);
    return agent->notifier.running;
}

void notifier_quiesce(still_agent *agent, uint64_t deadline_ms)
{
    struct notifier *notifier = &agent->notifier;
    beacon_advance(&notifier->arrivals);
    while (notifier->calling.value == 1 && beacon_wait(&notifier->calling, 1, deadline_ms))
        continue;
}

bool notifier_stop(still_agent *agent)
{
    struct notifier *notifier = &agent->notifier;
    if (!notifier->running)
        return true;
    agent->phase.value = PHASE_CLOSED;
    beacon_advance(&notifier->arrivals);
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += STOP_PATIENCE_SECONDS;
    if (pthread_timedjoin_np(notifier->handle, NULL, &deadline) == 0)
        return true;
    pthread_detach(notifier->handle);
    return false;
}

void notifier_free(struct notifier *notifier)
{
    queue_free(&notifier->victims);
    queue_free(&notifier->garbage);
    pthread_mutex_destroy(&notifier->lock);
}
