/*
 * Ordered delivery among the founders, on the shipped core. The group's routes are managed ones,
 * and what is held back stays in the mailbox. Its hooks do nothing in a scenario without a group.
 */
#ifndef TESTS_SIM_GROUP_H
#define TESTS_SIM_GROUP_H

#include "tests/sim/world.h"

/* Once the founders have started. */
void group_open(struct world *world);
/* Reads every member's queues to the end, as the oracle watches, and frees the group. */
void group_close(struct world *world);

/* Multicasts a message. False if a channel is full; the actor then has a need for space. */
bool group_send(struct world *world, struct actor *actor);
/* The one message of the group that the life may take now, or NULL. */
const struct message *group_next(const struct life *life);
void group_take(struct world *world, struct life *life, const struct message *message);

void group_arrive(struct world *world, struct life *life, const struct message *message);
void group_hear_promise(struct world *world, struct life *life, const struct route *route,
                        uint64_t time);
void group_send_markers(struct world *world, struct life *life);
/* The life has just ended, and the network is yet to be told. */
void group_part(struct world *world, struct life *life);

#endif
