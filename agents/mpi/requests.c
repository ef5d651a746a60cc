/* The wrappers that start, complete, cancel and free requests. A request that is not in the table
 * is one that can complete at any time, for all we know. */
#include <stdlib.h>

#include "agents/mpi/limits.h"
#include "agents/mpi/operation.h"

enum { BATCH_ON_STACK = 16 };

/* The requests of one call, as they were before it: completing a request erases its handle. */
struct batch {
    int count;
    MPI_Request *handles;
    struct operation **pending;
    MPI_Status *statuses; /* The program's, or ours if it ignores them. */
    struct blocking_call call;
    void *heap;
    MPI_Request few_handles[BATCH_ON_STACK];
    struct operation *few_pending[BATCH_ON_STACK];
    MPI_Status few_statuses[BATCH_ON_STACK];
};

static struct operation *find(MPI_Request request)
{
    return rank_is_watched() ? map_find(&this_rank.requests, (uintptr_t)request) : NULL;
}

void request_track(MPI_Request request, const struct operation *operation, bool persistent)
{
    if (this_rank.requests.count == LIMIT_MPI_REQUESTS) {
        rank_give_up("it has more requests than LIMIT_MPI_REQUESTS allows");
        return;
    }
    struct operation *copy = malloc(sizeof *copy);
    if (!copy || !map_add(&this_rank.requests, (uintptr_t)request, copy)) {
        free(copy);
        rank_give_up("it could not keep track of a request");
        return;
    }
    *copy = *operation;
    copy->persistent = persistent;
    copy->started = !persistent;
    copy->communicator->references++;
}

static void untrack(MPI_Request request, struct operation *operation)
{
    map_remove(&this_rank.requests, (uintptr_t)request);
    communicator_release(operation->communicator);
    free(operation);
}

static void complete(MPI_Request request, const MPI_Status *status)
{
    struct operation *operation = find(request);
    if (!operation || !operation->started)
        return;
    operation_complete(operation, status);
    operation->started = false;
    if (!operation->persistent)
        untrack(request, operation);
}

static int start(MPI_Request *request)
{
    MPI_Request before = *request;
    int result = PMPI_Start(request);
    struct operation *operation = rank_succeeded(result) ? find(before) : NULL;
    /* Open MPI gives a buffered send a new handle while its last message is still going out. */
    if (operation && *request != before) {
        request_track(*request, operation, true);
        untrack(before, operation);
        operation = find(*request);
    }
    if (operation) {
        operation->started = true;
        operation->cancel_asked = false;
        operation_start(operation);
    }
    return result;
}

int MPI_Start(MPI_Request *request)
{
    return rank_is_watched() && request ? start(request) : PMPI_Start(request);
}

/* MPI may start them in any order. One at a time, the counts know which it was. */
int MPI_Startall(int count, MPI_Request requests[])
{
    if (!rank_is_watched() || count <= 0 || !requests)
        return PMPI_Startall(count, requests);
    int result = MPI_SUCCESS;
    for (int i = 0; result == MPI_SUCCESS && i < count; i++)
        result = start(&requests[i]);
    return result;
}

int MPI_Cancel(MPI_Request *request)
{
    struct operation *operation = request ? find(*request) : NULL;
    if (operation && operation->started)
        operation_cancel(operation);
#ifndef OPEN_MPI
    /* It may be a small send, which later sends of its tag would go on counting. Open MPI never
     * cancels a send. */
    if (!operation && this_rank.watched)
        rank_give_up("it has cancelled a request that is not watched");
#endif
    return PMPI_Cancel(request);
}

int MPI_Request_free(MPI_Request *request)
{
    struct operation *operation = request ? find(*request) : NULL;
    if (operation)
        untrack(*request, operation);
    return PMPI_Request_free(request);
}

static int wait_for(MPI_Request *request, MPI_Status *status, struct origin origin)
{
    struct operation *operation = request ? find(*request) : NULL;
    if (!operation || !operation->started)
        return PMPI_Wait(request, status);
    MPI_Request handle = *request;
    MPI_Status own;
    status = status == MPI_STATUS_IGNORE ? &own : status;
    const struct blocking_call call = {origin, &operation, 1, false};
    rank_block(&call);
    int result = PMPI_Wait(request, status);
    rank_unblock();
    if (rank_succeeded(result))
        complete(handle, status);
    return result;
}

int MPI_Wait(MPI_Request *request, MPI_Status *status)
{
    return wait_for(request, status, HERE);
}

/* The standard defines it as a wait for each, in any order. Done so, it shows which request is
 * outstanding, and which messages the wildcards before it have taken. */
int MPI_Waitall(int count, MPI_Request requests[], MPI_Status statuses[])
{
    if (!rank_is_watched() || count <= 0 || !requests)
        return PMPI_Waitall(count, requests, statuses);
    bool ignored = statuses == MPI_STATUSES_IGNORE;
    for (int i = 0; i < count; i++) {
        int result = wait_for(&requests[i], ignored ? MPI_STATUS_IGNORE : &statuses[i], HERE);
        if (result == MPI_SUCCESS)
            continue;
        for (int other = 0; other < count; other++) {
            MPI_Status *status = ignored ? MPI_STATUS_IGNORE : &statuses[other];
            int error = other == i ? result : MPI_SUCCESS, done = 1;
            if (other > i)
                error = MPI_Test(&requests[other], &done, status);
            if (!ignored)
                status->MPI_ERROR = done ? error : MPI_ERR_PENDING;
        }
        return MPI_ERR_IN_STATUS;
    }
    return MPI_SUCCESS;
}

/* False if the call should simply be passed on. `statuses` is NULL if the program ignores them. */
static bool batch_open(struct batch *batch, int count, const MPI_Request requests[],
                       MPI_Status *statuses)
{
    if (!rank_is_watched() || count <= 0 || !requests || this_rank.requests.count == 0)
        return false;
    size_t size = (size_t)count;
    batch->count = count;
    batch->heap = NULL;
    batch->pending = batch->few_pending;
    batch->handles = batch->few_handles;
    batch->statuses = batch->few_statuses;
    if (size > BATCH_ON_STACK) {
        batch->heap = malloc(size * (sizeof(void *) + sizeof(MPI_Request) + sizeof(MPI_Status)));
        if (!batch->heap) {
            rank_give_up("memory has run out");
            return false;
        }
        batch->pending = batch->heap;
        batch->handles = (MPI_Request *)(batch->pending + size);
        batch->statuses = (MPI_Status *)(batch->handles + size);
    }
    if (statuses)
        batch->statuses = statuses;
    for (int i = 0; i < count; i++)
        batch->handles[i] = requests[i];
    return true;
}

static void batch_block(struct batch *batch, struct origin origin)
{
    batch->call = (struct blocking_call){origin, batch->pending, 0, true};
    for (int i = 0; i < batch->count; i++) {
        struct operation *operation = find(batch->handles[i]);
        if (!operation && batch->handles[i] != MPI_REQUEST_NULL)
            return;
        if (operation && operation->started)
            batch->pending[batch->call.count++] = operation;
    }
    rank_block(&batch->call);
}

/* `indices` names the `count` requests that are complete, or is NULL for the first `count`. */
static int batch_close(struct batch *batch, int result, int count, const int indices[])
{
    rank_unblock();
    for (int i = 0; rank_succeeded(result) && i < count; i++) {
        int index = indices ? indices[i] : i;
        if (index >= 0 && index < batch->count)
            complete(batch->handles[index], &batch->statuses[i]);
    }
    free(batch->heap);
    return result;
}

static MPI_Status *one_wanted(MPI_Status *status)
{
    return status == MPI_STATUS_IGNORE ? NULL : status;
}

static MPI_Status *all_wanted(MPI_Status *statuses)
{
    return statuses == MPI_STATUSES_IGNORE ? NULL : statuses;
}

static int number_done(int result, const int *count)
{
    return result == MPI_SUCCESS && *count != MPI_UNDEFINED ? *count : 0;
}

int MPI_Waitany(int count, MPI_Request requests[], int *index, MPI_Status *status)
{
    struct batch batch;
    if (!batch_open(&batch, count, requests, one_wanted(status)))
        return PMPI_Waitany(count, requests, index, status);
    batch_block(&batch, HERE);
    return batch_close(&batch, PMPI_Waitany(count, requests, index, batch.statuses), 1, index);
}

int MPI_Waitsome(int count, MPI_Request requests[], int *done, int indices[], MPI_Status statuses[])
{
    struct batch batch;
    if (!batch_open(&batch, count, requests, all_wanted(statuses)))
        return PMPI_Waitsome(count, requests, done, indices, statuses);
    batch_block(&batch, HERE);
    int result = PMPI_Waitsome(count, requests, done, indices, batch.statuses);
    return batch_close(&batch, result, number_done(result, done), indices);
}

int MPI_Test(MPI_Request *request, int *done, MPI_Status *status)
{
    struct batch batch;
    if (!batch_open(&batch, 1, request, one_wanted(status)))
        return PMPI_Test(request, done, status);
    int result = PMPI_Test(request, done, batch.statuses);
    return batch_close(&batch, result, number_done(result, done) != 0, NULL);
}

int MPI_Testall(int count, MPI_Request requests[], int *done, MPI_Status statuses[])
{
    struct batch batch;
    if (!batch_open(&batch, count, requests, all_wanted(statuses)))
        return PMPI_Testall(count, requests, done, statuses);
    int result = PMPI_Testall(count, requests, done, batch.statuses);
    return batch_close(&batch, result, number_done(result, done) ? count : 0, NULL);
}

int MPI_Testany(int count, MPI_Request requests[], int *index, int *done, MPI_Status *status)
{
    struct batch batch;
    if (!batch_open(&batch, count, requests, one_wanted(status)))
        return PMPI_Testany(count, requests, index, done, status);
    int result = PMPI_Testany(count, requests, index, done, batch.statuses);
    return batch_close(&batch, result, number_done(result, done) != 0, index);
}

int MPI_Testsome(int count, MPI_Request requests[], int *done, int indices[], MPI_Status statuses[])
{
    struct batch batch;
    if (!batch_open(&batch, count, requests, all_wanted(statuses)))
        return PMPI_Testsome(count, requests, done, indices, statuses);
    int result = PMPI_Testsome(count, requests, done, indices, batch.statuses);
    return batch_close(&batch, result, number_done(result, done), indices);
}
