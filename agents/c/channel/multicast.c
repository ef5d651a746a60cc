/* Opening a group: all of its channels, or none. */
#include "agents/c/channel/multicast.h"

#include <stdlib.h>

#include "agents/c/channel/channel.h"

static int compare_members(const void *left, const void *right)
{
    return strcmp(((const still_member *)left)->name, ((const still_member *)right)->name);
}

static int sort_members(const still_multicast_options *options, const char *self,
                        still_member *sorted)
{
    size_t count = options->member_count;
    bool has_self = false;
    for (size_t i = 0; i < count; i++) {
        sorted[i] = options->members[i];
        if (!wire_is_process_name(wire_span_of(sorted[i].name)))
            return STILL_ENAME;
        has_self |= strcmp(sorted[i].name, self) == 0;
    }
    qsort(sorted, count, sizeof *sorted, compare_members);
    for (size_t i = 1; i < count; i++)
        if (compare_members(&sorted[i - 1], &sorted[i]) == 0)
            return STILL_EINVAL;
    return has_self ? 0 : STILL_EINVAL;
}

static int check_options(const still_multicast_options *options)
{
    if (!options)
        return STILL_EINVAL;
    if (options->version != 0)
        return STILL_EVERSION;
    struct wire_span name = wire_span_of(options->name);
    if (name.size == 0 || name.size > LIMIT_NAME_BYTES || !wire_span_is_text(name))
        return STILL_ENAME;
    if (!options->members ||
        (options->delivery != STILL_CAUSAL && options->delivery != STILL_TOTAL))
        return STILL_EINVAL;
    return options->member_count > LIMIT_MULTICAST_MEMBERS ? STILL_ELIMIT : 0;
}

/* FNV-1a, over the delivery and each name with its terminator. */
static uint64_t hash_roster(still_delivery delivery, const still_member *members, size_t count)
{
    const uint64_t prime = UINT64_C(0x100000001b3);
    uint64_t hash = (UINT64_C(0xcbf29ce484222325) ^ delivery) * prime;
    for (size_t i = 0; i < count; i++)
        for (size_t at = 0, size = strlen(members[i].name); at <= size; at++)
            hash = (hash ^ (uint8_t)members[i].name[at]) * prime;
    return hash;
}

static still_multicast *create(struct channels *channels, const still_multicast_options *options,
                               const still_member *sorted)
{
    size_t count = options->member_count;
    still_multicast *multicast = calloc(1, sizeof *multicast + count * sizeof(struct member));
    if (!multicast)
        return NULL;
    multicast->agent = channels->agent;
    multicast->channels = channels;
    multicast->roster = hash_roster(options->delivery, sorted, count);
    multicast->count = multicast->order.count = count;
    multicast->order.delivery = options->delivery;
    multicast->formed = count == 1;
    pthread_mutex_init(&multicast->sending, NULL);
    multicast->name = strdup(options->name);
    if (multicast->name)
        return multicast;
    multicast_free(multicast);
    return NULL;
}

static int add_member(still_multicast *multicast, struct member *member, const still_member *given,
                      const still_channel_options *options)
{
    member->multicast = multicast;
    int status =
        inbox_hold_peer(&multicast->channels->inbox, wire_span_of(given->name), &member->peer);
    if (status == 0)
        status = channel_new(multicast->channels, given->name, given->address, options,
                             &member->channel);
    if (status == 0) {
        member->channel->member = member;
        member->has_admitted = member->channel->local;
    }
    return status;
}

/* The loop sees the group and all of its channels in one instant. */
static int publish(still_multicast *multicast)
{
    struct channels *channels = multicast->channels;
    still_channel *added[LIMIT_MULTICAST_MEMBERS];
    struct member *self = multicast->members;
    for (size_t i = 0; i < multicast->count; i++) {
        added[i] = multicast->members[i].channel;
        if (added[i]->local)
            self = &multicast->members[i];
    }
    struct stream *own = self->channel->stream;
    int status = 0;
    channels_lock_inbox(channels);
    if (multicast_named(channels, wire_span_of(multicast->name)))
        status = STILL_EINVAL;
    else if (!channels_add(channels, added, multicast->count, multicast))
        status = STILL_ECLOSED;
    if (status == 0) {
        self->stream = own;
        own->member = self;
    }
    channels_unlock_inbox(channels);
    return status;
}

static void discard(still_multicast *multicast)
{
    for (size_t i = 0; i < multicast->count; i++) {
        struct member *member = &multicast->members[i];
        if (member->channel)
            channel_discard(member->channel);
        if (member->peer)
            inbox_release_peer(&multicast->channels->inbox, member->peer);
    }
    multicast_free(multicast);
}

int still_multicast_open(still_agent *agent, const still_multicast_options *options,
                         still_multicast **opened)
{
    if (!opened)
        return STILL_EINVAL;
    *opened = NULL;
    struct channels *channels = channels_of(agent);
    if (!channels)
        return STILL_ECLOSED;
    still_member sorted[LIMIT_MULTICAST_MEMBERS];
    int status = check_options(options);
    if (status == 0)
        status = sort_members(options, agent_identity(agent)->name, sorted);
    if (status != 0)
        return status;

    still_multicast *multicast = create(channels, options, sorted);
    if (!multicast)
        return STILL_ENOMEM;
    for (size_t i = 0; status == 0 && i < multicast->count; i++)
        status = add_member(multicast, &multicast->members[i], &sorted[i], options->channel);
    if (status == 0)
        status = publish(multicast);
    if (status == 0)
        *opened = multicast;
    else
        discard(multicast);
    return status;
}

still_multicast *multicast_named(struct channels *channels, struct wire_span name)
{
    still_multicast *multicast = channels->multicasts;
    while (multicast && !wire_span_equal(wire_span_of(multicast->name), name))
        multicast = multicast->next;
    return multicast;
}

void multicast_free(still_multicast *multicast)
{
    pthread_mutex_destroy(&multicast->sending);
    free(multicast->name);
    free(multicast);
}
