#include "tests/sim/uplink.h"

#include <stdlib.h>

#include "agents/wire/frame.h"
#include "tests/sim/agent_session.h"
#include "tests/sim/network.h"
#include "tests/sim/server_shell.h"

enum { LONGEST_UNNOTICED_US = 50000 };

struct uplink *uplink_open(struct world *world, struct life *life)
{
    struct uplink *uplink = allocated(malloc(sizeof *uplink));
    *uplink = (struct uplink){.older = world->uplinks,
                              .id = world->uplinks ? world->uplinks->id + 1 : 1,
                              .life = life,
                              .open = {true, true}};
    return world->uplinks = uplink;
}

struct uplink *uplink_find(const struct world *world, uint64_t id)
{
    struct uplink *uplink = world->uplinks;
    while (uplink && uplink->id != id)
        uplink = uplink->older;
    return uplink;
}

static void deliver(struct world *world, const struct event *event, enum side to)
{
    struct uplink *uplink = event->subject;
    struct wire_reader reader = wire_reader_of((struct wire_span){event->bytes, event->number});
    while (wire_reader_more(&reader) && uplink->open[to] && !uplink->severed) {
        struct wire_span head = wire_read_bytes(&reader, WIRE_FRAME_HEAD_BYTES);
        struct wire_span frame = wire_read_bytes(&reader, wire_frame_size(head.bytes));
        TRACE(world, "frame %d %s " LIFE, frame.bytes ? frame.bytes[0] : 0,
              to == AGENT_SIDE ? "to" : "from", LIFE_OF(uplink->life));
        if (to == AGENT_SIDE)
            agent_take_frame(world, uplink->life, frame);
        else
            server_take_frame(world, uplink, frame);
    }
}

static void deliver_to_agent(struct world *world, const struct event *event)
{
    deliver(world, event, AGENT_SIDE);
}

static void deliver_to_server(struct world *world, const struct event *event)
{
    deliver(world, event, SERVER_SIDE);
}

static uint64_t next_due(struct world *world, struct uplink *uplink, enum side to)
{
    uint64_t due_us = world_now(world) + network_delay(world, world->scenario.uplink_latency_us);
    if (due_us > uplink->last_due_us[to])
        uplink->last_due_us[to] = due_us;
    return uplink->last_due_us[to];
}

void uplink_send(struct world *world, struct uplink *uplink, enum side to, struct wire_span frames)
{
    if (frames.size == 0)
        return;
    uint8_t *bytes = allocated(malloc(frames.size));
    memcpy(bytes, frames.bytes, frames.size);
    timeline_add(&world->timeline,
                 (struct event){.due_us = next_due(world, uplink, to),
                                .handler = to == AGENT_SIDE ? deliver_to_agent : deliver_to_server,
                                .subject = uplink,
                                .number = frames.size,
                                .bytes = bytes});
}

static void notice_end(struct world *world, const struct event *event)
{
    struct uplink *uplink = event->subject;
    if (!uplink->open[event->number])
        return;
    uplink->open[event->number] = false;
    if (event->number == AGENT_SIDE)
        agent_disconnect(world, uplink->life);
    else
        server_disconnect(world, uplink);
}

void uplink_close(struct world *world, struct uplink *uplink, enum side side)
{
    enum side other = side == AGENT_SIDE ? SERVER_SIDE : AGENT_SIDE;
    uplink->open[side] = false;
    if (!uplink->severed)
        world_after(world, next_due(world, uplink, other) - world_now(world), notice_end, uplink,
                    other);
}

void uplink_sever(struct world *world, struct uplink *uplink)
{
    uplink->severed = true;
    world_disturb(world, FAULT_PARTITION, LONGEST_UNNOTICED_US);
    for (enum side side = 0; side < SIDES; side++)
        world_after(world, (uint64_t)roll(world, LONGEST_UNNOTICED_US), notice_end, uplink, side);
}

void uplink_free_all(struct world *world)
{
    for (struct uplink *uplink = world->uplinks, *older; uplink; uplink = older) {
        older = uplink->older;
        free(uplink);
    }
}
