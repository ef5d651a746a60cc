/* Both ranks seem to receive first, but rank 1 has sent as Fortran's bindings do: through PMPI. */
#include <mpi.h>
#include <sched.h>
#include <unistd.h>

enum { DOZE_US = 700000, NAP_US = 2000 };

static int dozes_left;

/* See pairs.c. */
__attribute__((visibility("default"))) int sched_yield(void)
{
    return usleep(dozes_left > 0 && dozes_left-- ? DOZE_US : NAP_US);
}

int main(void)
{
    int rank, value = 0;
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Barrier(MPI_COMM_WORLD);
    dozes_left = 1;
    if (rank == 1) {
        usleep(DOZE_US / 8);
        PMPI_Send(&value, 1, MPI_INT, 0, 0, MPI_COMM_WORLD);
    }
    MPI_Recv(&value, 1, MPI_INT, 1 - rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    if (rank == 0)
        MPI_Send(&value, 1, MPI_INT, 1, 0, MPI_COMM_WORLD);
    MPI_Finalize();
    return 0;
}
