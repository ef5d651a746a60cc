#include "server/core/assembly_counted.h"

#include "agents/wire/counted.h"
#include "server/core/roster.h"

static bool reaches(const struct wire_counted *wanted, uint64_t count, struct wire_span tallies)
{
    for (size_t i = 0; i < wanted->key_count; i++) {
        uint64_t tally = wire_find_tally(tallies, wanted->keys[i]);
        count -= tally < count ? tally : count;
    }
    return count == 0;
}

bool assembly_counted_is_met(const struct assembly *assembly, const struct wire_resource *condition)
{
    struct wire_counted wanted, shown;
    if (!(condition->flags & WIRE_COUNTED) || !wire_read_counted(condition->counted, &wanted))
        return false;
    const struct member *peer = roster_member(assembly->coordinator, condition->name);
    /* One that has left took its tallies with it. One that is missing can end any wait. */
    if (!peer)
        return roster_tombstone(assembly->coordinator, condition->name) != NULL;
    if (peer->final || !peer->report)
        return peer->final != NULL;

    struct wire_reader reader = wire_reader_of(peer->report->head.sections[WIRE_TASKS]);
    struct wire_task task;
    struct wire_resource first;
    if (!wire_read_task(&reader, &task) || task.state == WIRE_ACTIVE)
        return false;
    bool comparable = task.state == WIRE_WAITING && task.hold_count == 0 &&
                      wire_read_resource(&reader, &first) &&
                      wire_read_counted(first.counted, &shown) && shown.scope == wanted.scope;
    return !comparable || reaches(&wanted, condition->count, shown.tallies);
}
