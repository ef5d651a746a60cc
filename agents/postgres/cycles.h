/* Cycles that a server can see by itself, and will end by an error or by reordering a queue. */
#ifndef AGENTS_POSTGRES_CYCLES_H
#define AGENTS_POSTGRES_CYCLES_H

#include "agents/postgres/census.h"

/* For each session, whether it is on such a cycle or waits for one. The caller frees it. NULL
 * without memory. */
bool *cycles_find(const struct census *census);

#endif
