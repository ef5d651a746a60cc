/* A blocking call in words: its peer, tag, communicator and source line. */
#ifndef AGENTS_MPI_DESCRIPTION_H
#define AGENTS_MPI_DESCRIPTION_H

#include "agents/mpi/operation.h"
#include "agents/mpi/source.h"

enum { OPERATIONS_DESCRIBED = 4, DESCRIPTION_SIZE = 3072 };

/* A copy of what there is to say. Reading debug information takes too long to hold a rank for. */
struct description {
    struct origin origin;
    size_t count;
    bool any;
    struct described {
        struct operation operation; /* Its pointers must not be followed. */
        struct communicator_label label;
        int world_peer;
    } operations[OPERATIONS_DESCRIBED];
};

/* While the rank is held. */
void description_take(struct description *description, const struct blocking_call *call);
void description_write(const struct description *description, struct sources *sources,
                       char text[DESCRIPTION_SIZE]);

#endif
