/*
 * From a task that has become free to those that it frees is a path of six dependent reads, and in
 * a large snapshot each misses the cache. Walking many such paths abreast lets the misses overlap.
 * Nothing here changes any result.
 */
#include "deadlock/solver.h"

enum { WIDTH = 4 * SOLVER_BATCH, MOST_BRANCHES = 8 };

/* Indexes that the next step starts from. Those that do not fit are left to miss. */
struct front {
    uint32_t items[WIDTH];
    size_t count;
};

static void extend(struct front *front, uint32_t first, uint32_t count)
{
    for (uint32_t i = 0; i < count && i < MOST_BRANCHES && front->count < WIDTH; i++)
        front->items[front->count++] = first + i;
}

static void fetch_gates(const struct analysis *analysis, struct front *members)
{
    for (size_t i = 0; i < members->count; i++) {
        prefetch(&analysis->members[members->items[i]]);
        uint32_t gate = members->items[i] = analysis->member_gate[members->items[i]];
        prefetch(&analysis->gates[gate]);
        prefetch(&analysis->holders.ranges[gate]);
        prefetch(&analysis->waiters.ranges[gate]);
    }
}

static void fetch_waiters(const struct analysis *analysis, struct front *waiters)
{
    for (size_t i = 0; i < waiters->count; i++) {
        uint32_t condition = waiters->items[i] = analysis->waiters.items[waiters->items[i]];
        prefetch(&analysis->condition_gate[condition]);
        prefetch(&analysis->condition_task[condition]);
    }
    for (size_t i = 0; i < waiters->count; i++) {
        uint32_t task = analysis->condition_task[waiters->items[i]];
        prefetch(&analysis->lacking[task]);
        prefetch(&analysis->member_start[task]);
    }
}

void solver_prefetch(const struct analysis *analysis, const uint32_t *events, size_t count)
{
    struct front members, waiters;
    members.count = waiters.count = 0;
    for (size_t i = 0; i < count; i++) {
        const uint32_t *start = &analysis->member_start[events[i] / 2];
        prefetch(&analysis->member_gate[start[0]]);
        if (events[i] % 2 == 0)
            extend(&members, start[0], start[1] - start[0]);
    }
    fetch_gates(analysis, &members);
    for (size_t i = 0; i < members.count; i++) {
        still_range range = analysis->waiters.ranges[members.items[i]];
        prefetch(&analysis->waiters.items[range.first]);
        prefetch(&analysis->holders.items[analysis->holders.ranges[members.items[i]].first]);
        extend(&waiters, range.first, range.count);
    }
    fetch_waiters(analysis, &waiters);
}
