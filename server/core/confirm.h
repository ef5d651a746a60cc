/*
 * Confirming. A task that is the same as in an earlier round was so at the instant when this round
 * started, so all confirmed waits and holds were true together, even those of a lock service that
 * carries no stamps.
 */
#ifndef SERVER_CORE_CONFIRM_H
#define SERVER_CORE_CONFIRM_H

#include "server/core/state.h"

bool confirm_task_is_unchanged(const struct member *member, const struct wire_task *task);
/* At the end of a round: takes the task versions out of the member's report, if it has one. */
void confirm_keep_tasks(struct member *member);

#endif
