#include "agents/core/session.h"

#include <stdlib.h>

enum { GRACE_LIMIT_MS = 24 * 60 * 60 * 1000 };

void session_init(struct session *session, struct process *process,
                  const struct session_shell *shell)
{
    *session = (struct session){.process = process, .shell = *shell};
}

static void end_collect(struct session *session)
{
    for (size_t i = 0; i < session->collect_count; i++)
        ledger_free(&session->collects[i].outstanding);
    free(session->collects);
    session->collects = NULL;
    session->collect_count = 0;
    session->collects_closed = 0;
}

void session_free(struct session *session)
{
    end_collect(session);
    wire_writer_free(&session->out);
}

void session_connected(struct session *session, const char *application, const char *name,
                       const char *token)
{
    wire_write_hello(&session->out, &(struct wire_hello){
                                        .oldest_version = WIRE_VERSION,
                                        .newest_version = WIRE_VERSION,
                                        .application = wire_span_of(application),
                                        .name = wire_span_of(name),
                                        .incarnation = session->process->incarnation,
                                        .epoch = process_epoch(session->process),
                                        .token = wire_span_of(token),
                                        .notices = session->notices,
                                    });
}

void session_disconnected(struct session *session)
{
    end_collect(session);
    wire_writer_reset(&session->out);
    session->joined = false;
    session->started = 0;
    session->requested = 0;
}

static struct session_effect broken(const char *reason)
{
    return (struct session_effect){.type = SESSION_BROKEN, .reason = wire_span_of(reason)};
}

static struct session_effect malformed(void)
{
    return broken("it sent a malformed frame; is that the address of a Stillpoint server's agent "
                  "listener?");
}

static void say_ahead(struct session *session)
{
    wire_write_epoch_frame(&session->out, WIRE_AHEAD, process_epoch(session->process));
    session->started = 0;
}

static struct session_effect on_start(struct session *session, struct wire_reader *reader)
{
    uint64_t epoch = wire_read_epoch(reader);
    struct wire_span fences =
        wire_reader_more(reader) ? wire_read_span(reader) : (struct wire_span){0};
    if (reader->failed)
        return malformed();
    end_collect(session);
    if (epoch < process_epoch(session->process) || epoch <= session->reported) {
        say_ahead(session);
        return (struct session_effect){.type = SESSION_NOTHING};
    }
    session->started = epoch;
    return (struct session_effect){.type = SESSION_CUT, .entries = fences};
}

void session_fence(struct session *session, struct wire_span entries)
{
    if (process_fence(session->process, entries, session->started))
        return;
    wire_write_epoch_frame(&session->out, WIRE_AHEAD, session->started + 1);
    session->started = 0;
}

static bool read_collects(struct session *session, struct wire_reader *reader)
{
    size_t capacity = 0;
    while (wire_reader_more(reader)) {
        if (session->collect_count == capacity) {
            capacity = capacity ? capacity * 2 : 8;
            struct wire_collect *collects =
                capacity <= LIMIT_STREAMS ? realloc(session->collects, capacity * sizeof *collects)
                                          : NULL;
            if (!collects)
                return false;
            session->collects = collects;
        }
        struct wire_collect *collect = &session->collects[session->collect_count++];
        *collect = (struct wire_collect){0};
        if (wire_read_collect(reader, collect) && collect->stream == 0)
            return false;
    }
    return !reader->failed;
}

static struct session_effect on_collect(struct session *session, struct wire_reader *reader,
                                        uint64_t now_ms)
{
    uint64_t epoch = wire_read_epoch(reader);
    uint64_t grace_ms = wire_read_bounded(reader, GRACE_LIMIT_MS);
    if (reader->failed)
        return malformed();
    /* Answering changes the books, so it is done once, and only for the cut that was reported. */
    if (epoch != session->reported || epoch == session->collect_epoch)
        return (struct session_effect){.type = SESSION_NOTHING};
    end_collect(session);
    if (!read_collects(session, reader))
        return broken("its list of channels was malformed, or there was no memory for it");
    session->collect_epoch = epoch;
    session->collect_deadline_ms = now_ms + grace_ms;
    return (struct session_effect){.type = SESSION_COLLECT};
}

static struct session_effect on_recall(const struct session *session, struct wire_reader *reader)
{
    struct recall recall = {.frame_limit = session->terms.frame_limit};
    recall.epoch = wire_read_epoch(reader);
    recall.most_events = wire_read_bounded(reader, UINT32_MAX);
    return reader->failed ? malformed()
                          : (struct session_effect){.type = SESSION_RECALL, .recall = recall};
}

static struct session_effect on_admission(struct session *session, unsigned type,
                                          struct wire_reader *reader)
{
    struct wire_refuse refuse;
    if (type == WIRE_REFUSE && wire_read_refuse(reader, &refuse))
        return (struct session_effect){.type = refuse.parked ? SESSION_PARKED : SESSION_REFUSED,
                                       .reason = refuse.reason};
    if (type != WIRE_WELCOME || !wire_read_welcome(reader, &session->terms))
        return malformed();
    if (session->terms.version != WIRE_VERSION)
        return broken("it chose a protocol version that this agent did not offer");
    session->joined = true;
    return (struct session_effect){.type = SESSION_JOINED};
}

struct session_effect session_receive(struct session *session, struct wire_span frame,
                                      uint64_t now_ms)
{
    struct wire_reader reader = wire_reader_of(frame);
    unsigned type = wire_read_fixed(&reader, 1);
    if (!session->joined || type == WIRE_WELCOME || type == WIRE_REFUSE)
        return on_admission(session, type, &reader);
    switch (type) {
    case WIRE_START:
        return on_start(session, &reader);
    case WIRE_COLLECT:
        return on_collect(session, &reader, now_ms);
    case WIRE_RETIRE:
        return (struct session_effect){.type = SESSION_RETIRE,
                                       .entries =
                                           wire_read_bytes(&reader, reader.size - reader.offset)};
    case WIRE_RECALL:
        return on_recall(session, &reader);
    case WIRE_FAREWELL:
        return (struct session_effect){.type = SESSION_FAREWELL};
    case WIRE_TERMINATED:
    case WIRE_GARBAGE:
    case WIRE_VICTIMS:
        return (struct session_effect){.type = SESSION_NOTICE, .entries = frame};
    default:
        return (struct session_effect){.type = SESSION_NOTHING};
    }
}

bool session_offer(struct session *session, uint64_t epoch)
{
    if (session->started == 0 || epoch < session->started)
        return false;
    if (epoch > session->started) {
        say_ahead(session);
        return false;
    }
    session->started = 0;
    session->reported = epoch;
    return true;
}

void session_request(struct session *session)
{
    uint64_t epoch = process_epoch(session->process) + 1;
    if (!session->joined || epoch == session->requested)
        return;
    session->requested = epoch;
    wire_write_epoch_frame(&session->out, WIRE_REQUEST, epoch);
}

static struct inbound *lock_stream(struct session *session, uint32_t stream)
{
    struct inbound *inbound = process_inbound(session->process, stream);
    if (inbound && session->shell.lock_stream)
        session->shell.lock_stream(inbound);
    return inbound;
}

static void unlock_stream(struct session *session, struct inbound *inbound)
{
    if (session->shell.unlock_stream)
        session->shell.unlock_stream(inbound);
}

static bool has_closed(struct session *session, const struct wire_collect *collect)
{
    struct inbound *inbound = lock_stream(session, collect->stream);
    if (!inbound)
        return true;
    bool closed = inbound_is_closed(inbound, collect, session->collect_epoch);
    unlock_stream(session, inbound);
    return closed;
}

struct inbox_visit {
    struct inbound *inbound;
    uint64_t epoch;
};

static void record_waiting(struct wire_span bytes, void *argument)
{
    struct inbox_visit *visit = argument;
    struct wire_reader reader = wire_reader_of(bytes);
    struct wire_stamp stamp;
    if (wire_read_stamp(&reader, &stamp))
        inbound_record(visit->inbound, &stamp, visit->epoch);
}

static void answer(struct session *session, const struct wire_collect *collect)
{
    struct inbound *inbound = lock_stream(session, collect->stream);
    if (!inbound) {
        wire_write_collected(&session->out, &(struct wire_collected){
                                                .stream = collect->stream,
                                                .flags = WIRE_COLLECTED_FAILED,
                                            });
        return;
    }
    if (inbound->managed && session->shell.visit_inbox)
        session->shell.visit_inbox(session->shell.context, collect->stream, record_waiting,
                                   &(struct inbox_visit){inbound, session->collect_epoch});
    /* Listing messages is optional, and must not take the frame past the server's limit. */
    if (session->out.size + inbound->stamps.size > session->terms.frame_limit / 2)
        wire_writer_reset(&inbound->stamps);
    inbound_answer(inbound, collect, session->collect_epoch, &session->out);
    unlock_stream(session, inbound);
}

bool session_collect(struct session *session, uint64_t now_ms)
{
    if (session->collect_epoch != process_epoch(session->process))
        end_collect(session);
    if (session->collect_count == 0)
        return false;
    while (session->collects_closed < session->collect_count &&
           has_closed(session, &session->collects[session->collects_closed]))
        session->collects_closed++;
    if (session->collects_closed < session->collect_count && now_ms < session->collect_deadline_ms)
        return true;

    size_t start = wire_frame_begin(&session->out, WIRE_COLLECTED);
    wire_write_number(&session->out, session->collect_epoch);
    for (size_t i = 0; i < session->collect_count; i++)
        answer(session, &session->collects[i]);
    wire_frame_end(&session->out, start);
    end_collect(session);
    return false;
}
