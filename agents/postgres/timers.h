/*
 * PostgreSQL's timeouts, which end waits by themselves. Those set for the server, a database or a
 * role can be seen. What a session has set for itself cannot, until it outlasts one of the others.
 */
#ifndef AGENTS_POSTGRES_TIMERS_H
#define AGENTS_POSTGRES_TIMERS_H

#include "agents/postgres/census.h"

/* The name of a timeout that is still to end the session's present wait or idleness, or NULL. */
const char *timers_pending(const struct census *census, const struct session *session);

#endif
