/* Pairs about collectives and communicators. */
#include "pairs.h"

static void barrier(void)
{
    if (rank == 1)
        hangs ? get(0, TAG) : dawdle();
    MPI_Barrier(WORLD);
    if (rank < 2)
        rank == 0 ? put(1, TAG) : get(0, TAG);
}

static void different_collectives(void)
{
    if (rank == 0 && hangs)
        MPI_Barrier(WORLD);
    MPI_Allreduce(out, in, 1, MPI_INT, MPI_SUM, WORLD);
    MPI_Barrier(WORLD);
}

/* The root leaves a small broadcast before the other has come. */
static void broadcast(void)
{
    if (rank == 1)
        get(0, TAG);
    MPI_Bcast(in, hangs ? LARGE : 500, MPI_INT, 0, WORLD);
    if (rank == 0)
        put(1, TAG);
}

static void wrong_root(void)
{
    MPI_Bcast(in, 1, MPI_INT, hangs ? other : 0, WORLD);
}

/* A rank that only gives may leave before the root has come, but not the root before it. */
static void reduce(void)
{
    bool first = (rank == 0) == hangs;
    if (!first)
        get(other, TAG);
    MPI_Reduce(out, in, 500, MPI_INT, MPI_SUM, 0, WORLD);
    if (first)
        put(other, TAG);
}

/* The root needs nobody who has nothing to give. */
static void gather_varying(void)
{
    const int counts[] = {1, 1, hangs}, places[] = {0, 1, 2};
    rank == 2 ? get(0, TAG) : rank == 1 ? dawdle() : (void)0;
    MPI_Gatherv(out, counts[rank], MPI_INT, in, counts, places, MPI_INT, 0, WORLD);
    if (rank == 0)
        put(2, TAG);
}

static void scan(void)
{
    bool late = rank == (hangs ? 0 : 2);
    late ? get(1, TAG) : rank == 0 ? dawdle() : (void)0;
    MPI_Scan(out, in, 1, MPI_INT, MPI_SUM, WORLD);
    if (rank == 1)
        put(hangs ? 0 : 2, TAG);
}

static void nonblocking_collective(void)
{
    MPI_Request request;
    if (rank == 1)
        get(0, TAG);
    MPI_Iallreduce(out, in, 1, MPI_INT, MPI_SUM, WORLD, &request);
    if (rank == 0 && !hangs)
        put(1, TAG);
    MPI_Wait(&request, IGNORE);
}

/* Rank 0 waits for all of them at once. When it hangs, rank 1 has left out the last. */
static void every_collective(void)
{
    const int ones[] = {1, 1}, places[] = {0, 1}, bytes[] = {0, sizeof(int)};
    const MPI_Datatype type = MPI_INT, types[] = {MPI_INT, MPI_INT};
    MPI_Request requests[17], *next = requests;
    out[0] = out[1] = in[0] = rank + 1;
    if (rank == 1)
        dawdle();
    MPI_Ibarrier(WORLD, next++);
    MPI_Ibcast(in, 1, type, 1, WORLD, next++);
    MPI_Iscatter(out, 1, type, in + 1, 1, type, 1, WORLD, next++);
    MPI_Iscatterv(out, ones, places, type, in + 2, 1, type, 1, WORLD, next++);
    MPI_Igather(out, 1, type, in + 3, 1, type, 0, WORLD, next++);
    MPI_Igatherv(out, 1, type, in + 5, ones, places, type, 0, WORLD, next++);
    MPI_Ireduce(out, in + 7, 1, type, MPI_SUM, 0, WORLD, next++);
    MPI_Ireduce_scatter(out, in + 8, ones, type, MPI_SUM, WORLD, next++);
    MPI_Ireduce_scatter_block(out, in + 9, 1, type, MPI_SUM, WORLD, next++);
    MPI_Iscan(out, in + 10, 1, type, MPI_SUM, WORLD, next++);
    MPI_Iallgather(out, 1, type, in + 11, 1, type, WORLD, next++);
    MPI_Iallgatherv(out, 1, type, in + 13, ones, places, type, WORLD, next++);
    MPI_Ialltoall(out, 1, type, in + 15, 1, type, WORLD, next++);
    MPI_Ialltoallv(out, ones, places, type, in + 17, ones, places, type, WORLD, next++);
    MPI_Iexscan(out, in + 30, 1, type, MPI_SUM, WORLD, next++);
    if (rank == 0 || !hangs)
        MPI_Ialltoallw(out, ones, bytes, types, in + 19, ones, bytes, types, WORLD, next++);
    MPI_Waitall((int)(next - requests), requests, MPI_STATUSES_IGNORE);
    const int expected[] = {2, 2, 2, 1, 2, 1, 2, 3, 3, 3, 1, 1, 2, 1, 2, 1, 2, 1, 2, 1, 2};
    if (rank == 0 && memcmp(in, expected, sizeof expected) != 0)
        MPI_Abort(WORLD, 9);
}

/* Two copies of one communicator are told apart, even after the sender has freed its own. */
static void duplicated(void)
{
    MPI_Comm copies[2];
    MPI_Comm_dup(WORLD, &copies[0]);
    MPI_Comm_dup(WORLD, &copies[1]);
    MPI_Comm_set_name(copies[0], "halo\033[2J");
    if (rank == 0) {
        MPI_Recv(in, 1, MPI_INT, 1, TAG, copies[0], IGNORE);
        return put(1, TAG);
    }
    usleep(2 * DOZE_US);
    MPI_Send(out, 1, MPI_INT, 0, TAG, copies[hangs]);
    MPI_Comm_free(&copies[hangs]);
    get(0, TAG);
}

/* Ranks 1 and 2, in reverse order. */
static void split(void)
{
    MPI_Comm pair;
    MPI_Comm_split(WORLD, rank == 0 ? MPI_UNDEFINED : 0, -rank, &pair);
    if (rank == 2 && !hangs)
        MPI_Send(out, 1, MPI_INT, 1, TAG, pair);
    if (rank > 0)
        MPI_Recv(in, 1, MPI_INT, rank - 1, TAG, pair, IGNORE);
    if (rank == 1)
        MPI_Send(out, 1, MPI_INT, 0, TAG, pair);
}

/* The last is watched only if each one before it is. */
static void every_constructor(void)
{
    const int shape[] = {2, 1}, kept[] = {1, 0}, index[] = {1, 2}, edges[] = {1, 0}, one = 1;
    int dozes = dozes_left;
    dozes_left = 0;
    MPI_Comm comm;
    MPI_Group group;
    MPI_Comm_group(WORLD, &group);
    MPI_Comm_dup_with_info(WORLD, MPI_INFO_NULL, &comm);
    MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, rank, MPI_INFO_NULL, &comm);
    MPI_Comm_create(comm, group, &comm);
    MPI_Comm_create_group(comm, group, TAG, &comm);
    MPI_Graph_create(comm, 2, index, edges, 0, &comm);
    MPI_Dist_graph_create(comm, 1, &rank, &one, &other, &one, MPI_INFO_NULL, 0, &comm);
    MPI_Dist_graph_create_adjacent(comm, 1, &other, &one, 1, &other, &one, MPI_INFO_NULL, 0, &comm);
    MPI_Cart_create(comm, 2, shape, kept, 0, &comm);
    MPI_Cart_sub(comm, kept, &comm);
    dozes_left = dozes;
    if (rank == 1)
        dawdle();
    MPI_Send(out, 1, MPI_INT, other, tag_if_right(), comm);
    MPI_Recv(in, 1, MPI_INT, other, TAG, comm, IGNORE);
}

const struct pair collective_pairs[] = {PAIR(barrier),
                                        PAIR(different_collectives),
                                        PAIR(broadcast),
                                        PAIR(wrong_root),
                                        PAIR(reduce),
                                        PAIR(gather_varying),
                                        PAIR(scan),
                                        PAIR(nonblocking_collective),
                                        PAIR(every_collective),
                                        PAIR(duplicated),
                                        PAIR(split),
                                        PAIR(every_constructor),
                                        {0}};
