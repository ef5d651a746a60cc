/* How the application sends and receives work, amounts and references. */
#ifndef TESTS_SIM_MAIL_H
#define TESTS_SIM_MAIL_H

#include "tests/sim/world.h"

struct route *mail_add_route(struct world *world, struct route draft);
struct message *mail_add_message(struct world *world, struct route *route, struct message draft);
/* Takes a message out of the mailbox, unknown to the agent. */
struct message *mail_remove(struct life *life, size_t place);

/* Sends a random message. False if its channel is full; the actor then has a need for space. */
bool mail_send(struct world *world, struct actor *actor);
void mail_close_route(struct world *world, struct life *life);
/* May abandon and close its routes to the queue and the topic, if nothing is left on them. */
void mail_abandon_routes(struct world *world, struct life *life);

/* A NULL `need` takes any message. */
bool mail_is_waiting(const struct world *world, const struct life *life, const struct need *need);
/* Takes a message. False if there was none, or it was discarded as a duplicate or as stale. */
bool mail_receive(struct world *world, struct actor *actor, const struct need *need);

#endif
