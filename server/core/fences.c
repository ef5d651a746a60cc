#include "server/core/fences.h"

#include "server/core/undelivered.h"

/* Ids are random, so a member's may by chance fall among those of the dead. */
static bool hinders_member(const struct coordinator *coordinator, struct wire_fence fence)
{
    for (size_t i = 0; i < coordinator->member_count; i++) {
        const struct member *member = coordinator->members[i];
        struct wire_fence own = {(uint32_t)member->incarnation,
                                 member->streams_opened + LIMIT_UNSEEN_STREAMS, 0};
        if (wire_fence_covers(fence, own.first) || wire_fence_covers(own, fence.first))
            return true;
    }
    return false;
}

static size_t write_some(const struct coordinator *coordinator, enum tombstone_cause cause,
                         size_t room, struct wire_writer *writer)
{
    for (size_t i = coordinator->tombstone_count; i-- > 0 && room > 0;) {
        const struct tombstone *tombstone = coordinator->tombstones[i];
        struct wire_fence fence = {(uint32_t)tombstone->incarnation, tombstone->stream_count, 0};
        if (!tombstone_knows_its_streams(tombstone))
            fence.count += LIMIT_UNSEEN_STREAMS;
        if (tombstone->cause != cause || tombstone->final || fence.count == 0)
            continue;
        room--;
        if (!hinders_member(coordinator, fence))
            wire_write_fence(writer, fence);
    }
    return room;
}

void fences_write(const struct coordinator *coordinator, struct wire_writer *writer)
{
    size_t room = write_some(coordinator, TOMBSTONE_LOST, LIMIT_FENCES, writer);
    room = write_some(coordinator, TOMBSTONE_LEFT, room, writer);
    for (size_t i = coordinator->tombstone_count; i-- > 0 && room > 0;) {
        const struct tombstone *tombstone = coordinator->tombstones[i];
        if (!undelivered_is_fence(tombstone))
            continue;
        room--;
        wire_write_fence(
            writer, (struct wire_fence){(uint32_t)tombstone->incarnation, 1, tombstone->since});
    }
}
