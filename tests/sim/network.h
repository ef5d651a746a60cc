/*
 * Carries the application's messages. Links delay, lose and duplicate, and unordered ones reorder.
 * Managed channels only stall, carry markers in band, and lose what a dead end was handed.
 */
#ifndef TESTS_SIM_NETWORK_H
#define TESTS_SIM_NETWORK_H

#include "tests/sim/world.h"

void network_open_route(struct route *route);
void network_send(struct world *world, struct message *message);
void network_send_marker(struct world *world, struct route *route, uint64_t epoch, uint64_t count);
void network_send_promise(struct world *world, struct route *route, uint64_t time);
/* Call these when a life begins and ends. */
void network_welcome(struct world *world, struct life *life);
void network_bereave(struct world *world, struct life *life);
bool network_is_drained(const struct route *route);
bool network_is_quiet(struct world *world);
void network_free(struct world *world);

/* How long the next thing takes, on a path whose usual latency is up to `latency_us`. */
uint64_t network_delay(struct world *world, int latency_us);

#endif
