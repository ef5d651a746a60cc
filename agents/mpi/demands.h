/* Turns a blocking call into what must happen before it can return, as counted conditions. */
#ifndef AGENTS_MPI_DEMANDS_H
#define AGENTS_MPI_DEMANDS_H

#include <stillpoint/agent.h>

#include "agents/mpi/operation.h"
#include "agents/wire/counted.h"

struct demand {
    int world_rank;
    const char *kind;
    uint64_t count;
    struct wire_counted counted;
};

struct shown_tally {
    uint64_t key;
    uint64_t count;
};

/* Zeroed, it is empty. */
struct demands {
    struct demand *items;
    size_t count;
    size_t capacity;
    bool any; /* One of them is enough. */
    bool failed;
    struct shown_tally *tallies;
    size_t tally_count;
};

/* While the rank is held. It leaves none if the call can return whatever the others do. */
void demands_gather(struct demands *demands, const struct blocking_call *call);
/* Afterwards: declares them as the calling thread's wait. After a failure it stays active. */
void demands_declare(struct demands *demands, still_agent *agent, const char *where);
void demands_free(struct demands *demands);

#endif
