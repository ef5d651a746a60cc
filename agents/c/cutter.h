/*
 * Taking cuts. Any thread can cut the agent's own state. The `record` callback runs only on the
 * cutter's thread, which exists only if there is one: on a thread of the application it could
 * deadlock with that thread's own locks, and on the loop a callback that hangs would silence the
 * agent just when it is needed.
 */
#ifndef AGENTS_C_CUTTER_H
#define AGENTS_C_CUTTER_H

#include <stillpoint/agent.h>

#include "agents/c/sync.h"
#include "agents/core/image.h"

/* In place of an epoch: the cut that the process leaves with. */
#define FINAL_CUT UINT64_MAX

struct still_record {
    struct recording recording;
    uint64_t cancel_at_ms;
    unsigned calls;
};

struct cut_report {
    uint64_t epoch; /* Or FINAL_CUT; 0 while there is none. */
    struct wire_writer frame;
    const char *unrecorded_reason; /* Static. */
};

struct cutter {
    pthread_t handle;
    bool running;
    struct beacon requests;
    struct beacon cuts;
    _Atomic uint64_t wanted;
    _Atomic uint64_t frame_limit;
    _Atomic uint64_t give_way_at_ms; /* Not 0 while the callback runs with steps held. */
    _Atomic bool hung;               /* It has overrun, and has not returned. */
    struct still_record record;

    pthread_mutex_t lock; /* Covers the rest, and is held by whoever freezes the gate. */
    uint64_t taken;
    struct image image;
    uint64_t paused_at_us;
    bool awaits_recording; /* The image's report is for the callback to finish. */
    struct cut_report report;
    struct cut_report final_report;
};

/* Takes the opening balances, on the calling thread. Returns 0 or a STILL_E* code. */
int cutter_open_books(still_agent *agent);
bool cutter_start(still_agent *agent);
/* Once the gate is dead. False if the callback still runs, so that the agent cannot be freed. */
bool cutter_stop(still_agent *agent);
void cutter_free(struct cutter *cutter);

/* Has the epoch cut soon, without waiting for steps. The loop is woken when there is a report. */
void cutter_request(still_agent *agent, uint64_t epoch);
/* The longest that a requested cut should take. */
uint64_t cutter_patience_ms(const still_agent *agent);
/* Makes sure that the epoch is cut and has its report now, whatever the callback is doing. */
void cutter_insist(still_agent *agent, uint64_t epoch);
/* If the callback has overrun, discards its work and lets steps go ahead. */
void cutter_give_way(still_agent *agent);
/* Moves a finished report into `report`, whose frame it reuses. False if there is no new one. */
bool cutter_take_report(still_agent *agent, bool final, struct cut_report *report);

#endif
