/*
 * The wrappers of collectives. MPI lets a rank leave one as soon as its own part is done, so a rank
 * needs only the members whose data it gets; in a barrier, that is all of them.
 */
#include "agents/mpi/operation.h"

/* Below, nothing asks MPI about a datatype that is not significant on this rank. */

static bool is_root(MPI_Comm comm, int root)
{
    const struct communicator *communicator = communicator_find(comm);
    return communicator && communicator->own_rank == root;
}

static struct dependence with_data(enum needs needs, int count, MPI_Datatype type)
{
    return (struct dependence){.needs = bytes_of(count, type) > 0 ? needs : NEEDS_NOTHING};
}

static struct dependence from_each(const int counts[], MPI_Datatype type)
{
    struct dependence dependence = with_data(NEEDS_EVERYONE, 1, type);
    dependence.counts = counts;
    return dependence;
}

/* One that only gives can leave early, unless the data is too large to go anywhere unasked. An
 * algorithm may first cut it into a piece for each member. */
static struct dependence giving(MPI_Comm comm, bool blocking, int count, MPI_Datatype type)
{
    const struct communicator *communicator = communicator_find(comm);
    bool held_up = communicator && blocking && this_rank.sends_collectives_whole &&
                   bytes_of(count / communicator->size, type) >= this_rank.rendezvous_bytes;
    return (struct dependence){.needs = held_up ? NEEDS_ANYONE : NEEDS_NOTHING};
}

static struct dependence at(int root, struct dependence dependence)
{
    dependence.rooted = true;
    dependence.root = root;
    return dependence;
}

static struct dependence from_all_types(MPI_Comm comm, const int counts[],
                                        const MPI_Datatype types[])
{
    const struct communicator *communicator = communicator_find(comm);
    bool known = communicator && counts && types;
    for (int i = 0; known && i < communicator->size; i++)
        known = counts[i] == 0 || bytes_of(counts[i], types[i]) > 0;
    return (struct dependence){.needs = known ? NEEDS_EVERYONE : NEEDS_NOTHING, .counts = counts};
}

static int own_count(MPI_Comm comm, const int counts[])
{
    const struct communicator *communicator = communicator_find(comm);
    return communicator && counts ? counts[communicator->own_rank] : 0;
}

static void track(MPI_Comm comm, MPI_Request request, struct origin origin,
                  struct dependence dependence)
{
    struct operation operation;
    if (!operation_enter_collective(&operation, comm, origin, dependence))
        return;
    /* One with nothing to do may get a request that others share. */
    bool busy = !operation.counts;
    for (int i = 0; !busy && i < operation.communicator->size; i++)
        busy = operation.counts[i] > 0 && i != operation.communicator->own_rank;
    if (busy && operation.needs != NEEDS_NOTHING)
        request_track(request, &operation, false);
}

#define LIST(...) __VA_ARGS__
#define NOTHING ((struct dependence){.needs = NEEDS_NOTHING})

/* Defines a collective and its non-blocking twin. `dependence` may use `blocking`. */
#define COLLECTIVE(name, twin, parameters, arguments, dependence)                                  \
    int name(LIST parameters)                                                                      \
    {                                                                                              \
        __attribute__((unused)) const bool blocking = true;                                        \
        if (!communicator_find(comm))                                                              \
            return P##name(LIST arguments);                                                        \
        struct gathering gathering;                                                                \
        gathering_begin(&gathering, comm, HERE, dependence);                                       \
        return gathering_end(&gathering, P##name(LIST arguments));                                 \
    }                                                                                              \
    int twin(LIST parameters, MPI_Request *request)                                                \
    {                                                                                              \
        __attribute__((unused)) const bool blocking = false;                                       \
        int result = P##twin(LIST arguments, request);                                             \
        if (rank_succeeded(result) && communicator_find(comm))                                     \
            track(comm, *request, HERE, dependence);                                               \
        return result;                                                                             \
    }

#define OUT const void *out, int out_count, MPI_Datatype out_type
#define IN void *in, int in_count, MPI_Datatype in_type
#define OUT_EACH const void *out, const int out_counts[], const int out_at[], MPI_Datatype out_type
#define IN_EACH void *in, const int in_counts[], const int in_at[], MPI_Datatype in_type
#define REDUCTION const void *out, void *in, int count, MPI_Datatype type, MPI_Op op

COLLECTIVE(MPI_Barrier, MPI_Ibarrier, (MPI_Comm comm), (comm),
           ((struct dependence){.needs = NEEDS_EVERYONE}))

COLLECTIVE(MPI_Bcast, MPI_Ibcast,
           (void *buffer, int count, MPI_Datatype type, int root, MPI_Comm comm),
           (buffer, count, type, root, comm),
           at(root, is_root(comm, root) ? giving(comm, blocking, count, type)
                                        : with_data(NEEDS_PEER, count, type)))

COLLECTIVE(MPI_Scatter, MPI_Iscatter, (OUT, IN, int root, MPI_Comm comm),
           (out, out_count, out_type, in, in_count, in_type, root, comm),
           at(root, is_root(comm, root) ? giving(comm, blocking, out_count, out_type)
                                        : with_data(NEEDS_PEER, in_count, in_type)))

COLLECTIVE(MPI_Scatterv, MPI_Iscatterv, (OUT_EACH, IN, int root, MPI_Comm comm),
           (out, out_counts, out_at, out_type, in, in_count, in_type, root, comm),
           at(root, is_root(comm, root) ? NOTHING : with_data(NEEDS_PEER, in_count, in_type)))

COLLECTIVE(MPI_Gather, MPI_Igather, (OUT, IN, int root, MPI_Comm comm),
           (out, out_count, out_type, in, in_count, in_type, root, comm),
           at(root, is_root(comm, root) ? with_data(NEEDS_EVERYONE, in_count, in_type)
                                        : giving(comm, blocking, out_count, out_type)))

COLLECTIVE(MPI_Gatherv, MPI_Igatherv, (OUT, IN_EACH, int root, MPI_Comm comm),
           (out, out_count, out_type, in, in_counts, in_at, in_type, root, comm),
           at(root, is_root(comm, root) ? from_each(in_counts, in_type) : NOTHING))

COLLECTIVE(MPI_Reduce, MPI_Ireduce, (REDUCTION, int root, MPI_Comm comm),
           (out, in, count, type, op, root, comm),
           at(root, is_root(comm, root) ? with_data(NEEDS_EVERYONE, count, type)
                                        : giving(comm, blocking, count, type)))

COLLECTIVE(MPI_Allreduce, MPI_Iallreduce, (REDUCTION, MPI_Comm comm),
           (out, in, count, type, op, comm), with_data(NEEDS_EVERYONE, count, type))

COLLECTIVE(MPI_Reduce_scatter_block, MPI_Ireduce_scatter_block, (REDUCTION, MPI_Comm comm),
           (out, in, count, type, op, comm), with_data(NEEDS_EVERYONE, count, type))

COLLECTIVE(MPI_Reduce_scatter, MPI_Ireduce_scatter,
           (const void *out, void *in, const int counts[], MPI_Datatype type, MPI_Op op,
            MPI_Comm comm),
           (out, in, counts, type, op, comm),
           with_data(NEEDS_EVERYONE, own_count(comm, counts), type))

COLLECTIVE(MPI_Scan, MPI_Iscan, (REDUCTION, MPI_Comm comm), (out, in, count, type, op, comm),
           is_root(comm, 0) ? NOTHING : with_data(NEEDS_LOWER_RANKS, count, type))

COLLECTIVE(MPI_Exscan, MPI_Iexscan, (REDUCTION, MPI_Comm comm), (out, in, count, type, op, comm),
           is_root(comm, 0) ? NOTHING : with_data(NEEDS_LOWER_RANKS, count, type))

COLLECTIVE(MPI_Allgather, MPI_Iallgather, (OUT, IN, MPI_Comm comm),
           (out, out_count, out_type, in, in_count, in_type, comm),
           with_data(NEEDS_EVERYONE, in_count, in_type))

COLLECTIVE(MPI_Allgatherv, MPI_Iallgatherv, (OUT, IN_EACH, MPI_Comm comm),
           (out, out_count, out_type, in, in_counts, in_at, in_type, comm),
           from_each(in_counts, in_type))

COLLECTIVE(MPI_Alltoall, MPI_Ialltoall, (OUT, IN, MPI_Comm comm),
           (out, out_count, out_type, in, in_count, in_type, comm),
           with_data(NEEDS_EVERYONE, in_count, in_type))

COLLECTIVE(MPI_Alltoallv, MPI_Ialltoallv, (OUT_EACH, IN_EACH, MPI_Comm comm),
           (out, out_counts, out_at, out_type, in, in_counts, in_at, in_type, comm),
           from_each(in_counts, in_type))

COLLECTIVE(MPI_Alltoallw, MPI_Ialltoallw,
           (const void *out, const int out_counts[], const int out_at[],
            const MPI_Datatype out_types[], void *in, const int in_counts[], const int in_at[],
            const MPI_Datatype in_types[], MPI_Comm comm),
           (out, out_counts, out_at, out_types, in, in_counts, in_at, in_types, comm),
           from_all_types(comm, in_counts, in_types))
