#include "agents/c/channel/members.h"

#include "agents/c/channel/channel.h"
#include "agents/c/channel/holdback.h"
#include "agents/c/channel/outbound.h"

static const char *const objections[] = {
    [WIRE_NOT_OPEN] = "it has not opened the group",
    [WIRE_OTHER_ROSTER] = "it has opened the group with other members or another delivery",
    [WIRE_REPLACED] = "it knew an earlier process of this name, and a restart cannot rejoin",
    [WIRE_GROUP_FAILED] = "the group has failed there",
};

static const char *name_of(const struct member *member)
{
    return (const char *)member->peer->name.bytes;
}

/* A stream that is closed can be settled with a successor, to which this one could bring no marker.
 */
static void close_channel(struct member *member)
{
    still_channel *channel = member->channel;
    pthread_mutex_lock(&member->multicast->sending);
    member->channel = NULL;
    pthread_mutex_unlock(&member->multicast->sending);
    channel->failing = true; /* There will be no retry to log. */
    pthread_mutex_lock(&channel->lock);
    channel->closed = true;
    channel_unlock_and_wake(channel);
    channels_schedule(channel->channels, channel);
}

static void fail(struct member *objector, enum wire_objection objection)
{
    still_multicast *multicast = objector->multicast;
    if (atomic_exchange(&multicast->failed, true))
        return;
    agent_log(multicast->agent, "group %s: refused by %s: %s", multicast->name, name_of(objector),
              objections[objection]);
    for (size_t i = 0; i < multicast->count; i++)
        if (multicast->members[i].channel)
            close_channel(&multicast->members[i]);
    holdback_reconsider(multicast);
}

static void note_admission(struct member *member)
{
    still_multicast *multicast = member->multicast;
    member->has_admitted = true;
    for (size_t i = 0; i < multicast->count; i++)
        if (!multicast->members[i].has_admitted)
            return;
    if (multicast->failed || atomic_exchange(&multicast->formed, true))
        return;
    for (size_t i = 0; i < multicast->count; i++)
        if (multicast->members[i].channel)
            outbound_reconsider(multicast->members[i].channel);
    holdback_reconsider(multicast);
}

void member_depart(struct member *member)
{
    if (member->channel)
        close_channel(member);
    note_admission(member);
    if (!member->stream || !member->stream->feeder.inbound)
        holdback_lose(member);
}

void member_detached(struct member *member, bool ended)
{
    if (ended || !member->channel)
        member_depart(member);
}

/* Returns whether this is the member, rather than its successor. */
static bool meet(struct member *member, uint64_t incarnation)
{
    if (member->incarnation == 0)
        member->incarnation = incarnation;
    if (member->incarnation == incarnation)
        return true;
    if (member->channel)
        agent_log(member->multicast->agent, "group %s: %s was restarted, and is no longer a member",
                  member->multicast->name, name_of(member));
    member_depart(member);
    /* Its old connection may never show that it is dead. */
    holdback_lose(member);
    return false;
}

static struct member *find_member(still_multicast *multicast, struct wire_span name)
{
    for (size_t i = 0; i < multicast->count; i++)
        if (wire_span_equal(multicast->members[i].peer->name, name))
            return &multicast->members[i];
    return NULL;
}

/* An objection that goes both ways fails the group here too, since the sender may not stay to
 * decline this process's own hello. */
static bool objects(struct member *member, const struct wire_channel_hello *hello,
                    enum wire_objection *objection)
{
    still_multicast *multicast = member->multicast;
    bool meant_for_predecessor =
        hello->receiver != 0 && hello->receiver != agent_identity(multicast->agent)->incarnation;
    if (!meet(member, hello->incarnation)) {
        *objection = WIRE_REPLACED;
    } else if (hello->roster != multicast->roster) {
        *objection = WIRE_OTHER_ROSTER;
        fail(member, WIRE_OTHER_ROSTER);
    } else {
        if (meant_for_predecessor)
            fail(member, WIRE_REPLACED);
        *objection = WIRE_GROUP_FAILED;
        return multicast->failed;
    }
    return true;
}

struct member *member_admit(struct channels *channels, const struct wire_channel_hello *hello,
                            enum wire_objection *objection)
{
    still_multicast *multicast = multicast_named(channels, hello->group);
    struct member *member = multicast ? find_member(multicast, hello->from) : NULL;
    *objection = multicast ? WIRE_OTHER_ROSTER : WIRE_NOT_OPEN;
    if (!member || objects(member, hello, objection))
        return NULL;
    /* It has opened the group, so a channel that came too early need not wait to try again. */
    if (member->channel)
        outbound_reconsider(member->channel);
    return member;
}

bool member_welcomed(struct member *member, uint64_t incarnation)
{
    if (!meet(member, incarnation))
        return false;
    note_admission(member);
    return true;
}

const char *member_declined(struct member *member, const struct wire_channel_decline *decline)
{
    /* A process that has not opened the group is not yet the member, and may never be. */
    if (decline->objection == WIRE_NOT_OPEN && member->incarnation == 0)
        return objections[WIRE_NOT_OPEN];
    if (!meet(member, decline->incarnation))
        return "it was restarted";
    if (member->has_admitted)
        member_depart(member);
    else if (decline->objection != WIRE_NOT_OPEN)
        fail(member, decline->objection);
    return objections[decline->objection];
}
