/* Pairs about sends, receives and probes. */
#include "pairs.h"

enum { HUGE_COUNT = 1 << 24, MANY_TAGS = 17000 };

static void receive_first(void)
{
    if (rank == 1 && !hangs)
        return offer(TAG);
    MPI_Recv(in, 1, MPI_INT, other, TAG, WORLD, IGNORE); /* The line that a test looks for. */
    put(other, TAG);
}

static void wrong_tag(void)
{
    if (rank == 1)
        return offer(tag_if_right());
    get(1, TAG);
    put(1, TAG);
}

static void send_first(void)
{
    MPI_Send(out, hangs ? LARGE : 500, MPI_INT, other, TAG, WORLD);
    MPI_Recv(in, LARGE, MPI_INT, other, TAG, WORLD, IGNORE);
}

/* Shared memory's eager limit is 4096 bytes, with the header. */
static void eager_limit(void)
{
    int count = hangs ? 1024 : 1000;
    if (rank == 0 || hangs) {
        MPI_Send(out, count, MPI_INT, other, TAG, WORLD);
        put(other, OTHER_TAG);
    } else {
        get(0, OTHER_TAG);
        MPI_Recv(in, count, MPI_INT, 0, TAG, WORLD, IGNORE);
    }
}

static void huge_transfer(void)
{
    int *data = calloc(HUGE_COUNT, sizeof *data);
    if (rank == 0)
        MPI_Send(data, HUGE_COUNT, MPI_INT, 1, TAG, WORLD);
    else
        MPI_Recv(data, HUGE_COUNT, MPI_INT, 0, tag_if_right(), WORLD, IGNORE);
    free(data);
}

static void synchronous(void)
{
    MPI_Request request = hangs ? MPI_REQUEST_NULL : expect(other, TAG);
    MPI_Ssend(out, 1, MPI_INT, other, TAG, WORLD);
    MPI_Wait(&request, IGNORE);
}

/* One wildcard receive takes one synchronous send, but not two. */
static void synchronous_to_wildcard(void)
{
    if (rank == 0) {
        for (int i = 0; i < 1 + hangs; i++)
            MPI_Ssend(out, 1, MPI_INT, 1, TAG, WORLD);
        return put(1, OTHER_TAG);
    }
    MPI_Request request = expect(MPI_ANY_SOURCE, MPI_ANY_TAG);
    get(0, OTHER_TAG);
    MPI_Wait(&request, IGNORE);
}

static void buffered(void)
{
    static char buffer[sizeof out + MPI_BSEND_OVERHEAD];
    MPI_Buffer_attach(buffer, sizeof buffer);
    MPI_Bsend(out, LARGE, MPI_INT, other, tag_if_right(), WORLD);
    MPI_Recv(in, LARGE, MPI_INT, other, TAG, WORLD, IGNORE);
}

static void sendrecv(void)
{
    int next = (rank + 1) % size, previous = (rank + size - 1) % size;
    MPI_Sendrecv(out, LARGE, MPI_INT, next, TAG, in, LARGE, MPI_INT, hangs ? next : previous, TAG,
                 WORLD, IGNORE);
    MPI_Sendrecv_replace(in, 1, MPI_INT, next, TAG, previous, TAG, WORLD, IGNORE);
}

static void probe(void)
{
    if (rank == 1)
        return offer(TAG);
    MPI_Probe(1, TAG, WORLD, IGNORE);
    get(1, TAG);
    if (hangs)
        MPI_Probe(1, TAG, WORLD, IGNORE);
    put(1, TAG);
}

static void matched_probe(void)
{
    if (rank == 1)
        return offer(TAG);
    MPI_Message message;
    for (int i = 0; i < 1 + hangs; i++)
        MPI_Mprobe(MPI_ANY_SOURCE, TAG, WORLD, &message, IGNORE);
    MPI_Mrecv(in, 1, MPI_INT, &message, IGNORE);
    put(1, TAG);
}

static void any_source(void)
{
    if (rank > 0)
        return rank == 1 ? offer(tag_if_right()) : get(0, TAG);
    get(MPI_ANY_SOURCE, TAG);
    put(1, TAG);
    put(2, TAG);
}

/* The receive that was posted first does not take the message. */
static void any_tag(void)
{
    if (rank == 1) {
        offer(hangs ? TAG : OTHER_TAG);
        return put(0, TAG);
    }
    MPI_Request earlier = expect(1, TAG);
    if (hangs)
        MPI_Wait(&earlier, IGNORE);
    get(1, MPI_ANY_TAG);
    put(1, TAG);
    MPI_Wait(&earlier, IGNORE);
}

static void null_process(void)
{
    get(MPI_PROC_NULL, TAG);
    MPI_Ssend(out, 1, MPI_INT, MPI_PROC_NULL, TAG, WORLD);
    if (rank == 1) {
        dawdle();
        put(hangs ? MPI_PROC_NULL : 0, TAG);
        return get(0, TAG);
    }
    MPI_Request requests[] = {expect(1, TAG), expect(MPI_PROC_NULL, TAG)};
    MPI_Waitall(2, requests, MPI_STATUSES_IGNORE);
    put(1, TAG);
}

static void to_itself(void)
{
    MPI_Request request;
    if (!hangs)
        MPI_Isend(out, 1, MPI_INT, 0, TAG, MPI_COMM_SELF, &request);
    MPI_Recv(in, 1, MPI_INT, MPI_ANY_SOURCE, TAG, MPI_COMM_SELF, IGNORE);
    MPI_Wait(&request, IGNORE);
}

static void many_tags(void)
{
    int dozes = dozes_left;
    dozes_left = 0;
    for (int tag = 0; tag < MANY_TAGS; tag++)
        rank == 1 ? put(0, tag) : get(1, tag);
    MPI_Barrier(WORLD);
    dozes_left = dozes;
    if (rank == 1)
        return hangs ? get(0, TAG) : offer(MANY_TAGS);
    get(1, MANY_TAGS);
    put(1, TAG);
}

const struct pair message_pairs[] = {PAIR(receive_first),
                                     PAIR(wrong_tag),
                                     PAIR(send_first),
                                     PAIR(eager_limit),
                                     PAIR(huge_transfer),
                                     PAIR(synchronous),
                                     PAIR(synchronous_to_wildcard),
                                     PAIR(buffered),
                                     PAIR(sendrecv),
                                     PAIR(probe),
                                     PAIR(matched_probe),
                                     PAIR(any_source),
                                     PAIR(any_tag),
                                     PAIR(null_process),
                                     PAIR(to_itself),
                                     PAIR(many_tags),
                                     {0}};
