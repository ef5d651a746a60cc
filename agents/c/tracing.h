/*
 * The agent's calls on its flight recorder. Call them inside an operation, and only if it is on.
 * Its lock comes after every other.
 */
#ifndef AGENTS_C_TRACING_H
#define AGENTS_C_TRACING_H

#include "agents/c/state.h"

static inline bool tracing_is_on(const still_agent *agent)
{
    return __builtin_expect(agent->process.tracer != NULL, 0);
}

/* `writer` ends with the stamp, which has `size` bytes and may grow. */
void tracing_send(still_agent *agent, const struct thread *thread, struct outbound *outbound,
                  struct wire_writer *writer, size_t size);
void tracing_receive(still_agent *agent, const struct thread *thread,
                     const struct wire_stamp *stamp);
/* The wait that the thread's task has just committed. */
void tracing_wait(still_agent *agent, const struct thread *thread);
/* An acquire or a release: of a named resource, and of a lock at an address. */
void tracing_hold(still_agent *agent, const struct thread *thread, enum wire_event_type type,
                  const struct wire_resource *resource, const char *where);
void tracing_local_hold(still_agent *agent, const struct thread *thread, enum wire_event_type type,
                        bool shared, const char *label, const char *where);

/* On the loop, outside an operation: appends the answer to a RECALL. It waits for no thread of the
 * application, and says nothing if one has stopped inside the recorder. */
void tracing_recall(still_agent *agent, const struct recall *recall, struct wire_writer *frames);

#endif
