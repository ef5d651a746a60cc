/*
 * A snapshot names processes, while a clock counts the events of incarnations. So an entry is shown
 * only for an incarnation that is in the snapshot, and whose id no other there has.
 */
#include "server/core/assembly_clocks.h"

#include "agents/wire/trail.h"

struct clock_owner {
    const struct member *member; /* NULL if several have the id. */
    const struct statement *shown_in;
};

void assembly_learn_clocks(struct assembly *assembly)
{
    struct coordinator *coordinator = assembly->coordinator;
    for (size_t i = 0; i < coordinator->member_count; i++) {
        struct member *member = coordinator->members[i];
        const struct statement *statement = survey_statement(assembly->survey, member);
        if (!statement || statement->head.sections[WIRE_CLOCK].size == 0)
            continue;
        uint32_t id = wire_clock_id(member->incarnation);
        struct clock_owner *owner = lookup_get(assembly->clock_owners, LOOKUP_KEY(id));
        if (owner) {
            owner->member = NULL;
        } else if ((owner = calloc(1, sizeof *owner)) &&
                   lookup_put(&assembly->clock_owners, LOOKUP_KEY(id), owner)) {
            owner->member = member;
        } else {
            free(owner);
            coordinator->broken = true;
        }
    }
}

void assembly_add_clock(struct assembly *assembly, const struct statement *statement)
{
    struct wire_reader reader = wire_reader_of(statement->head.sections[WIRE_CLOCK]);
    for (struct wire_tick tick; wire_next_tick(&reader, &tick);) {
        struct clock_owner *owner = lookup_get(assembly->clock_owners, LOOKUP_KEY(tick.process));
        if (!owner || !owner->member || owner->shown_in == statement)
            continue;
        owner->shown_in = statement;
        snapshot_add_clock(assembly->builder,
                           snapshot_intern_text(assembly->builder, owner->member->name),
                           tick.number);
    }
}
