/*
 * The seam between the agent and its managed channels: first what the agent offers them, then what
 * it asks of them. "The loop" is the agent's own I/O thread, the only one that may touch its
 * event base.
 *
 * Lock order: a channel's own locks come before everything in here. Only agent_catch_up() and
 * still_step_begin() wait for other threads' steps, so call neither with such a lock held.
 */
#ifndef AGENTS_C_TRANSPORT_H
#define AGENTS_C_TRANSPORT_H

#include <stillpoint/agent.h>

#include "agents/wire/report.h"

struct channels;
struct event_base;

struct identity {
    char *application;
    char *name;
    uint64_t incarnation;
};

const struct identity *agent_identity(const still_agent *agent);
struct event_base *agent_base(still_agent *agent);
struct channels *agent_channels(still_agent *agent);
/* False once it is closing, and in a forked child, where no lock of the agent may be taken. */
bool agent_is_open(const still_agent *agent);
/* Has the loop call channels_poll() soon. Calls merge, and only the first makes a system call. */
void agent_wake(still_agent *agent);
__attribute__((format(printf, 2, 3))) void agent_log(still_agent *agent, const char *format, ...);

/* still_link_open(), with wire_outbound flags. */
int link_open(still_agent *agent, const char *to, unsigned flags, still_link **link);
uint32_t link_stream(const still_link *link);
/* still_stamp(), appending to a writer. On failure nothing is booked or appended. `stamp` gets the
 * epoch and the sequence number. STILL_ECLOSED if the agent is closed. */
int link_stamp(still_link *link, const still_cargo *cargo, struct wire_writer *writer,
               struct wire_stamp *stamp);
/* Raises the calling thread's Lamport time to at least `time`, and returns it. */
uint64_t agent_raise_time(still_agent *agent, uint64_t time);
/* The epoch of the latest cut, and how many messages the link had sent by then. */
void link_marker(still_link *link, uint64_t *epoch, uint64_t *count);

/* On the loop: a marker has arrived, behind every message that it counts. Starts the cut if it is
 * due, without waiting for it. Epoch 0 just announces the stream. */
void agent_marker(still_agent *agent, uint32_t stream, uint64_t epoch, uint64_t count);
/* Whether this process has cut the epoch. Cheap. */
bool agent_has_cut(const still_agent *agent, uint64_t epoch);
/* Not on the loop: returns once this process has cut the epoch, or is closed. */
void agent_catch_up(still_agent *agent, uint64_t epoch);
/* Books a stamp whose epoch has been cut, and makes the current task active. Returns 0,
 * STILL_ENOSTEP, STILL_EDUPLICATE, STILL_ENOMEM or STILL_ECLOSED. */
int agent_accept(still_agent *agent, const struct wire_stamp *stamp);

/* Declares that the current task waits for one condition. still_active() ends it. */
int task_wait(still_agent *agent, const struct wire_resource *condition, bool timeout,
              const char *where);
/* If that wait has been aborted to break a deadlock, ends it and returns true. */
bool task_wait_aborted(still_agent *agent);

bool step_is_open(still_agent *agent);
/* Has the calling thread run `function` once, when its outermost step has ended. Returns false, and
 * arranges nothing, if no step is open or another call is waiting. */
bool step_defer(still_agent *agent, void (*function)(void *argument), void *argument);

/* ---- Implemented by the managed channels ---- */

/* Before the loop starts. It opens no descriptor. NULL without memory. */
struct channels *channels_new(still_agent *agent);
/* On the loop, after agent_wake() and after each cut: writes what is queued, and due markers. */
void channels_poll(struct channels *channels);
/* On the loop: has every blocked caller look again. */
void channels_wake_blocked(struct channels *channels);
/* On the loop, once the agent is closing: wakes every blocked caller and starts to say goodbye. */
void channels_close(struct channels *channels);
/* On the loop, after channels_close(): whether all that can still be delivered has been. */
bool channels_flushed(struct channels *channels);
/* On the loop, as it ends: frees every event and closes every socket. */
void channels_stop(struct channels *channels);
/* After the loop has ended, or if it never started. */
void channels_free(struct channels *channels);

/* On the loop. While the inbox is locked, no managed message is accepted. */
void channels_lock_inbox(struct channels *channels);
void channels_unlock_inbox(struct channels *channels);
/* With the inbox locked: the stamps of a stream's messages that have arrived but not been accepted,
 * oldest first. */
void channels_visit_inbox(struct channels *channels, uint32_t stream,
                          void (*visit)(struct wire_span stamp, void *context), void *context);

#endif
