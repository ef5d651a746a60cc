/* Pairs about requests, and the ways to complete them. */
#include "pairs.h"

enum { SHUFFLED_STEPS = 300, SHUFFLED_PENDING = 20 };

static void nonblocking_send(void)
{
    MPI_Request request;
    MPI_Isend(out, LARGE, MPI_INT, other, TAG, WORLD, &request);
    if (hangs)
        MPI_Wait(&request, IGNORE);
    MPI_Recv(in, LARGE, MPI_INT, other, TAG, WORLD, IGNORE);
    MPI_Wait(&request, IGNORE);
}

static void nonblocking_receive(void)
{
    if (rank == 1)
        return offer(TAG);
    MPI_Request requests[] = {expect(1, TAG), hangs ? expect(1, TAG) : MPI_REQUEST_NULL};
    MPI_Wait(&requests[hangs], IGNORE);
    put(1, TAG);
}

static void persistent(void)
{
    MPI_Request requests[2];
    MPI_Recv_init(in, 1, MPI_INT, other, TAG, WORLD, &requests[0]);
    MPI_Send_init(out, 1, MPI_INT, other, TAG, WORLD, &requests[1]);
    for (int turn = 0; turn < 3; turn++) {
        MPI_Startall(hangs && turn == 2 ? 1 : 2, requests);
        MPI_Waitall(2, requests, MPI_STATUSES_IGNORE);
    }
    MPI_Request_free(&requests[0]);
    MPI_Request_free(&requests[1]);
}

static void persistent_synchronous(void)
{
    MPI_Request send, receive = hangs ? MPI_REQUEST_NULL : expect(other, TAG);
    MPI_Ssend_init(out, 1, MPI_INT, other, TAG, WORLD, &send);
    MPI_Start(&send);
    MPI_Wait(&send, IGNORE);
    MPI_Wait(&receive, IGNORE);
}

static void waitall(void)
{
    if (rank == 2 && hangs)
        return get(0, TAG);
    if (rank > 0)
        return offer(TAG);
    MPI_Request requests[] = {expect(MPI_ANY_SOURCE, TAG), expect(MPI_ANY_SOURCE, TAG)};
    MPI_Waitall(2, requests, MPI_STATUSES_IGNORE);
    put(1, TAG);
    put(2, TAG);
}

/* Rank 2 is blocked on rank 0 in both, so only rank 1 can end the wait. */
static void wait_for_one(bool some)
{
    if (rank == 1)
        return offer(tag_if_right());
    if (rank == 2) {
        get(0, TAG);
        return put(0, TAG);
    }
    MPI_Request requests[] = {expect(2, TAG), MPI_REQUEST_NULL, expect(1, TAG)};
    int done, indices[3];
    if (some)
        MPI_Waitsome(3, requests, &done, indices, MPI_STATUSES_IGNORE);
    else
        MPI_Waitany(3, requests, &done, IGNORE);
    put(1, TAG);
    put(2, TAG);
    MPI_Waitall(3, requests, MPI_STATUSES_IGNORE);
}

static void waitany(void)
{
    wait_for_one(false);
}

static void waitsome(void)
{
    wait_for_one(true);
}

/* Each way of testing takes one message, which a later wildcard must not count on. */
static void tested(void)
{
    if (rank == 1) {
        for (int i = 0; i < 4; i++)
            put(0, TAG);
        return hangs ? get(0, TAG) : offer(TAG);
    }
    for (int way = 0; way < 4; way++) {
        MPI_Request request = expect(MPI_ANY_SOURCE, MPI_ANY_TAG);
        for (int done = 0, index; !done;) {
            if (way == 0)
                MPI_Test(&request, &done, IGNORE);
            else if (way == 1)
                MPI_Testall(1, &request, &done, MPI_STATUSES_IGNORE);
            else if (way == 2)
                MPI_Testany(1, &request, &index, &done, IGNORE);
            else
                MPI_Testsome(1, &request, &done, &index, MPI_STATUSES_IGNORE);
        }
    }
    get(MPI_ANY_SOURCE, TAG);
    put(1, TAG);
}

static void cancelled(void)
{
    if (rank == 1) {
        get(0, OTHER_TAG);
        return offer(tag_if_right());
    }
    MPI_Request first = expect(1, TAG), second = expect(1, TAG);
    MPI_Cancel(&first);
    MPI_Wait(&first, IGNORE);
    put(1, OTHER_TAG);
    MPI_Wait(&second, IGNORE);
    put(1, TAG);
}

static void finish_some(MPI_Request *requests, int *count, int way)
{
    int index = 0, done = 0, indices[SHUFFLED_PENDING];
    if (way == 0)
        MPI_Waitall(*count, requests, MPI_STATUSES_IGNORE);
    while (way == 1 && index != MPI_UNDEFINED)
        MPI_Waitany(*count, requests, &index, IGNORE);
    while (way == 2 && done != MPI_UNDEFINED)
        MPI_Waitsome(*count, requests, &done, indices, MPI_STATUSES_IGNORE);
    while (way == 3 && *count > 0)
        MPI_Wait(&requests[--*count], IGNORE);
    *count = 0;
}

/* Every rank plays its part in one random list of transfers, which so cannot hang. A tag belongs
 * to one sender. At the end the counts must be exact, or the wait for one more would be missed. */
static void shuffled(void)
{
    const char *given = getenv("SEED");
    unsigned seed = given ? (unsigned)strtoul(given, NULL, 10) : 1;
    static int buffers[SHUFFLED_PENDING][2048];
    MPI_Request requests[SHUFFLED_PENDING];
    int pending = 0;
    dozes_left = 0;
    for (int step = 0; step < SHUFFLED_STEPS; step++) {
        int from = rand_r(&seed) % size, to = (from + 1 + rand_r(&seed) % (size - 1)) % size;
        int tag = from + size * (rand_r(&seed) % 2), count = rand_r(&seed) % 3 ? 1 : 2048;
        int sending = rand_r(&seed) % 4, receiving = rand_r(&seed) % 3, way = rand_r(&seed) % 4;
        int source = rand_r(&seed) % 3 ? from : MPI_ANY_SOURCE;
        int wanted = rand_r(&seed) % 3 || source != from ? tag : MPI_ANY_TAG;
        dozes_left = !hangs && step % (SHUFFLED_STEPS / OVERSLEEPS) == 0 ? 1 : dozes_left;
        if (rank == from && sending < 2)
            (sending ? MPI_Ssend : MPI_Send)(out, count, MPI_INT, to, tag, WORLD);
        else if (rank == from)
            (sending == 2 ? MPI_Issend : MPI_Isend)(out, count, MPI_INT, to, tag, WORLD,
                                                    &requests[pending++]);
        if (rank == to && receiving == 0)
            MPI_Probe(source, wanted, WORLD, IGNORE);
        if (rank == to && receiving < 2) {
            MPI_Recv(in, count, MPI_INT, source, wanted, WORLD, IGNORE);
        } else if (rank == to) {
            MPI_Irecv(buffers[pending], count, MPI_INT, source, wanted, WORLD, &requests[pending]);
            pending++;
        }
        if (pending == SHUFFLED_PENDING || step == SHUFFLED_STEPS - 1)
            finish_some(requests, &pending, way);
    }
    if (hangs && rank == 0)
        get(MPI_ANY_SOURCE, MPI_ANY_TAG);
    else if (hangs)
        rank == 1 ? get(0, 0) : (void)MPI_Ssend(out, 1, MPI_INT, 1, 2, WORLD);
}

const struct pair request_pairs[] = {PAIR(nonblocking_send),
                                     PAIR(nonblocking_receive),
                                     PAIR(persistent),
                                     PAIR(persistent_synchronous),
                                     PAIR(waitall),
                                     PAIR(waitany),
                                     PAIR(waitsome),
                                     PAIR(tested),
                                     PAIR(cancelled),
                                     PAIR(shuffled),
                                     {0}};
