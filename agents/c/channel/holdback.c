#include "agents/c/channel/holdback.h"

/* Empty at the end. */
static struct wire_span read_payload(struct wire_reader *frames)
{
    struct wire_channel_frame frame;
    struct wire_message message = {0};
    if (wire_read_channel_frame(frames, WIRE_CHANNEL_FRAME_BYTES, &frame))
        wire_read_message(&frame.fields, &message);
    return message.payload;
}

static int find_next(const still_multicast *multicast)
{
    struct wire_span heads[LIMIT_MULTICAST_MEMBERS];
    for (size_t i = 0; i < multicast->count; i++) {
        const struct stream *stream = multicast->members[i].stream;
        struct wire_reader frames =
            wire_reader_of(stream ? queue_bytes(&stream->frames) : (struct wire_span){0});
        heads[i] = read_payload(&frames);
    }
    int next = order_next(&multicast->order, heads);
    return next < 0 && multicast->failed ? STILL_EGROUP : next;
}

static void set_news(still_multicast *multicast, bool has_news)
{
    struct inbox *inbox = &multicast->channels->inbox;
    inbox->groups_with_news -= multicast->has_news;
    inbox->groups_with_news += has_news;
    multicast->has_news = has_news;
}

static void announce(still_multicast *multicast)
{
    struct inbox *inbox = &multicast->channels->inbox;
    if (order_owes_promise(&multicast->order) && !atomic_exchange(&multicast->promise_due, true))
        agent_wake(multicast->agent);
    /* Nobody sleeps past news that still stands. */
    if (multicast->has_news || find_next(multicast) == STILL_EAGAIN)
        return;
    set_news(multicast, true);
    sleepers_wake(&inbox->sleepers, multicast, 0);
    sleepers_set_readable(&inbox->sleepers, true);
}

static void announce_and_unlock(still_multicast *multicast)
{
    struct inbox *inbox = &multicast->channels->inbox;
    announce(multicast);
    sleepers_unlock(&inbox->sleepers, &inbox->lock);
}

void holdback_arrive(struct member *member, struct wire_span frames)
{
    struct wire_reader reader = wire_reader_of(frames);
    while (wire_reader_more(&reader))
        order_arrive(&member->multicast->order, member_index(member), read_payload(&reader));
    announce(member->multicast);
}

int holdback_next(still_multicast *multicast, struct stream **stream)
{
    int next = find_next(multicast);
    set_news(multicast, next >= 0);
    if (next < 0)
        return next;
    *stream = multicast->members[next].stream;
    return 0;
}

void holdback_hear_promise(struct member *member, uint64_t time)
{
    channels_lock_inbox(member->multicast->channels);
    order_hear_promise(&member->multicast->order, member_index(member), time);
    announce_and_unlock(member->multicast);
}

void holdback_lose(struct member *member)
{
    channels_lock_inbox(member->multicast->channels);
    order_lose(&member->multicast->order, member_index(member));
    announce_and_unlock(member->multicast);
}

void holdback_reconsider(still_multicast *multicast)
{
    channels_lock_inbox(multicast->channels);
    sleepers_wake(&multicast->channels->inbox.sleepers, multicast, 0);
    announce_and_unlock(multicast);
}

bool holdback_strip(const struct member *member, struct wire_span *payload)
{
    struct wire_reader reader = wire_reader_of(*payload);
    struct order_header header;
    bool readable = order_read_header(&member->multicast->order, &reader, &header);
    *payload = wire_read_bytes(&reader, reader.size - reader.offset);
    return readable;
}
