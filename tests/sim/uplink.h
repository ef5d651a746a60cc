/* Connections between agents and the server: ordered, slow, and noticed late when they break. */
#ifndef TESTS_SIM_UPLINK_H
#define TESTS_SIM_UPLINK_H

#include "agents/wire/bytes.h"
#include "tests/sim/world.h"

enum side { AGENT_SIDE, SERVER_SIDE, SIDES };

struct uplink {
    struct uplink *older;
    uint64_t id;
    struct life *life;
    bool open[SIDES];
    uint64_t last_due_us[SIDES];
    bool severed;
    bool greeted;
};

struct uplink *uplink_open(struct world *world, struct life *life);
/* NULL if there is none. */
struct uplink *uplink_find(const struct world *world, uint64_t id);
/* Sends whole frames, heads included. */
void uplink_send(struct world *world, struct uplink *uplink, enum side to, struct wire_span frames);
/* One side closes. The other hears of it after what was sent before. */
void uplink_close(struct world *world, struct uplink *uplink, enum side side);
/* What is on its way is lost, and each side finds out in its own time. */
void uplink_sever(struct world *world, struct uplink *uplink);
void uplink_free_all(struct world *world);

#endif
