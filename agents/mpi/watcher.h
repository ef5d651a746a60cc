/* The thread that speaks for the rank. It is the process's one task: active, until it finds the
 * rank in the same blocking call twice running. */
#ifndef AGENTS_MPI_WATCHER_H
#define AGENTS_MPI_WATCHER_H

#include <stdbool.h>

bool watcher_start(void);
/* Leaves the application. Harmless if it never started. */
void watcher_stop(void);

#endif
