/*
 * The vector clocks of a snapshot. A life's own entry is exact. Another's may fall short, since a
 * stamp has little room and may be lost; but it covers every send that the life has taken itself.
 */
#include <string.h>

#include "tests/sim/oracle_view.h"

void oracle_see_stamp(struct life *life, struct message *message)
{
    life->causes.past[life->index] += has_flight_recorder(life);
    memcpy(message->past, life->causes.past, sizeof message->past);
}

void oracle_see_accept(struct life *life, const struct message *message)
{
    struct causes *causes = &life->causes;
    int sender = message->route->from->index;
    for (int i = 0; i < LIVES; i++)
        if (causes->past[i] < message->past[i])
            causes->past[i] = message->past[i];
    if (causes->taken[sender] < message->past[sender])
        causes->taken[sender] = message->past[sender];
    causes->taken[life->index] = ++causes->past[life->index];
}

static uint64_t entry_for(const struct view *view, int name, int other)
{
    STILL_EACH (i, view->entries[name]->clock)
        if (view->snapshot->clocks[i].name == view->entries[other]->name)
            return view->snapshot->clocks[i].count;
    return 0;
}

static bool is_folded(const struct view *view, int name)
{
    const still_snapshot_task *task = &view->snapshot->tasks[view->entries[name]->tasks.first];
    return still_text(view->snapshot, task->name)[0] == '(';
}

void check_clocks(const struct view *view)
{
    for (int name = 0; name < NAMES; name++) {
        for (int other = 0; view->lives[name] && other < NAMES; other++) {
            const struct life *life = view->lives[name], *known = view->lives[other];
            /* Only the name is left of one that has been folded. */
            if (!known || is_folded(view, name) || is_folded(view, other))
                continue;
            const struct causes *causes = &view->cuts[life->index]->causes;
            uint64_t shown = entry_for(view, name, other), most = causes->past[known->index];
            uint64_t least = name == other ? most : causes->taken[known->index];
            if (shown < least || shown > most || shown > entry_for(view, other, other))
                world_fail(view->world, "clock: " LIFE " shows %llu events of " LIFE, LIFE_OF(life),
                           (unsigned long long)shown, LIFE_OF(known));
        }
    }
}
