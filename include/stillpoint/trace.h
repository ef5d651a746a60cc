/*
 * Events for the flight recorder, beyond the sends, receives, waits, holds and releases that it
 * sees by itself. docs/flight-recorder.md walks through it.
 *
 * Any thread may call, but not a signal handler. Nothing here fails or allocates, and with the
 * recorder off, or with a NULL or closed agent, nothing is done. Texts are copied, up to
 * STILL_NAME_MAX bytes, and may be NULL. None of this affects a verdict.
 */
#ifndef STILLPOINT_TRACE_H
#define STILLPOINT_TRACE_H

#include <stillpoint/agent.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Names an event to any process of the application. 0 names none. */
typedef uint64_t still_mark;

/* A line of the application's own. */
STILL_API void still_note_at(still_agent *agent, const char *text, const char *where);

/* For state that processes share: memory, a file, a key in a database. Declare a write just before
 * making it, and store its mark with the value. Declare a read just after it, with the mark that
 * came with the value. */
STILL_API still_mark still_variable_write_at(still_agent *agent, const char *variable,
                                             const char *where);
STILL_API void still_variable_read_at(still_agent *agent, const char *variable, still_mark write,
                                      const char *where);

/* For a barrier or a synchronous exchange. Each side arrives, and hands its mark to the others.
 * Once through, it meets each of theirs. */
STILL_API still_mark still_rendezvous_arrive_at(still_agent *agent, const char *rendezvous,
                                                const char *where);
STILL_API void still_rendezvous_meet_at(still_agent *agent, const char *rendezvous,
                                        still_mark arrival, const char *where);

#define still_note(agent, text) still_note_at(agent, text, STILL_HERE)
#define still_variable_write(agent, variable) still_variable_write_at(agent, variable, STILL_HERE)
#define still_variable_read(agent, variable, write)                                                \
    still_variable_read_at(agent, variable, write, STILL_HERE)
#define still_rendezvous_arrive(agent, rendezvous)                                                 \
    still_rendezvous_arrive_at(agent, rendezvous, STILL_HERE)
#define still_rendezvous_meet(agent, rendezvous, arrival)                                          \
    still_rendezvous_meet_at(agent, rendezvous, arrival, STILL_HERE)

#ifdef __cplusplus
}
#endif

#endif
