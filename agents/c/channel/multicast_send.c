/* What goes out on all of a group's channels: messages and promises. */
#include "agents/c/channel/holdback.h"
#include "agents/c/channel/send.h"
#include "agents/core/outbound.h"

/* With `sending` held, which keeps the room that it finds. If there is none, `*full` may get a
 * channel to wait for, which is kept alive for channel_await_room(). */
static int claim_room(still_multicast *multicast, const char *where, still_channel **full)
{
    if (multicast->channels->closed)
        return STILL_ECLOSED;
    int status = multicast->failed ? STILL_EGROUP : 0;
    for (size_t i = 0; status == 0 && i < multicast->count; i++) {
        still_channel *channel = multicast->members[i].channel;
        if (!channel)
            continue;
        pthread_mutex_lock(&channel->lock);
        status = channel_claim_room(channel, where);
        if (status == STILL_EAGAIN && !channel->nonblocking) {
            channel->debts++;
            *full = channel;
        }
        pthread_mutex_unlock(&channel->lock);
    }
    return status;
}

/* With `sending` held. */
static int put_copies(still_multicast *multicast, struct wire_span payload,
                      const still_cargo *cargo)
{
    uint8_t bytes[ORDER_HEADER_BYTES];
    struct wire_writer header = wire_writer_over(bytes, sizeof bytes);
    /* The thread's own time takes in every stamp that it has accepted, and passes this message's on
     * to every stamp that it makes. So the order also follows causes outside the group. */
    uint64_t after = agent_raise_time(multicast->agent, 0);
    channels_lock_inbox(multicast->channels);
    uint64_t time = order_stamp(&multicast->order, after, &header);
    channels_unlock_inbox(multicast->channels);
    if (time == 0)
        return STILL_ELIMIT;
    agent_raise_time(multicast->agent, time);

    int status = 0;
    bool begun = false;
    for (size_t i = 0; status == 0 && i < multicast->count; i++) {
        still_channel *channel = multicast->members[i].channel;
        if (!channel)
            continue;
        pthread_mutex_lock(&channel->lock);
        status = channel_put_and_unlock(channel, wire_written(&header), payload, cargo);
        begun |= status == 0;
    }
    if (status == 0) {
        channels_lock_inbox(multicast->channels);
        order_sent(&multicast->order, time);
        channels_unlock_inbox(multicast->channels);
    } else if (begun) {
        /* Some have the message. The others must never hear of a later time from here. */
        multicast->failed = true;
        holdback_reconsider(multicast);
    }
    return status;
}

int still_multicast_send_at(still_multicast *multicast, const void *data, size_t size,
                            const still_cargo *cargo, const char *where)
{
    if (!multicast || !agent_is_open(multicast->agent))
        return STILL_ECLOSED;
    if (cargo && cargo->version != 0)
        return STILL_EVERSION;
    if ((!data && size > 0) || cargo_is_valuable(cargo))
        return STILL_EINVAL;
    if (size > LIMIT_MESSAGE_BYTES)
        return STILL_ELIMIT;
    for (;;) {
        still_channel *full = NULL;
        pthread_mutex_lock(&multicast->sending);
        int status = claim_room(multicast, where, &full);
        if (status == 0)
            status = put_copies(multicast, (struct wire_span){data, size}, cargo);
        pthread_mutex_unlock(&multicast->sending);
        if (!full)
            return status;
        status = channel_await_room(full, where);
        /* The channel of a member that has gone is closed, and the next turn passes it over. */
        if (status != 0 && status != STILL_ECLOSED)
            return status;
    }
}

/* With `sending` held. */
static void put_promise(still_multicast *multicast, uint64_t time)
{
    for (size_t i = 0; time > 0 && !multicast->failed && i < multicast->count; i++) {
        still_channel *channel = multicast->members[i].channel;
        if (!channel)
            continue;
        pthread_mutex_lock(&channel->lock);
        if (channel->outbox.promise < time)
            channel->outbox.promise = time;
        pthread_mutex_unlock(&channel->lock);
        channels_schedule(multicast->channels, channel);
    }
}

void multicast_promise(still_multicast *multicast)
{
    if (!atomic_exchange(&multicast->promise_due, false))
        return;
    pthread_mutex_lock(&multicast->sending);
    channels_lock_inbox(multicast->channels);
    uint64_t time = order_take_promise(&multicast->order);
    channels_unlock_inbox(multicast->channels);
    put_promise(multicast, time);
    pthread_mutex_unlock(&multicast->sending);
}

void multicast_leave(still_multicast *multicast)
{
    pthread_mutex_lock(&multicast->sending);
    put_promise(multicast, ORDER_FINAL);
    pthread_mutex_unlock(&multicast->sending);
}
