#include "server/herald/herald.h"

#include <stdlib.h>

#include "server/herald/audience.h"

int herald_compare_incarnations(const void *left, const void *right)
{
    return herald_order(*(const uint64_t *)left, *(const uint64_t *)right);
}

bool herald_add_listener(struct herald *herald, uint64_t incarnation, uint64_t connection,
                         uint64_t wanted)
{
    if (herald->listener_count == herald->listener_capacity) {
        size_t capacity = 2 * herald->listener_capacity + 8;
        struct herald_listener *larger = reallocarray(herald->listeners, capacity, sizeof *larger);
        if (!larger)
            return false;
        herald->listeners = larger;
        herald->listener_capacity = capacity;
    }
    herald->listeners[herald->listener_count++] = (struct herald_listener){
        .incarnation = incarnation, .connection = connection, .wanted = wanted};
    return true;
}

static void take_seats(struct audience *audience)
{
    struct herald *herald = audience->herald;
    const still_snapshot *snapshot = audience->snapshot;
    if (herald->listener_count > 0)
        qsort(herald->listeners, herald->listener_count, sizeof *herald->listeners,
              herald_compare_incarnations);
    for (size_t i = 0; i < snapshot->process_count; i++) {
        const still_snapshot_process *process = &snapshot->processes[i];
        struct seat *seat = &audience->seats[i];
        if (!process->left)
            seat->incarnation = strtoull(still_text(snapshot, process->incarnation), NULL, 16);
        if (seat->incarnation && herald->listener_count > 0)
            seat->listener = bsearch(&seat->incarnation, herald->listeners, herald->listener_count,
                                     sizeof *herald->listeners, herald_compare_incarnations);
        if (seat->listener)
            audience->wanted |= seat->listener->wanted;
    }
}

bool herald_compose(struct herald *herald, const still_snapshot *snapshot,
                    const struct judgement *judgement)
{
    struct audience audience = {.herald = herald, .snapshot = snapshot};
    audience.seats = calloc(snapshot->process_count + 1, sizeof *audience.seats);
    if (!audience.seats)
        return false;
    take_seats(&audience);
    const struct judge_result *deadlock = judgement_find(judgement, "deadlock");
    const struct judge_result *garbage = judgement_find(judgement, "garbage");
    const struct judge_result *termination = judgement_find(judgement, "termination");
    bool whole = !deadlock || herald_victims(&audience, deadlock);
    whole &= !garbage || herald_garbage(&audience, garbage);
    whole &= !termination || herald_termination(&audience, termination);
    free(audience.seats);
    return whole;
}

void herald_dismiss_listeners(struct herald *herald)
{
    for (size_t i = 0; i < herald->listener_count; i++)
        wire_writer_free(&herald->listeners[i].frames);
    herald->listener_count = 0;
}

void herald_free(struct herald *herald)
{
    herald_dismiss_listeners(herald);
    free(herald->listeners);
    free(herald->resting);
    free(herald->told);
}
