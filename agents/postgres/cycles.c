#include "agents/postgres/cycles.h"

#include <stdlib.h>

enum mark { UNSEEN, ON_PATH, FINISHED };

/* The depth is at most LIMIT_POSTGRES_WAITS. */
// NOLINTNEXTLINE(misc-no-recursion)
static bool reaches_cycle(const struct census *census, size_t index, enum mark *marks, bool *found)
{
    if (marks[index] != UNSEEN)
        return marks[index] == ON_PATH || found[index];
    marks[index] = ON_PATH;
    const struct lock_wait *wait = census->sessions[index].wait;
    for (size_t i = 0; wait && i < wait->blocker_count && !found[index]; i++)
        found[index] =
            reaches_cycle(census, (size_t)(wait->blockers[i] - census->sessions), marks, found);
    marks[index] = FINISHED;
    return found[index];
}

bool *cycles_find(const struct census *census)
{
    enum mark *marks = calloc(census->session_count + 1, sizeof *marks);
    bool *found = marks ? calloc(census->session_count + 1, sizeof *found) : NULL;
    for (size_t i = 0; found && i < census->session_count; i++)
        reaches_cycle(census, i, marks, found);
    free(marks);
    return found;
}
