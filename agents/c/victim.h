/*
 * Marks the waits that the server has chosen. Marks are made with the gate frozen and name a count
 * of changes, so one can neither land on a later wait nor outlast its own.
 */
#ifndef AGENTS_C_VICTIM_H
#define AGENTS_C_VICTIM_H

#include <stillpoint/agent.h>

#include "agents/wire/notice.h"

struct victim_copy {
    still_victim victim;
    char name[STILL_NAME_MAX + 1];
    char txn[STILL_NAME_MAX + 1];
};

/* False if the task has moved on, or that wait was chosen before. */
bool victim_choose(still_agent *agent, const struct wire_victim *wait, struct victim_copy *copy);
/* Has the calls that the agent itself blocks in return. `waits` has wire_victim entries. */
void victims_abort(still_agent *agent, struct wire_reader waits);

#endif
