/* usage: mpi_pairs NAME hangs|ends */
#include "pairs.h"

#include <sched.h>

int rank, size, other;
bool hangs;
int out[LARGE], in[LARGE];
_Thread_local int dozes_left;

/* Open MPI calls this when it has nothing to do. A rank that dozes here is as if descheduled in the
 * middle of its call, for long enough to be reported, while what it waits for is on its way. */
__attribute__((visibility("default"))) int sched_yield(void)
{
    return usleep(dozes_left > 0 && dozes_left-- ? DOZE_US : NAP_US);
}

void put(int to, int tag)
{
    MPI_Send(out, 1, MPI_INT, to, tag, WORLD);
}

void get(int from, int tag)
{
    MPI_Recv(in, 1, MPI_INT, from, tag, WORLD, IGNORE);
}

MPI_Request expect(int from, int tag)
{
    static int slots[8], used;
    MPI_Request request;
    MPI_Irecv(&slots[used++ % 8], 1, MPI_INT, from, tag, WORLD, &request);
    return request;
}

void dawdle(void)
{
    usleep(DOZE_US / 8);
}

void offer(int tag)
{
    dawdle();
    put(0, tag);
    get(0, TAG);
}

int tag_if_right(void)
{
    return hangs ? OTHER_TAG : TAG;
}

static const struct pair *find_pair(const char *name)
{
    const struct pair *tables[] = {message_pairs, request_pairs, collective_pairs, life_pairs};
    for (size_t i = 0; i < sizeof tables / sizeof(void *); i++)
        for (const struct pair *pair = tables[i]; pair->name; pair++)
            if (strcmp(pair->name, name) == 0)
                return pair;
    return NULL;
}

int main(int argc, char **argv)
{
    const struct pair *pair = argc == 3 ? find_pair(argv[1]) : NULL;
    if (!pair)
        return 2;
    int threading = strcmp(pair->name, "threads") == 0 ? MPI_THREAD_MULTIPLE : MPI_THREAD_SINGLE;
    MPI_Init_thread(NULL, NULL, threading, &threading);
    MPI_Comm_rank(WORLD, &rank);
    MPI_Comm_size(WORLD, &size);
    other = 1 - rank;
    hangs = strcmp(argv[2], "hangs") == 0;
    MPI_Barrier(WORLD);
    dozes_left = hangs ? 0 : OVERSLEEPS;
    pair->run();
    MPI_Finalize();
    printf("rank %d has ended\n", rank);
    return 0;
}
