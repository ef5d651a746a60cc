/* Takes messages out of the inbox, booking each in the same instant, and declares the waits. */
#include "agents/c/channel/receive.h"

#include <stdlib.h>

#include "agents/c/channel/holdback.h"
#include "agents/c/channel/interruption.h"

/* Results of an attempt, besides 0 and the error codes. */
enum { NOTHING_YET = 1, CUT_FIRST };

struct request {
    still_agent *agent;
    struct channels *channels;
    still_multicast *multicast; /* NULL for the messages outside any group. */
    still_receive_options options;
    struct wire_span kind;
    const char *where;
    bool step;

    struct peer *peer;
    uint64_t incarnation; /* The one that it waits for, or 0 until one is met. */
    uint64_t epoch;       /* For CUT_FIRST. */
    struct timespec deadline;
    bool timed_out;
    bool declared;
    bool declared_timeout;
    uint64_t declared_incarnation;
};

struct match {
    struct stream *stream;
    size_t offset;
    size_t size;
    struct wire_message message;
};

static bool was_replaced(const struct request *request)
{
    return request->peer && request->peer->incarnation != request->incarnation;
}

static bool find_in_stream(const struct request *request, struct match *match)
{
    struct wire_reader reader = wire_reader_of(queue_bytes(&match->stream->frames));
    struct wire_channel_frame frame;
    while (wire_read_channel_frame(&reader, WIRE_CHANNEL_FRAME_BYTES, &frame)) {
        wire_read_message(&frame.fields, &match->message);
        if (request->kind.size == 0 || wire_span_equal(request->kind, match->message.kind)) {
            match->offset = reader.offset - frame.size;
            match->size = frame.size;
            return true;
        }
    }
    return false;
}

static bool find(const struct request *request, struct match *match)
{
    struct stream *stream = TAILQ_FIRST(&request->channels->inbox.ready);
    for (; stream; stream = TAILQ_NEXT(stream, entry)) {
        if (request->peer && stream->peer != request->peer)
            continue;
        /* A successor's message must not pass for the answer that its predecessor owed. */
        if (was_replaced(request) && stream->incarnation != request->incarnation)
            continue;
        match->stream = stream;
        if (find_in_stream(request, match))
            return true;
    }
    return false;
}

/* Returns 0, STILL_EAGAIN or STILL_EGROUP. */
static int find_in_group(const struct request *request, struct match *match)
{
    int status = holdback_next(request->multicast, &match->stream);
    if (status != 0)
        return status;
    if (!find_in_stream(request, match))
        return STILL_EAGAIN;
    holdback_strip(match->stream->member, &match->message.payload);
    return 0;
}

static const char *write_terminated(struct wire_writer *writer, struct wire_span span)
{
    const char *start = (const char *)writer->bytes + writer->size;
    wire_write_bytes(writer, span.bytes, span.size);
    wire_write_fixed(writer, 0, 1);
    return start;
}

static int accept_match(struct request *request, const struct match *match, still_message *message)
{
    struct wire_reader reader = wire_reader_of(match->message.stamp);
    struct wire_stamp stamp;
    wire_read_stamp(&reader, &stamp);
    if (!agent_has_cut(request->agent, stamp.epoch)) {
        request->epoch = stamp.epoch;
        return agent_is_open(request->agent) ? CUT_FIRST : STILL_ECLOSED;
    }
    /* The room comes first, since an accept cannot be undone, but it replaces the old only after.
     */
    struct wire_span from = match->stream->peer->name;
    size_t size = match->message.payload.size + match->message.kind.size + from.size + 3;
    size_t capacity = size + size / 4 + 64;
    void *larger = NULL;
    if (size > message->capacity) {
        larger = malloc(capacity);
        if (!larger)
            return STILL_ENOMEM;
    }
    int status = agent_accept(request->agent, &stamp);
    if (status == 0 && larger) {
        free(message->data);
        message->data = larger;
        message->capacity = capacity;
    } else {
        free(larger);
    }
    if (status == 0) {
        struct wire_writer writer = wire_writer_over(message->data, message->capacity);
        write_terminated(&writer, match->message.payload);
        message->size = match->message.payload.size;
        message->kind = write_terminated(&writer, match->message.kind);
        message->from = write_terminated(&writer, from);
    }
    if (status == 0 || status == STILL_EDUPLICATE)
        inbox_remove(&request->channels->inbox, match->stream, match->offset, match->size);
    return status;
}

/* With the lock held: finds a message (0), or says why there is none. */
static int look(struct request *request, struct match *match)
{
    struct inbox *inbox = &request->channels->inbox;
    if (inbox->closed)
        return STILL_ECLOSED;
    if (request->options.from && !request->peer) {
        int status = peer_hold(&inbox->peers, wire_span_of(request->options.from), &request->peer);
        if (status != 0)
            return status;
    }
    if (request->peer && request->incarnation == 0)
        request->incarnation = request->peer->incarnation;
    int found = request->multicast ? find_in_group(request, match) : STILL_EAGAIN;
    if (found == 0 || (!request->multicast && find(request, match)))
        return 0;

    if (TAILQ_EMPTY(&inbox->ready) && inbox->groups_with_news == 0)
        sleepers_set_readable(&inbox->sleepers, false);
    if (found == STILL_EGROUP)
        return STILL_EGROUP;
    if (request->peer && (request->peer->left || was_replaced(request)))
        return STILL_EPEER;
    if (request->options.nonblocking)
        return STILL_EAGAIN;
    return request->timed_out ? STILL_ETIMEDOUT : NOTHING_YET;
}

/* A wait is declared again only when it changes, since a task that keeps changing is never
 * confirmed to be stuck. */
static void declare(struct request *request)
{
    /* Until its group has formed, a refusal can end the wait. */
    bool timeout =
        request->options.timeout_ms > 0 || (request->multicast && !request->multicast->formed);
    if (request->declared && request->declared_incarnation == request->incarnation &&
        request->declared_timeout == timeout)
        return;
    request->declared = true;
    request->declared_incarnation = request->incarnation;
    request->declared_timeout = timeout;
    if (!request->peer && !timeout) {
        still_idle(request->agent);
        return;
    }
    struct wire_resource condition = {
        .type = WIRE_MESSAGE, .name = wire_span_of("*"), .kind = request->kind};
    if (request->peer) {
        condition.name = request->peer->name;
        condition.group = wire_span_of(request->options.group);
        condition.flags = WIRE_ENDS_WITH_PEER;
        condition.peer = request->incarnation;
    }
    /* If this fails the task stays active, which can hide a deadlock but not invent one. */
    task_wait(request->agent, &condition, timeout, request->where);
}

static void set_deadline(struct request *request)
{
    struct timespec *deadline = &request->deadline;
    clock_gettime(CLOCK_MONOTONIC, deadline);
    int64_t nanoseconds = deadline->tv_nsec + (int64_t)request->options.timeout_ms * 1000000;
    deadline->tv_sec += nanoseconds / 1000000000;
    deadline->tv_nsec = nanoseconds % 1000000000;
}

/* With the lock held: look(), until there is something to say. */
static int await(struct request *request, struct match *match)
{
    struct inbox *inbox = &request->channels->inbox;
    int status;
    while ((status = look(request, match)) == NOTHING_YET) {
        if (request->declared && task_wait_aborted(request->agent))
            return STILL_EVICTIM;
        bool timeout = request->options.timeout_ms > 0;
        if (timeout && !request->declared)
            set_deadline(request);
        declare(request);
        const struct timespec *until = interruption_deadline(timeout ? &request->deadline : NULL);
        const void *from = request->multicast ? (void *)request->multicast : request->peer;
        status = sleepers_wait(&inbox->sleepers, &inbox->lock, from, from || request->kind.size > 0,
                               until);
        if (status == STILL_ENOMEM)
            break;
        request->timed_out = status == STILL_ETIMEDOUT && until == &request->deadline;
        if (interruption_wanted(&inbox->lock)) {
            /* This thread may be the only one that was woken for a message. */
            sleepers_wake_all(&inbox->sleepers);
            return STILL_ECANCELED;
        }
    }
    return status;
}

static bool is_final(int status)
{
    return status <= 0 && status != STILL_EDUPLICATE;
}

/* Inside a step, this only looks. */
static int attempt(struct request *request, still_message *message)
{
    struct inbox *inbox = &request->channels->inbox;
    struct match match;
    pthread_mutex_lock(&inbox->lock);
    int status = request->step ? look(request, &match) : await(request, &match);
    if (status == 0)
        status = accept_match(request, &match, message);
    /* This thread may be the only one that was woken for the message that it leaves. */
    if (status == STILL_ENOSTEP || status == STILL_ENOMEM)
        sleepers_wake_all(&inbox->sleepers);
    if (is_final(status) && request->peer) {
        peer_release(&inbox->peers, request->peer);
        request->peer = NULL;
    }
    sleepers_unlock(&inbox->sleepers, &inbox->lock);
    return status;
}

/* Whatever else ends the wait is found again by the next attempt. */
static int await_outside_step(struct request *request)
{
    struct inbox *inbox = &request->channels->inbox;
    struct match match;
    pthread_mutex_lock(&inbox->lock);
    int status = await(request, &match);
    bool failed = status == STILL_ENOMEM || status == STILL_EVICTIM || status == STILL_ECANCELED;
    if (failed && request->peer)
        peer_release(&inbox->peers, request->peer);
    sleepers_unlock(&inbox->sleepers, &inbox->lock);
    return failed ? status : NOTHING_YET;
}

static bool is_label(struct wire_span label)
{
    return label.size == 0 || (label.size <= LIMIT_NAME_BYTES && wire_span_is_text(label));
}

static int receive(struct request *request, const still_receive_options *options,
                   still_message *message)
{
    still_agent *agent = request->agent;
    request->channels = channels_of(agent);
    if (!request->channels)
        return STILL_ECLOSED;
    if (!message)
        return STILL_EINVAL;
    if (message->version != 0 || (options && options->version != 0))
        return STILL_EVERSION;
    if (options)
        request->options = *options;
    request->kind = wire_span_of(request->options.kind);
    if (!is_label(request->kind) || !is_label(wire_span_of(request->options.group)))
        return STILL_ENAME;
    if (request->multicast && (request->options.from || request->kind.size > 0))
        return STILL_EINVAL;

    int status;
    do {
        if (request->step)
            still_step_begin(agent);
        status = attempt(request, message);
        if (request->step && status != 0)
            still_step_end(agent);
        if (status == CUT_FIRST)
            agent_catch_up(agent, request->epoch);
        else if (status == NOTHING_YET)
            status = await_outside_step(request);
    } while (!is_final(status));

    if (request->declared && status != 0)
        still_active(agent);
    if (request->declared)
        atomic_store_explicit(&request->channels->answer_due, true, memory_order_relaxed);
    return status;
}

int receive_reply(still_agent *agent, const still_receive_options *options, uint64_t incarnation,
                  still_message *message, const char *where)
{
    struct request request = {.agent = agent, .where = where, .incarnation = incarnation};
    return receive(&request, options, message);
}

int still_receive_at(still_agent *agent, const still_receive_options *options,
                     still_message *message, const char *where)
{
    return receive_reply(agent, options, 0, message, where);
}

int still_step_receive_at(still_agent *agent, const still_receive_options *options,
                          still_message *message, const char *where)
{
    struct request request = {.agent = agent, .where = where, .step = true};
    return receive(&request, options, message);
}

static int receive_in_order(still_multicast *multicast, bool step,
                            const still_receive_options *options, still_message *message,
                            const char *where)
{
    if (!multicast)
        return STILL_ECLOSED;
    struct request request = {
        .agent = multicast->agent, .multicast = multicast, .where = where, .step = step};
    return receive(&request, options, message);
}

int still_multicast_receive_at(still_multicast *multicast, const still_receive_options *options,
                               still_message *message, const char *where)
{
    return receive_in_order(multicast, false, options, message, where);
}

int still_multicast_step_receive_at(still_multicast *multicast,
                                    const still_receive_options *options, still_message *message,
                                    const char *where)
{
    return receive_in_order(multicast, true, options, message, where);
}

void still_message_free(still_message *message)
{
    if (!message)
        return;
    free(message->data);
    *message = (still_message){0};
}

int still_inbox_descriptor(still_agent *agent)
{
    struct channels *channels = channels_of(agent);
    if (!channels)
        return STILL_ECLOSED;
    pthread_mutex_lock(&channels->inbox.lock);
    int descriptor = sleepers_descriptor(&channels->inbox.sleepers);
    pthread_mutex_unlock(&channels->inbox.lock);
    return descriptor;
}
