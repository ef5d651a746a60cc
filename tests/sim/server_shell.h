/* What `stillpoint serve` does, on the shipped coordinator and detectors, with a slow store. */
#ifndef TESTS_SIM_SERVER_SHELL_H
#define TESTS_SIM_SERVER_SHELL_H

#include "tests/sim/uplink.h"

enum { SUSPICION_MS = 10 };

void server_open(struct world *world);
void server_free(struct world *world);
bool server_is_up(const struct world *world);
/* Kills it. A while later it starts again from what had been stored. */
void server_crash(struct world *world);

void server_take_frame(struct world *world, struct uplink *uplink, struct wire_span frame);
void server_disconnect(struct world *world, struct uplink *uplink);
void server_request_round(struct world *world);
void server_forget(struct world *world, const char *name);

#endif
