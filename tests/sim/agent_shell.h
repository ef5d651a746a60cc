/* What libstillpoint does for an application, on the shipped agent core, without threads. */
#ifndef TESTS_SIM_AGENT_SHELL_H
#define TESTS_SIM_AGENT_SHELL_H

#include "tests/sim/world.h"

void agent_open(struct world *world, struct life *life);
/* Leaves or crashes, as the life's fate says. */
void agent_close(struct world *world, struct life *life);
void agent_free(struct life *life);

/* Declares the actor's activity, with its needs. */
void agent_declare(struct world *world, const struct actor *actor);
void agent_hold(struct world *world, const struct actor *actor, const struct need *need);
void agent_release(struct world *world, const struct actor *actor, const struct need *need);
/* A negative amount is burned. */
void agent_mint(struct world *world, struct life *life, int64_t amount);
void agent_end_step(struct world *world, struct life *life);

void agent_open_route(struct world *world, struct route *route);
void agent_abandon_route(struct world *world, struct route *route);
void agent_close_route(struct route *route);
void agent_stamp(struct world *world, struct message *message);
enum receipt agent_accept(struct world *world, const struct actor *actor,
                          const struct message *message);
/* Sends a managed channel's latest marker, as on a new connection. */
void agent_repeat_marker(struct world *world, struct route *route);
/* A managed channel has connected. Harmless if repeated. */
void agent_greet(struct life *life, const struct route *route);
void agent_take_marker(struct world *world, struct life *life, const struct route *route,
                       uint64_t epoch, uint64_t count);

#endif
