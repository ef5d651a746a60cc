/* Sending: waits for room, queues the message, and sees that it gets written. */
#include "agents/c/channel/send.h"

#include <stdlib.h>

#include "agents/c/channel/interruption.h"
#include "agents/c/channel/multicast.h"
#include "agents/c/channel/receive.h"
#include "agents/core/labels.h"

/* The channels that this thread's open steps have overdrawn. */
static _Thread_local struct debt {
    still_agent *agent;
    still_channel *channel;
} debts[LIMIT_OVERDRAWN_CHANNELS];

/* The wait says "until fewer than are now uncredited are pending". Credit is returned for any
 * message accepted from a full channel, so while that many are pending none can be on its way. */
static void declare(still_channel *channel, bool timeout, const char *where)
{
    struct wire_resource condition = {
        .type = WIRE_SPACE,
        .flags = WIRE_ENDS_WITH_PEER,
        .name = channel->peer->name,
        .size = outbox_uncredited(&channel->outbox),
        .stream = link_stream(channel->outbox.link),
        .peer = channel->receiver,
    };
    /* If this fails the task stays active, which can hide a deadlock but not invent one. */
    task_wait(channel->agent, &condition, timeout, where);
}

/* Returns 0 if there is room, STILL_EAGAIN if there may be later, or another error. */
static int check_room(const still_channel *channel, unsigned windows)
{
    if (channel->channels->closed || channel->closed)
        return STILL_ECLOSED;
    if (channel->peer->left && !channel->member)
        return STILL_EPEER;
    return outbox_has_room(&channel->outbox, windows) ? 0 : STILL_EAGAIN;
}

/* With the lock held. `where` is read afresh each time, since another thread may replace it. */
static int await_room(still_channel *channel, unsigned windows, const char *const *where)
{
    uint64_t declared_size = 0;
    uint64_t declared_receiver = 0;
    bool declared_timeout = false;
    int cancel_state;
    int status;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    while ((status = check_room(channel, windows)) == STILL_EAGAIN) {
        if (declared_size > 0 && task_wait_aborted(channel->agent)) {
            status = STILL_EVICTIM;
            break;
        }
        uint64_t size = outbox_uncredited(&channel->outbox);
        /* Until its group has formed, a refusal can end the wait. */
        bool timeout = channel->member && !channel->member->multicast->formed;
        if (size != declared_size || channel->receiver != declared_receiver ||
            timeout != declared_timeout)
            declare(channel, timeout, *where);
        declared_timeout = timeout;
        declared_size = size;
        declared_receiver = channel->receiver;
        channel->awaited = true;
        const struct timespec *until = interruption_deadline(NULL);
        if (until)
            pthread_cond_clockwait(&channel->room, &channel->lock, CLOCK_MONOTONIC, until);
        else
            pthread_cond_wait(&channel->room, &channel->lock);
        if (interruption_wanted(&channel->lock)) {
            status = STILL_ECANCELED;
            break;
        }
    }
    pthread_setcancelstate(cancel_state, NULL);
    if (declared_size > 0)
        still_active(channel->agent);
    return status;
}

static int pay(still_channel *channel, unsigned windows, const char *const *where)
{
    pthread_mutex_lock(&channel->lock);
    int status = await_room(channel, windows, where);
    channel->debts--;
    if (channel->closed)
        channels_schedule(channel->channels, channel);
    pthread_mutex_unlock(&channel->lock);
    return status;
}

static void pay_debts(void *agent)
{
    for (struct debt *debt = debts; debt < debts + LIMIT_OVERDRAWN_CHANNELS; debt++) {
        if (debt->agent != agent)
            continue;
        if (agent_is_open(agent))
            pay(debt->channel, 1, (const char *const *)&debt->channel->debt_where);
        *debt = (struct debt){0};
    }
}

static void incur_debt(still_channel *channel, const char *where)
{
    bool first = step_defer(channel->agent, pay_debts, channel->agent);
    struct debt *vacant = NULL;
    for (struct debt *debt = debts; debt < debts + LIMIT_OVERDRAWN_CHANNELS; debt++) {
        /* An agent that closed in mid-step never called back, and its address may be in use again.
         */
        if (first && debt->agent == channel->agent)
            *debt = (struct debt){0};
        if (debt->agent == channel->agent && debt->channel == channel)
            return;
        if (!debt->agent)
            vacant = debt;
    }
    if (!vacant)
        return;
    *vacant = (struct debt){channel->agent, channel};
    channel->debts++;
    if (where && channel->debt_where && strcmp(where, channel->debt_where) == 0)
        return;
    free(channel->debt_where);
    channel->debt_where = where ? strdup(where) : NULL;
}

static unsigned windows_allowed(const still_channel *channel)
{
    return step_is_open(channel->agent) ? WIRE_CHANNEL_OVERDRAFT : 1;
}

int channel_claim_room(still_channel *channel, const char *where)
{
    int status = check_room(channel, 1);
    if (status != STILL_EAGAIN)
        return status;
    if (channel->nonblocking) {
        channel->refused_send = true;
        return STILL_EAGAIN;
    }
    if (!step_is_open(channel->agent))
        return STILL_EAGAIN;
    incur_debt(channel, where);
    return check_room(channel, WIRE_CHANNEL_OVERDRAFT);
}

int channel_await_room(still_channel *channel, const char *where)
{
    return pay(channel, windows_allowed(channel), &where);
}

/* Leaving the write to the loop lets messages gather into blocks. Doing it here saves a wake-up,
 * which is better when someone is waiting for this very message. */
static bool flush_here(still_channel *channel)
{
    atomic_bool *answer_due = &channel->channels->answer_due;
    if (channel->local) {
        pthread_mutex_lock(&channel->writing);
    } else {
        if (!atomic_load_explicit(answer_due, memory_order_relaxed) ||
            pthread_mutex_trylock(&channel->writing) != 0)
            return false;
        atomic_store_explicit(answer_due, false, memory_order_relaxed);
    }
    int cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    bool flushed = channel_flush(channel);
    pthread_mutex_unlock(&channel->writing);
    pthread_setcancelstate(cancel_state, NULL);
    return flushed;
}

int channel_put_and_unlock(still_channel *channel, struct wire_span header,
                           struct wire_span payload, const still_cargo *cargo)
{
    int status = outbox_add(&channel->outbox, header, payload, cargo);
    bool flush = status == 0 && (channel->local || !channel->flush_due);
    channel->flush_due |= flush;
    /* An overdraft changes what the blocked senders have declared. */
    if (status == 0 && channel->awaited)
        channel_unlock_and_wake(channel);
    else
        pthread_mutex_unlock(&channel->lock);

    if (flush && !flush_here(channel))
        channels_schedule(channel->channels, channel);
    return status;
}

int still_send_at(still_channel *channel, const void *data, size_t size, const still_cargo *cargo,
                  const char *where)
{
    if (!channel || !agent_is_open(channel->agent))
        return STILL_ECLOSED;
    if (!data && size > 0)
        return STILL_EINVAL;
    if (size > LIMIT_MESSAGE_BYTES)
        return STILL_ELIMIT;

    pthread_mutex_lock(&channel->lock);
    int status = channel_claim_room(channel, where);
    if (status == STILL_EAGAIN && !channel->nonblocking)
        status = await_room(channel, windows_allowed(channel), &where);
    if (status == 0)
        return channel_put_and_unlock(channel, (struct wire_span){0},
                                      (struct wire_span){data, size}, cargo);
    pthread_mutex_unlock(&channel->lock);
    return status;
}

int still_call_at(still_channel *channel, const char *kind, const void *data, size_t size,
                  const char *reply_kind, still_message *reply, const char *where)
{
    if (!channel || !agent_is_open(channel->agent))
        return STILL_ECLOSED;
    if (!reply)
        return STILL_EINVAL;
    /* A request must not go out if its reply could never be taken. */
    if (reply->version != 0)
        return STILL_EVERSION;
    if (reply_kind && *reply_kind && !name_is_valid(reply_kind))
        return STILL_ENAME;
    /* Taken first, so that a restart between the send and the receive is not missed. */
    channels_lock_inbox(channel->channels);
    uint64_t incarnation = channel->peer->incarnation;
    channels_unlock_inbox(channel->channels);

    int status = still_send_at(channel, data, size, &(still_cargo){.kind = kind}, where);
    if (status != 0)
        return status;
    still_receive_options options = {.from = (const char *)channel->peer->name.bytes,
                                     .kind = reply_kind};
    return receive_reply(channel->agent, &options, incarnation, reply, where);
}
