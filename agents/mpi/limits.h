/* The limits of the MPI agent, each for one rank. docs/limits.md explains them. */
#ifndef AGENTS_MPI_LIMITS_H
#define AGENTS_MPI_LIMITS_H

enum {
    LIMIT_MPI_TAGS = 16384,
    LIMIT_MPI_COUNTS = 65536,
    LIMIT_MPI_REQUESTS = 1024 * 1024,
};

#endif
