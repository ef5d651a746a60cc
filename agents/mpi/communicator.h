/*
 * The communicators that are watched. All members of one give it the same id without a message: it
 * follows from the parent's, the members, and how many such children the parent has had.
 */
#ifndef AGENTS_MPI_COMMUNICATOR_H
#define AGENTS_MPI_COMMUNICATOR_H

#include "agents/mpi/rank.h"

enum { COMMUNICATOR_NAME_SIZE = 64 };

struct communicator_label {
    char name[COMMUNICATOR_NAME_SIZE]; /* Empty, unless the program has named it. */
    struct origin origin;
};

struct communicator {
    uint64_t id;
    int size;
    int own_rank;
    struct line *recent_send;
    struct line *recent_receive;
    size_t references;
    struct communicator_label label;
    int world_ranks[];
};

/* Starts with MPI_COMM_WORLD and MPI_COMM_SELF. */
void communicators_open(void);
void communicator_release(struct communicator *communicator);

/* NULL if it is not watched. */
static inline struct communicator *communicator_find(MPI_Comm handle)
{
    if (!rank_is_watched())
        return NULL;
    return handle == MPI_COMM_WORLD ? this_rank.world
                                    : map_find(&this_rank.communicators, (uintptr_t)handle);
}

#endif
