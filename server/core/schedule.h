/* When the next round starts. */
#ifndef SERVER_CORE_SCHEDULE_H
#define SERVER_CORE_SCHEDULE_H

#include "server/core/state.h"

/* The time of the next start, once no round is in progress, or COORDINATOR_NEVER. */
uint64_t schedule_next(const struct coordinator *coordinator);
/* Call it before a process joins. An application that was quiet gets a whole interval to gather. */
void schedule_wake(struct coordinator *coordinator);
/* Someone has gone. If that was the last, the snapshot that shows it need not wait. */
void schedule_owe(struct coordinator *coordinator);
/* The settings are new. */
void schedule_reset(struct coordinator *coordinator);
void schedule_round_started(struct coordinator *coordinator);
void schedule_round_ended(struct coordinator *coordinator);

#endif
