/*
 * usage: pairs CASE hangs|ends
 * Pairs of MPI programs. The two of a pair differ as little as they can: one hangs, and the other
 * only looks as if it might.
 */
#include <mpi.h>
#include <pthread.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define WORLD MPI_COMM_WORLD
#define IGNORE MPI_STATUS_IGNORE

enum { LARGE = 1 << 16, HUGE_COUNT = 1 << 24, TAG = 7, OTHER_TAG = 8, MANY_TAGS = 17000 };
enum { SHUFFLED_STEPS = 300, SHUFFLED_PENDING = 20 };
enum { DOZE_US = 350000, NAP_US = 2000, OVERSLEEPS = 12 };

static int rank, size, other;
static bool hangs;
static int out[LARGE], in[LARGE];
static _Thread_local int dozes_left;

/* Open MPI calls this when it has nothing to do. A rank that dozes here is as if descheduled in the
 * middle of its call, for long enough to be reported, while what it waits for is on its way. */
__attribute__((visibility("default"))) int sched_yield(void)
{
    return usleep(dozes_left > 0 && dozes_left-- ? DOZE_US : NAP_US);
}

static void put(int to, int tag)
{
    MPI_Send(out, 1, MPI_INT, to, tag, WORLD);
}

static void get(int from, int tag)
{
    MPI_Recv(in, 1, MPI_INT, from, tag, WORLD, IGNORE);
}

static MPI_Request expect(int from, int tag)
{
    static int slots[8], used;
    MPI_Request request;
    MPI_Irecv(&slots[used++ % 8], 1, MPI_INT, from, tag, WORLD, &request);
    return request;
}

/* Lets the other rank get into its call, and doze off there. */
static void dawdle(void)
{
    usleep(DOZE_US / 8);
}

/* Rank 1's half of many pairs: it sends, and is then blocked until rank 0 answers. */
static void offer(int tag)
{
    dawdle();
    put(0, tag);
    get(0, TAG);
}

static int tag_if_right(void)
{
    return hangs ? OTHER_TAG : TAG;
}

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

static void finalized(void)
{
    if (rank == 0)
        return get(1, TAG);
    dawdle();
    if (!hangs)
        put(0, TAG);
}

static int send_late(MPI_Comm comm, int key, void *value, void *context)
{
    (void)comm, (void)key, (void)value, (void)context;
    usleep(2 * DOZE_US);
    put(0, tag_if_right());
    return MPI_SUCCESS;
}

/* Libraries clean up so, from inside MPI_Finalize. */
static void sends_in_finalize(void)
{
    int key;
    if (rank == 0)
        return get(1, TAG);
    MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, send_late, &key, NULL);
    MPI_Comm_set_attr(MPI_COMM_SELF, key, NULL);
}

/* Rank 0 computes until its standard input ends; the others depend on it, or on each other. */
static void computing(void)
{
    if (rank == 0) {
        while (getchar() != EOF)
            continue;
        return put(1, TAG);
    }
    get(hangs ? 3 - rank : rank - 1, TAG);
    if (rank == 1)
        put(2, TAG);
}

static void *put_late(void *unused)
{
    usleep(2 * DOZE_US);
    put(other, TAG);
    return unused;
}

/* Not one of a pair: both ranks receive first, and other threads send. */
static void threads(void)
{
    pthread_t sender;
    pthread_create(&sender, NULL, put_late, NULL);
    get(other, TAG);
    pthread_join(sender, NULL);
}

/* Nor this: the results of calls that fail are the program's to see. */
static void errors(void)
{
    MPI_Comm_set_errhandler(WORLD, MPI_ERRORS_RETURN);
    MPI_Request requests[] = {expect(other, TAG), expect(other, OTHER_TAG)};
    MPI_Status statuses[2];
    MPI_Send(out, 2, MPI_INT, other, TAG, WORLD);
    if (MPI_Waitall(2, requests, statuses) != MPI_ERR_IN_STATUS ||
        statuses[0].MPI_ERROR != MPI_ERR_TRUNCATE || statuses[1].MPI_ERROR != MPI_ERR_PENDING ||
        MPI_Send(out, 1, MPI_INT, size, TAG, WORLD) != MPI_ERR_RANK)
        MPI_Abort(WORLD, 9);
}

#define CASE(name)                                                                                 \
    {                                                                                              \
#name, name                                                                                \
    }
static const struct {
    const char *name;
    void (*run)(void);
} cases[] = {
    CASE(receive_first),
    CASE(wrong_tag),
    CASE(send_first),
    CASE(eager_limit),
    CASE(huge_transfer),
    CASE(synchronous),
    CASE(synchronous_to_wildcard),
    CASE(buffered),
    CASE(nonblocking_send),
    CASE(nonblocking_receive),
    CASE(persistent),
    CASE(persistent_synchronous),
    CASE(sendrecv),
    CASE(probe),
    CASE(matched_probe),
    CASE(waitall),
    CASE(waitany),
    CASE(waitsome),
    CASE(tested),
    CASE(cancelled),
    CASE(any_source),
    CASE(any_tag),
    CASE(null_process),
    CASE(to_itself),
    CASE(many_tags),
    CASE(barrier),
    CASE(different_collectives),
    CASE(broadcast),
    CASE(wrong_root),
    CASE(reduce),
    CASE(gather_varying),
    CASE(scan),
    CASE(nonblocking_collective),
    CASE(duplicated),
    CASE(split),
    CASE(every_constructor),
    CASE(every_collective),
    CASE(shuffled),
    CASE(finalized),
    CASE(sends_in_finalize),
    CASE(computing),
    CASE(threads),
    CASE(errors),
};

int main(int argc, char **argv)
{
    size_t chosen = 0, count = sizeof cases / sizeof *cases;
    while (argc == 3 && chosen < count && strcmp(cases[chosen].name, argv[1]) != 0)
        chosen++;
    if (argc != 3 || chosen == count)
        return 2;
    int provided;
    MPI_Init_thread(NULL, NULL,
                    cases[chosen].run == threads ? MPI_THREAD_MULTIPLE : MPI_THREAD_SINGLE,
                    &provided);
    MPI_Comm_rank(WORLD, &rank);
    MPI_Comm_size(WORLD, &size);
    other = 1 - rank;
    hangs = strcmp(argv[2], "hangs") == 0;
    MPI_Barrier(WORLD);
    dozes_left = hangs || cases[chosen].run == shuffled ? 0 : OVERSLEEPS;
    cases[chosen].run();
    MPI_Finalize();
    printf("rank %d has ended\n", rank);
    return 0;
}
