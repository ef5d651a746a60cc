#include "agents/c/channel/channels.h"

#include <stdlib.h>

#include "agents/c/channel/inbound.h"
#include "agents/c/channel/listener.h"
#include "agents/c/channel/multicast.h"
#include "agents/c/channel/outbound.h"

/* How long a sender that is in no hurry waits to hear what became of its messages. */
enum { CREDIT_DELAY_MS = 10 };

bool timer_start(struct event *timer, int64_t milliseconds)
{
    struct timeval delay = {milliseconds / 1000, milliseconds % 1000 * 1000};
    return event_add(timer, &delay) == 0;
}

struct channels *channels_new(still_agent *agent)
{
    struct channels *channels = calloc(1, sizeof *channels);
    if (!channels)
        return NULL;
    channels->agent = agent;
    pthread_mutex_init(&channels->lock, NULL);
    TAILQ_INIT(&channels->scheduled);
    inbox_init(&channels->inbox, agent);
    return channels;
}

/* ---- Handing work to the loop ---- */

static void enqueue(struct channels *channels, still_channel *channel)
{
    if (channel->scheduled)
        return;
    channel->scheduled = true;
    channels->scheduled_count++;
    TAILQ_INSERT_TAIL(&channels->scheduled, channel, schedule_entry);
}

static void dequeue(struct channels *channels, still_channel *channel)
{
    if (!channel || !channel->scheduled)
        return;
    channel->scheduled = false;
    channels->scheduled_count--;
    TAILQ_REMOVE(&channels->scheduled, channel, schedule_entry);
}

bool channels_add(struct channels *channels, still_channel *const *added, size_t count,
                  still_multicast *multicast)
{
    pthread_mutex_lock(&channels->lock);
    bool open = !channels->closed;
    for (size_t i = 0; open && i < count; i++)
        enqueue(channels, added[i]);
    if (open && multicast) {
        multicast->next = channels->multicasts;
        channels->multicasts = multicast;
    }
    pthread_mutex_unlock(&channels->lock);
    if (open)
        agent_wake(channels->agent);
    return open;
}

void channels_schedule(struct channels *channels, still_channel *channel)
{
    pthread_mutex_lock(&channels->lock);
    enqueue(channels, channel);
    pthread_mutex_unlock(&channels->lock);
    agent_wake(channels->agent);
}

void channels_unschedule(struct channels *channels, still_channel *channel)
{
    pthread_mutex_lock(&channels->lock);
    dequeue(channels, channel);
    pthread_mutex_unlock(&channels->lock);
}

/* Only those that are there at the start, or a busy sender could keep the loop here for ever. */
static void tend_scheduled(struct channels *channels)
{
    for (size_t left = SIZE_MAX; left > 0; left--) {
        pthread_mutex_lock(&channels->lock);
        if (left > channels->scheduled_count)
            left = channels->scheduled_count;
        still_channel *channel = TAILQ_FIRST(&channels->scheduled);
        dequeue(channels, channel);
        pthread_mutex_unlock(&channels->lock);
        if (!channel)
            return;
        outbound_tend(channel);
    }
}

/* ---- The loop's rounds ---- */

static void send_markers(struct channels *channels)
{
    still_channel *channel = LIST_FIRST(&channels->outbound);
    if (!channel || !agent_has_cut(channels->agent, channels->marked_epoch + 1))
        return;
    uint64_t epoch;
    uint64_t count;
    link_marker(channel->outbox.link, &epoch, &count);
    /* An agent that has made its final cut has no more markers to give. */
    if (epoch <= channels->marked_epoch)
        return;
    channels->marked_epoch = epoch;
    for (still_channel *next; channel; channel = next) {
        next = LIST_NEXT(channel, entry);
        outbound_tend(channel);
    }
}

static void on_credit_timer(evutil_socket_t socket, short what, void *context);

static void send_credit(struct channels *channels, bool all)
{
    struct feeder feeder;
    bool later = false;
    /* Bounded, since busy receivers keep adding to the lists. */
    for (size_t turn = 0; turn <= channels->inbound_count; turn++) {
        if (!inbox_next_creditor(&channels->inbox, all, &feeder, &later))
            break;
        if (feeder.inbound)
            inbound_send_credit(feeder.inbound);
        else
            outbound_take_local_credit(feeder.channel);
        if (turn == channels->inbound_count)
            agent_wake(channels->agent);
    }
    struct event *timer = &channels->credit_timer;
    if (!later || (event_initialized(timer) && evtimer_pending(timer, NULL)))
        return;
    evtimer_assign(timer, agent_base(channels->agent), on_credit_timer, channels);
    if (!timer_start(timer, CREDIT_DELAY_MS))
        agent_wake(channels->agent);
}

static void on_credit_timer(evutil_socket_t socket, short what, void *context)
{
    (void)socket;
    (void)what;
    send_credit(context, true);
}

static bool peer_is_served(const struct peer *peer)
{
    still_channel *channel = LIST_FIRST(&peer->channels);
    while (channel && outbound_is_flushed(channel))
        channel = LIST_NEXT(channel, peer_entry);
    return !channel;
}

/* A goodbye ends the peer's receives from this process, so it waits until every channel to that
 * peer has delivered. */
static void say_goodbyes(struct channels *channels, bool regardless)
{
    still_channel *channel = LIST_FIRST(&channels->outbound);
    for (; channel; channel = LIST_NEXT(channel, entry))
        if (channel->state != CHANNEL_STOPPED && (regardless || peer_is_served(channel->peer)))
            outbound_stop(channel);
    for (struct inbound *inbound = LIST_FIRST(&channels->inbound), *next; inbound; inbound = next) {
        next = LIST_NEXT(inbound, entry);
        if (regardless || (inbound->stream && peer_is_served(inbound->stream->peer)))
            inbound_stop(inbound);
    }
}

void channels_poll(struct channels *channels)
{
    listeners_start(channels);
    for (still_multicast *each = channels->multicasts; each; each = each->next)
        multicast_promise(each);
    tend_scheduled(channels);
    send_markers(channels);
    send_credit(channels, false);
    if (channels->closed)
        say_goodbyes(channels, false);
}

static void tell_channels(struct peer *peer)
{
    still_channel *channel = LIST_FIRST(&peer->channels);
    for (; channel; channel = LIST_NEXT(channel, peer_entry))
        outbound_reconsider(channel);
}

void channels_peer_met(struct channels *channels, struct peer *peer, uint64_t incarnation)
{
    if (inbox_peer_met(&channels->inbox, peer, incarnation))
        tell_channels(peer);
    if (channels->closed)
        agent_wake(channels->agent);
}

void channels_peer_left(struct channels *channels, struct peer *peer, uint64_t incarnation)
{
    if (inbox_peer_left(&channels->inbox, peer, incarnation))
        tell_channels(peer);
}

/* ---- The end ---- */

void channels_wake_blocked(struct channels *channels)
{
    struct inbox *inbox = &channels->inbox;
    pthread_mutex_lock(&inbox->lock);
    sleepers_wake_all(&inbox->sleepers);
    sleepers_unlock(&inbox->sleepers, &inbox->lock);
    still_channel *channel = LIST_FIRST(&channels->outbound);
    for (; channel; channel = LIST_NEXT(channel, entry)) {
        pthread_mutex_lock(&channel->lock);
        channel_unlock_and_wake(channel);
    }
}

void channels_close(struct channels *channels)
{
    pthread_mutex_lock(&channels->lock);
    channels->closed = true;
    pthread_mutex_unlock(&channels->lock);
    inbox_close(&channels->inbox);
    for (still_multicast *each = channels->multicasts; each; each = each->next)
        multicast_leave(each);
    tend_scheduled(channels);
    still_channel *channel = LIST_FIRST(&channels->outbound);
    for (; channel; channel = LIST_NEXT(channel, entry))
        outbound_reconsider(channel);
    channels_poll(channels);
}

bool channels_flushed(struct channels *channels)
{
    still_channel *channel = LIST_FIRST(&channels->outbound);
    while (channel && outbound_is_flushed(channel))
        channel = LIST_NEXT(channel, entry);
    return !channel;
}

void channels_stop(struct channels *channels)
{
    listeners_stop(channels);
    say_goodbyes(channels, true);
    if (event_initialized(&channels->credit_timer))
        event_del(&channels->credit_timer);
}

void channels_free(struct channels *channels)
{
    if (!channels)
        return;
    for (still_channel *channel = TAILQ_FIRST(&channels->scheduled), *next; channel;
         channel = next) {
        next = TAILQ_NEXT(channel, schedule_entry);
        if (channel->state == CHANNEL_NEW)
            channel_free(channel);
    }
    for (still_channel *channel = LIST_FIRST(&channels->outbound), *next; channel; channel = next) {
        next = LIST_NEXT(channel, entry);
        channel_free(channel);
    }
    for (still_multicast *each = channels->multicasts, *next; each; each = next) {
        next = each->next;
        multicast_free(each);
    }
    inbox_free(&channels->inbox);
    pthread_mutex_destroy(&channels->lock);
    free(channels);
}

void channels_lock_inbox(struct channels *channels)
{
    pthread_mutex_lock(&channels->inbox.lock);
}

void channels_unlock_inbox(struct channels *channels)
{
    pthread_mutex_unlock(&channels->inbox.lock);
}

void channels_visit_inbox(struct channels *channels, uint32_t stream,
                          void (*visit)(struct wire_span stamp, void *context), void *context)
{
    inbox_visit(&channels->inbox, stream, visit, context);
}
