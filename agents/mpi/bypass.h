/*
 * Looks for code that can send or receive without passing the wrappers: Fortran's bindings, another
 * profiling tool, or the calls that MPI 4 added. One uncounted message could make a false alarm.
 */
#ifndef AGENTS_MPI_BYPASS_H
#define AGENTS_MPI_BYPASS_H

#include <stdbool.h>

enum { BYPASS_REASON_SIZE = 256 };

/* Zeroed, it is ready. */
struct bypass {
    unsigned long long objects_loaded;
    char reason[BYPASS_REASON_SIZE];
};

/* Whether the process has loaded such code. It reads the objects again only after a dlopen(). */
bool bypass_find(struct bypass *bypass);

#endif
