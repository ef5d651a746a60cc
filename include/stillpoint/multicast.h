/*
 * Ordered delivery: a fixed group of processes, each of which receives all that any of them sends,
 * in causal order or in one total order. It runs on managed channels, and the conventions of
 * <stillpoint/channel.h> hold. docs/ordering.md walks through it.
 */
#ifndef STILLPOINT_MULTICAST_H
#define STILLPOINT_MULTICAST_H

#include <stillpoint/channel.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct still_multicast still_multicast;

typedef enum still_delivery {
    /* After all that its sender had sent to the group or received from it. */
    STILL_CAUSAL = 1,
    /* In the same order at every member: by Lamport time, then by the sender's name. That order is
     * causal too. */
    STILL_TOTAL
} still_delivery;

typedef struct still_member {
    const char *name;
    const char *address; /* Where it listens. This process needs none for itself. */
} still_member;

/* Every member must give the same name, delivery and members' names. */
typedef struct still_multicast_options {
    unsigned version;
    const char *name;
    still_delivery delivery;
    const still_member *members; /* This process too, in any order. At most 64. */
    size_t member_count;
    /* For the channel to each member. Its window bounds what that member holds back. */
    const still_channel_options *channel;
} still_multicast_options;

/* Joins a group, with an agent that listens. It returns at once, and messages wait until every
 * member has joined. The process leaves the group by closing its agent, and the handle lasts until
 * still_agent_free(). STILL_EINVAL also if this process is not a member, a member is listed twice,
 * or it has a group of that name. On failure *multicast is NULL, which every function accepts. */
STILL_API int still_multicast_open(still_agent *agent, const still_multicast_options *options,
                                   still_multicast **multicast);

/* Copies a message to every member that has not left, this process too. It waits as still_send()
 * does until all have room, and sends to none meanwhile. Copies would create amounts and
 * references, so `cargo` may have only a kind, or be NULL. STILL_EGROUP: the group has refused this
 * process, or an earlier send ran out of memory part-way. */
STILL_API int still_multicast_send_at(still_multicast *multicast, const void *data, size_t size,
                                      const still_cargo *cargo, const char *where);

/* still_receive() and still_step_receive() for the group's next message, which those two never
 * take. The order leaves no choice, so `options` may have no `from` or `kind`. STILL_EGROUP: as for
 * a send, or the next message waits for a member that is gone. Close the agent then. */
STILL_API int still_multicast_receive_at(still_multicast *multicast,
                                         const still_receive_options *options,
                                         still_message *message, const char *where);
STILL_API int still_multicast_step_receive_at(still_multicast *multicast,
                                              const still_receive_options *options,
                                              still_message *message, const char *where);

#define still_multicast_send(multicast, ...)                                                       \
    still_multicast_send_at(multicast, __VA_ARGS__, STILL_HERE)
#define still_multicast_receive(multicast, ...)                                                    \
    still_multicast_receive_at(multicast, __VA_ARGS__, STILL_HERE)
#define still_multicast_step_receive(multicast, ...)                                               \
    still_multicast_step_receive_at(multicast, __VA_ARGS__, STILL_HERE)

#ifdef __cplusplus
}
#endif

#endif
