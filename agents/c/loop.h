/*
 * The agent's own thread. It talks to the server and runs the managed channels' sockets, and never
 * waits for the application, so a process whose every thread is blocked still reports.
 */
#ifndef AGENTS_C_LOOP_H
#define AGENTS_C_LOOP_H

#include "agents/c/cutter.h"
#include "agents/c/uplink.h"
#include "agents/core/session.h"

enum { LEAVE_PATIENCE_MS = 2000 };

struct loop {
    pthread_t handle;
    bool running;
    int wake_descriptor;
    _Atomic bool woken;
    _Atomic bool watching_waits; /* A scan for long waits is due; nobody needs to ask for one. */
    _Atomic bool round_wanted;
    struct beacon joined; /* 1 while the server has this process admitted; 2 once it never will. */

    /* The rest is the thread's own. Times are 0 when nothing is due. */
    struct event_base *base;
    struct event *wake_event;
    struct event *timer;
    uint64_t timer_ms;
    struct uplink uplink;
    struct session session;
    struct cut_report report;
    size_t largest_report;
    const char *unrecorded_reason; /* Of the last report, so that it is logged once. */
    uint64_t insist_at_ms;
    uint64_t collect_at_ms;
    uint64_t collect_started_ms;
    uint64_t scan_at_ms;
    bool suspects;
    uint64_t may_request_at_ms;

    uint64_t leave_by_ms;
    struct cut_report final_report;
    enum { LEAVE_PENDING, LEAVE_SENT, LEAVE_OVER } leave;
};

/* Returns 0 or a STILL_E* code. Call loop_free() either way. */
int loop_init(still_agent *agent);
bool loop_start(still_agent *agent);
/* Once the agent is closing. */
void loop_join(still_agent *agent);
void loop_free(struct loop *loop);

/* From any thread that has just begun a wait with no timeout. */
void loop_watch_waits(still_agent *agent);
/* On the loop: a stream may have closed. */
void loop_check_streams(still_agent *agent);

#endif
