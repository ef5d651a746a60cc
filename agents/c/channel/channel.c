#include "agents/c/channel/channel.h"

#include <stdlib.h>

#include "agents/c/channel/holdback.h"

enum { DEFAULT_WINDOW_MESSAGES = 4096, DEFAULT_WINDOW_BYTES = 4 * 1024 * 1024 };

static int configure(still_channel *channel, const char *to, const char *address,
                     const still_channel_options *options)
{
    if (options->version != 0)
        return STILL_EVERSION;
    if (options->window > LIMIT_WINDOW_MESSAGES || options->window_bytes > LIMIT_WINDOW_BYTES)
        return STILL_ELIMIT;
    if (!wire_is_process_name(wire_span_of(to)))
        return STILL_ENAME;
    channel->local = strcmp(to, agent_identity(channel->agent)->name) == 0;
    if (!channel->local && (!address || !address_parse(address, &channel->address) ||
                            strtol(channel->address.port, NULL, 10) == 0))
        return STILL_EADDRESS;
    channel->nonblocking = options->nonblocking;
    channel->outbox.window = (struct wire_window){
        options->window ? options->window : DEFAULT_WINDOW_MESSAGES,
        options->window_bytes ? options->window_bytes : DEFAULT_WINDOW_BYTES,
    };
    return 0;
}

static int attach_to_own_inbox(still_channel *channel)
{
    struct inbox *inbox = &channel->channels->inbox;
    channel->receiver = agent_identity(channel->agent)->incarnation;
    struct wire_channel_hello hello = {
        .from = channel->peer->name,
        .incarnation = channel->receiver,
        .stream = link_stream(channel->outbox.link),
        .window = channel->outbox.window,
    };
    inbox_peer_met(inbox, channel->peer, channel->receiver);
    return inbox_attach(inbox, &hello, (struct feeder){.channel = channel}, NULL, &channel->stream);
}

int channel_new(struct channels *channels, const char *to, const char *address,
                const still_channel_options *options, still_channel **made)
{
    still_agent *agent = channels->agent;
    still_channel *channel = malloc(sizeof *channel);
    if (!channel)
        return STILL_ENOMEM;
    *channel = (still_channel){
        .agent = agent,
        .channels = channels,
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .room = PTHREAD_COND_INITIALIZER,
        .writing = PTHREAD_MUTEX_INITIALIZER,
    };
    int status = configure(channel, to, address, options ? options : &(still_channel_options){0});
    if (status == 0)
        status = inbox_hold_peer(&channels->inbox, wire_span_of(to), &channel->peer);
    /* Not FIFO to the ledgers: a receive by kind may accept a later message first. */
    if (status == 0)
        status = link_open(agent, to, WIRE_OUTBOUND_MARKED, &channel->outbox.link);
    if (status == 0 && channel->local)
        status = attach_to_own_inbox(channel);
    if (status == 0)
        *made = channel;
    else
        channel_discard(channel);
    return status;
}

int still_channel_open(still_agent *agent, const char *to, const char *address,
                       const still_channel_options *options, still_channel **opened)
{
    if (!opened)
        return STILL_EINVAL;
    *opened = NULL;
    struct channels *channels = channels_of(agent);
    int status = channels ? channel_new(channels, to, address, options, opened) : STILL_ECLOSED;
    if (status != 0 || channels_add(channels, opened, 1, NULL))
        return status;
    channel_discard(*opened);
    *opened = NULL;
    return STILL_ECLOSED;
}

void still_channel_close(still_channel *channel)
{
    if (!channel || !agent_is_open(channel->agent))
        return;
    /* The loop may free the channel as soon as this unlocks. */
    pthread_mutex_lock(&channel->lock);
    channel->closed = true;
    pthread_cond_broadcast(&channel->room);
    channels_schedule(channel->channels, channel);
    pthread_mutex_unlock(&channel->lock);
}

uint64_t still_channel_lost(still_channel *channel)
{
    return channel ? channel->outbox.lost : 0;
}

static bool flush_locally(still_channel *channel)
{
    if (!channel->stream)
        return true;
    struct outbox *outbox = &channel->outbox;
    pthread_mutex_lock(&channel->lock);
    int status = inbox_deliver(&channel->channels->inbox, channel->stream, outbox_uncopied(outbox),
                               outbox->sent - outbox->copied);
    if (status == 0 && outbox->promise > outbox->copied_promise)
        holdback_hear_promise(channel->member, outbox->promise);
    if (status == 0)
        outbox_mark_copied(outbox);
    pthread_mutex_unlock(&channel->lock);
    return status == 0;
}

bool channel_flush(still_channel *channel)
{
    if (channel->local)
        return flush_locally(channel);
    if (channel->state != CHANNEL_UP)
        return true;
    if (!connection_write(&channel->connection))
        return false;
    pthread_mutex_lock(&channel->lock);
    if (channel->outbox.sent == 0 || !channel->member || channel->member->multicast->formed) {
        outbox_copy(&channel->outbox, &channel->connection.output.back);
        channel->flush_due = false;
    }
    pthread_mutex_unlock(&channel->lock);
    return connection_write(&channel->connection);
}

void channel_unlock_and_wake(still_channel *channel)
{
    bool wake = channel->awaited;
    bool ended = channel->member ? channel->closed : channel->peer->left;
    bool signal = channel->refused_send && (ended || outbox_has_room(&channel->outbox, 1));
    channel->awaited = false;
    if (signal)
        channel->refused_send = false;
    pthread_mutex_unlock(&channel->lock);
    if (wake)
        pthread_cond_broadcast(&channel->room);
    if (signal)
        inbox_signal(&channel->channels->inbox);
}

void channel_discard(still_channel *channel)
{
    struct inbox *inbox = &channel->channels->inbox;
    if (channel->stream)
        inbox_detach(inbox, channel->stream, true);
    if (channel->peer)
        inbox_release_peer(inbox, channel->peer);
    still_link_close(channel->outbox.link);
    channel_free(channel);
}

void channel_free(still_channel *channel)
{
    queue_free(&channel->outbox.frames);
    free(channel->debt_where);
    pthread_mutex_destroy(&channel->writing);
    pthread_cond_destroy(&channel->room);
    pthread_mutex_destroy(&channel->lock);
    free(channel);
}
