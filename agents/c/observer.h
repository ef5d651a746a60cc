/*
 * An agent that speaks for a system which it can only look at, such as a database. Confirming needs
 * each cut to show a moment after its round began, so the tasks come from a look taken for that
 * very cut. A cut without one reports the process as missing, never an earlier look.
 */
#ifndef AGENTS_C_OBSERVER_H
#define AGENTS_C_OBSERVER_H

#include "agents/core/process.h"

/* Runs on the cutter's thread, and must return within `record_limit_ms`. It returns NULL and hands
 * over a list of tasks, or returns why it cannot, in text that lasts until the next call.
 *
 * The tasks' ids rise from 2. A task with the `id` and `changes` of one in the look before must
 * have kept its wait and its holds in between. */
typedef const char *observer_look(void *context, struct task **tasks);

/* As still_agent_open(), with the options' `context`. The calling thread must outlive the agent,
 * and nothing else may open a task. */
int observer_open(still_agent **agent, const still_options *options, observer_look *look);

/* Replaces the tasks of the look before, and empties the list. It is an exclusive call. */
void observer_adopt(struct process *process, struct task **tasks);
/* Frees a list of tasks that no process has, and empties it. */
void observer_discard(struct task **tasks);

#endif
