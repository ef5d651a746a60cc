/*
 * Turns a census into tasks, one for each session that waits or that another may wait for.
 *
 * - A wait for a lock is a lock of its own name, held by just those who block that waiter. So
 *   PostgreSQL's modes and queues need no imitation.
 * - Only a session that is idle is known to keep a lock until its transaction ends. The holds of
 *   any other are brief.
 * - A postgres_fdw caller waits for whichever of its remote sessions waits, and a remote session
 *   that is idle in a transaction waits for its caller.
 * - A task's `changes` is a digest of the times at which its state and its wait began, and of who
 *   blocks it. Those who queue behind it change nothing, so a pile-up cannot put off confirming.
 */
#ifndef AGENTS_POSTGRES_PICTURE_H
#define AGENTS_POSTGRES_PICTURE_H

#include "agents/core/task.h"
#include "agents/postgres/ties.h"

/* One server's, for as long as it is watched. */
struct picture {
    const char *server;
    size_t index; /* Among the ties' servers. */
    struct ties *ties;
    const char *pattern;
    bool hide_queries;
    bool ignore_timeouts;
    unsigned advised; /* Each piece of advice is printed once. */
};

/* Appends to the list of tasks, even on failure. False without memory. */
bool picture_draw(struct picture *picture, struct census *census, struct task **tasks);

#endif
