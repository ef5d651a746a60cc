#include "agents/c/channel/inbox.h"

#include <search.h>
#include <stdlib.h>

#include "agents/c/channel/holdback.h"

/* Credit is urgent once this share of the window has been accepted. */
enum { CREDIT_BATCHES = 4 };

/* A key whose incarnation is 0 matches by id alone. */
static int compare_streams(const void *left, const void *right)
{
    const struct stream *a = left;
    const struct stream *b = right;
    if (a->id != b->id)
        return a->id < b->id ? -1 : 1;
    if (a->incarnation == 0 || a->incarnation == b->incarnation)
        return 0;
    return a->incarnation < b->incarnation ? -1 : 1;
}

static struct stream *find(struct inbox *inbox, uint32_t id, uint64_t incarnation)
{
    struct stream key = {.id = id, .incarnation = incarnation};
    struct stream **found = tfind(&key, &inbox->streams, compare_streams);
    return found ? *found : NULL;
}

static void free_stream(void *node)
{
    struct stream *stream = node;
    queue_free(&stream->frames);
    free(stream);
}

static void unlock(struct inbox *inbox)
{
    sleepers_unlock(&inbox->sleepers, &inbox->lock);
}

void inbox_init(struct inbox *inbox, still_agent *agent)
{
    *inbox = (struct inbox){.lock = PTHREAD_MUTEX_INITIALIZER, .agent = agent};
    peers_init(&inbox->peers);
    sleepers_init(&inbox->sleepers);
    TAILQ_INIT(&inbox->ready);
    TAILQ_INIT(&inbox->dormant);
    TAILQ_INIT(&inbox->urgent);
    TAILQ_INIT(&inbox->leisurely);
}

void inbox_close(struct inbox *inbox)
{
    pthread_mutex_lock(&inbox->lock);
    inbox->closed = true;
    sleepers_wake_all(&inbox->sleepers);
    sleepers_set_readable(&inbox->sleepers, true);
    unlock(inbox);
}

void inbox_free(struct inbox *inbox)
{
    tdestroy(inbox->streams, free_stream);
    sleepers_free(&inbox->sleepers);
    peers_free(&inbox->peers);
    pthread_mutex_destroy(&inbox->lock);
}

void inbox_signal(struct inbox *inbox)
{
    pthread_mutex_lock(&inbox->lock);
    sleepers_set_readable(&inbox->sleepers, true);
    unlock(inbox);
}

/* ---- Peers ---- */

int inbox_hold_peer(struct inbox *inbox, struct wire_span name, struct peer **peer)
{
    pthread_mutex_lock(&inbox->lock);
    int status = peer_hold(&inbox->peers, name, peer);
    unlock(inbox);
    return status;
}

void inbox_release_peer(struct inbox *inbox, struct peer *peer)
{
    pthread_mutex_lock(&inbox->lock);
    peer_release(&inbox->peers, peer);
    unlock(inbox);
}

bool inbox_peer_met(struct inbox *inbox, struct peer *peer, uint64_t incarnation)
{
    pthread_mutex_lock(&inbox->lock);
    bool news = peer->incarnation != incarnation;
    if (news) {
        peer->incarnation = incarnation;
        peer->left = false;
        sleepers_wake(&inbox->sleepers, peer, 0);
    }
    unlock(inbox);
    return news;
}

bool inbox_peer_left(struct inbox *inbox, struct peer *peer, uint64_t incarnation)
{
    pthread_mutex_lock(&inbox->lock);
    bool news = peer->incarnation == incarnation && !peer->left;
    if (news) {
        peer->left = true;
        sleepers_wake(&inbox->sleepers, peer, 0);
    }
    unlock(inbox);
    return news;
}

/* ---- Credit ---- */

static bool is_fed(const struct stream *stream)
{
    return stream->feeder.inbound || stream->feeder.channel;
}

static void set_credit_list(struct stream *stream, struct stream_list *list)
{
    if (stream->credit_list)
        TAILQ_REMOVE(stream->credit_list, stream, credit_entry);
    if (list)
        TAILQ_INSERT_TAIL(list, stream, credit_entry);
    stream->credit_list = list;
}

/* Unread plus owed is what the sender believes to be outstanding, once all is quiet. */
static bool credit_is_urgent(const struct stream *stream)
{
    const struct wire_window *owed = &stream->owed;
    const struct wire_window *window = &stream->window;
    return owed->messages > 0 && (owed->messages * CREDIT_BATCHES >= window->messages ||
                                  owed->bytes * CREDIT_BATCHES >= window->bytes ||
                                  stream->unread + owed->messages >= window->messages ||
                                  queue_size(&stream->frames) + owed->bytes >= window->bytes);
}

static void note_news(struct inbox *inbox, struct stream *stream)
{
    if (!is_fed(stream) || stream->credit_list == &inbox->urgent)
        return;
    struct stream_list *list = credit_is_urgent(stream) ? &inbox->urgent : &inbox->leisurely;
    if (stream->credit_list == list)
        return;
    if (TAILQ_EMPTY(list))
        agent_wake(inbox->agent);
    set_credit_list(stream, list);
}

bool inbox_next_creditor(struct inbox *inbox, bool all, struct feeder *feeder, bool *later)
{
    pthread_mutex_lock(&inbox->lock);
    struct stream *stream = TAILQ_FIRST(&inbox->urgent);
    if (!stream && all)
        stream = TAILQ_FIRST(&inbox->leisurely);
    if (stream) {
        *feeder = stream->feeder;
        set_credit_list(stream, NULL);
    }
    *later = !TAILQ_EMPTY(&inbox->leisurely);
    unlock(inbox);
    return stream != NULL;
}

struct wire_credit inbox_take_credit(struct inbox *inbox, struct stream *stream)
{
    pthread_mutex_lock(&inbox->lock);
    struct wire_credit credit = {stream->arrived, {stream->unread, queue_size(&stream->frames)}};
    stream->owed = (struct wire_window){0};
    set_credit_list(stream, NULL);
    unlock(inbox);
    return credit;
}

/* ---- Streams ---- */

static void forget(struct inbox *inbox, struct stream *stream)
{
    tdelete(stream, &inbox->streams, compare_streams);
    inbox->stream_count--;
    peer_release(&inbox->peers, stream->peer);
    free_stream(stream);
}

static void end_dormancy(struct inbox *inbox, struct stream *stream)
{
    TAILQ_REMOVE(&inbox->dormant, stream, entry);
    inbox->dormant_count--;
}

/* A stream that resumes after it was forgotten repeats a few messages, which agent_accept() then
 * recognises. */
static void retire(struct inbox *inbox, struct stream *stream)
{
    if (stream->ended) {
        forget(inbox, stream);
        return;
    }
    queue_free(&stream->frames);
    TAILQ_INSERT_TAIL(&inbox->dormant, stream, entry);
    if (++inbox->dormant_count > LIMIT_ABSENT_PEERS) {
        struct stream *oldest = TAILQ_FIRST(&inbox->dormant);
        end_dormancy(inbox, oldest);
        forget(inbox, oldest);
    }
}

static int add(struct inbox *inbox, const struct wire_channel_hello *hello, struct stream **added)
{
    if (inbox->stream_count >= LIMIT_STREAMS)
        return STILL_ELIMIT;
    struct stream *stream = calloc(1, sizeof *stream);
    if (!stream)
        return STILL_ENOMEM;
    stream->id = hello->stream;
    stream->incarnation = hello->incarnation;
    stream->window = hello->window;
    int status = peer_hold(&inbox->peers, hello->from, &stream->peer);
    if (status == 0 && !tsearch(stream, &inbox->streams, compare_streams)) {
        peer_release(&inbox->peers, stream->peer);
        status = STILL_ENOMEM;
    }
    if (status != 0) {
        free(stream);
        return status;
    }
    inbox->stream_count++;
    *added = stream;
    return 0;
}

struct inbound *inbox_inbound(struct inbox *inbox, const struct wire_channel_hello *hello)
{
    pthread_mutex_lock(&inbox->lock);
    struct stream *stream = find(inbox, hello->stream, hello->incarnation);
    struct inbound *inbound = stream ? stream->feeder.inbound : NULL;
    unlock(inbox);
    return inbound;
}

int inbox_attach(struct inbox *inbox, const struct wire_channel_hello *hello, struct feeder feeder,
                 struct member *member, struct stream **attached)
{
    bool resumed = hello->receiver == agent_identity(inbox->agent)->incarnation;
    uint64_t behind = resumed ? hello->arrived : hello->handed;
    int status = 0;
    pthread_mutex_lock(&inbox->lock);
    struct stream *stream = find(inbox, hello->stream, hello->incarnation);
    if (member ? member->stream != stream : stream && stream->member)
        status = STILL_EINVAL;
    else if (!stream)
        status = add(inbox, hello, &stream);
    else if (stream->unread == 0 && !member)
        end_dormancy(inbox, stream);
    if (status == 0 && member)
        member->stream = stream;
    if (status == 0) {
        stream->member = member;
        stream->feeder = feeder;
        if (stream->arrived < behind)
            stream->arrived = behind;
        *attached = stream;
    }
    unlock(inbox);
    return status;
}

void inbox_detach(struct inbox *inbox, struct stream *stream, bool ended)
{
    pthread_mutex_lock(&inbox->lock);
    stream->feeder = (struct feeder){0};
    stream->ended = ended;
    set_credit_list(stream, NULL);
    if (stream->unread == 0 && !stream->member)
        retire(inbox, stream);
    unlock(inbox);
}

/* ---- Messages ---- */

/* A sender checks before each message, so the last one may overshoot in bytes. */
static bool fits(const struct stream *stream, size_t count, size_t size)
{
    return stream->unread + count <= WIRE_CHANNEL_OVERDRAFT * stream->window.messages &&
           queue_size(&stream->frames) + size <=
               WIRE_CHANNEL_OVERDRAFT * stream->window.bytes + WIRE_CHANNEL_FRAME_BYTES;
}

static void offer(struct inbox *inbox, struct stream *stream, size_t count)
{
    if (stream->unread == 0)
        TAILQ_INSERT_TAIL(&inbox->ready, stream, entry);
    sleepers_wake(&inbox->sleepers, stream->peer, count);
    sleepers_set_readable(&inbox->sleepers, true);
}

int inbox_deliver(struct inbox *inbox, struct stream *stream, struct wire_span frames, size_t count)
{
    if (count == 0)
        return 0;
    int status = 0;
    pthread_mutex_lock(&inbox->lock);
    if (!fits(stream, count, frames.size)) {
        status = STILL_ELIMIT;
    } else if (!queue_append(&stream->frames, frames)) {
        status = STILL_ENOMEM;
    } else {
        if (stream->member)
            holdback_arrive(stream->member, frames);
        else
            offer(inbox, stream, count);
        stream->unread += count;
        stream->arrived += count;
        note_news(inbox, stream);
    }
    unlock(inbox);
    return status;
}

void inbox_remove(struct inbox *inbox, struct stream *stream, size_t offset, size_t size)
{
    queue_remove(&stream->frames, offset, size);
    stream->unread--;
    stream->owed.messages++;
    stream->owed.bytes += size;
    note_news(inbox, stream);
    if (stream->member) {
        order_deliver(&stream->member->multicast->order, member_index(stream->member));
        return;
    }
    TAILQ_REMOVE(&inbox->ready, stream, entry);
    if (stream->unread > 0)
        TAILQ_INSERT_TAIL(&inbox->ready, stream, entry);
    else if (!is_fed(stream))
        retire(inbox, stream);
}

void inbox_visit(struct inbox *inbox, uint32_t id,
                 void (*visit)(struct wire_span stamp, void *context), void *context)
{
    struct stream *stream = find(inbox, id, 0);
    if (!stream)
        return;
    struct wire_reader reader = wire_reader_of(queue_bytes(&stream->frames));
    struct wire_channel_frame frame;
    struct wire_message message;
    while (wire_read_channel_frame(&reader, WIRE_CHANNEL_FRAME_BYTES, &frame) &&
           wire_read_message(&frame.fields, &message))
        visit(message.stamp, context);
}
