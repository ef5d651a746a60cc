/*
 * usage: bench_mpi ping_pong|stencil SECONDS
 * Two ranks alternate short batches through the agent with batches that go straight to the library.
 * Separate jobs differ by more than the agent costs. What the agent's threads take of the rank's
 * core is added to the watched batches.
 */
#include <dlfcn.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { ROUND_TRIPS = 500, SIDE = 512, SWEEPS = 2, MOST_BATCHES = 200000 };

struct calls {
    __typeof__(MPI_Send) *send;
    __typeof__(MPI_Recv) *receive;
    __typeof__(MPI_Isend) *start_send;
    __typeof__(MPI_Irecv) *start_receive;
    __typeof__(MPI_Waitall) *wait;
    __typeof__(MPI_Allreduce) *reduce;
};

static int rank;
static double grids[2][SIDE + 2][SIDE], took[2][MOST_BATCHES];

/* By name, since the agent stands down in a program that imports a PMPI function. */
static void *find(const char *prefix, const char *name)
{
    char symbol[32];
    snprintf(symbol, sizeof symbol, "%s_%s", prefix, name);
    return dlsym(RTLD_DEFAULT, symbol);
}

static struct calls find_calls(const char *prefix)
{
    return (struct calls){find(prefix, "Send"),    find(prefix, "Recv"),
                          find(prefix, "Isend"),   find(prefix, "Irecv"),
                          find(prefix, "Waitall"), find(prefix, "Allreduce")};
}

static double seconds(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

/* Each returns how many units of work it did. */
static int ping_pong(const struct calls *calls)
{
    double value = 0;
    for (int trip = 0; trip < ROUND_TRIPS; trip++) {
        if (rank == 0)
            calls->send(&value, 1, MPI_DOUBLE, 1, 0, MPI_COMM_WORLD);
        calls->receive(&value, 1, MPI_DOUBLE, 1 - rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        if (rank == 1)
            calls->send(&value, 1, MPI_DOUBLE, 0, 0, MPI_COMM_WORLD);
    }
    return ROUND_TRIPS;
}

static int stencil(const struct calls *calls)
{
    for (int sweep = 0; sweep < SWEEPS; sweep++) {
        double(*old)[SIDE] = grids[sweep % 2], (*next)[SIDE] = grids[1 - sweep % 2];
        MPI_Request halos[4];
        calls->start_receive(old[0], SIDE, MPI_DOUBLE, 1 - rank, 0, MPI_COMM_WORLD, &halos[0]);
        calls->start_receive(old[SIDE + 1], SIDE, MPI_DOUBLE, 1 - rank, 1, MPI_COMM_WORLD,
                             &halos[1]);
        calls->start_send(old[SIDE], SIDE, MPI_DOUBLE, 1 - rank, 0, MPI_COMM_WORLD, &halos[2]);
        calls->start_send(old[1], SIDE, MPI_DOUBLE, 1 - rank, 1, MPI_COMM_WORLD, &halos[3]);
        calls->wait(4, halos, MPI_STATUSES_IGNORE);
        for (int y = 1; y <= SIDE; y++)
            for (int x = 1; x < SIDE - 1; x++)
                next[y][x] =
                    1 + (old[y - 1][x] + old[y + 1][x] + old[y][x - 1] + old[y][x + 1]) / 4;
        double change = next[SIDE / 2][SIDE / 2] - old[SIDE / 2][SIDE / 2];
        calls->reduce(MPI_IN_PLACE, &change, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    }
    return SWEEPS;
}

static double background_seconds(void)
{
    return seconds(CLOCK_PROCESS_CPUTIME_ID) - seconds(CLOCK_THREAD_CPUTIME_ID);
}

int main(int argc, char **argv)
{
    if (argc != 3)
        return 2;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    const struct calls calls[] = {find_calls("MPI"), find_calls("PMPI")};
    if (calls[0].send == calls[1].send) {
        fputs("the agent is not preloaded\n", stderr);
        MPI_Abort(MPI_COMM_WORLD, 1);
    }
    int (*work)(const struct calls *) = strcmp(argv[1], "stencil") == 0 ? stencil : ping_pong;
    double began = seconds(CLOCK_MONOTONIC), background = background_seconds();
    int batches = 0;
    for (int more = 1; more; batches++) {
        for (int turn = 0; turn < 2; turn++) {
            int way = (turn + batches) % 2;
            double start = seconds(CLOCK_MONOTONIC);
            int units = work(&calls[way]);
            took[way][batches] = (seconds(CLOCK_MONOTONIC) - start) * 1e6 / units;
        }
        more =
            seconds(CLOCK_MONOTONIC) - began < strtod(argv[2], NULL) && batches + 1 < MOST_BATCHES;
        MPI_Bcast(&more, 1, MPI_INT, 0, MPI_COMM_WORLD);
    }
    double share = (background_seconds() - background) / (seconds(CLOCK_MONOTONIC) - began);
    for (int i = 0; rank == 0 && i < batches; i++)
        printf("watched %f\nunwatched %f\n", took[0][i] * (1 + share), took[1][i]);
    if (rank == 0)
        printf("background_percent %f\n", share * 100);
    MPI_Finalize();
    return 0;
}
