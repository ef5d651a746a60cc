/* Pairs about a rank's life apart from its messages. */
#include "pairs.h"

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

const struct pair life_pairs[] = {
    PAIR(finalized), PAIR(sends_in_finalize), PAIR(computing), PAIR(threads), PAIR(errors), {0}};
