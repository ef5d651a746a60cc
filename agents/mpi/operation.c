#include "agents/mpi/operation.h"

void operation_cancel(struct operation *operation)
{
    if (operation->cancel_asked)
        return;
    operation->cancel_asked = true;
    if (operation->type == OPERATION_RECEIVE)
        operation->line->doubtful_receives++;
    else
        operation->line->doubtful_sends++;
}

void operation_settle_receive(struct operation *receive, const MPI_Status *status)
{
    struct line *line = receive->line;
    int cancelled = 0;
    if (receive->cancel_asked) {
        PMPI_Test_cancelled(status, &cancelled);
        line->doubtful_receives -= !cancelled;
    }
    bool exact = operation_is_exact(receive);
    line->unposted += cancelled || !exact;
    if (cancelled)
        return;
    if (!exact) {
        line = line_between(receive->communicator, status->MPI_SOURCE, status->MPI_TAG);
        if (!line)
            return;
        line->posted++;
    }
    line->completed++;
    if (line->all_tags)
        line->all_tags->completed++;
}

/* Each function is counted apart, and each root: no other call can complete it. */
bool operation_enter_collective(struct operation *operation, MPI_Comm handle, struct origin origin,
                                struct dependence dependence)
{
    struct communicator *communicator = communicator_find(handle);
    if (!communicator || dependence.root < 0 || dependence.root >= communicator->size)
        return false;
    uint64_t name = (uint64_t)dependence.root;
    for (const char *letter = origin.function; *letter; letter++)
        name = name * 1000003 + (unsigned char)*letter;
    uint64_t key = mix(~communicator->id, name);
    struct line *line = line_open(key);
    if (!line)
        return false;
    *operation = (struct operation){
        .type = OPERATION_COLLECTIVE,
        .needs = communicator->size > 1 ? dependence.needs : NEEDS_NOTHING,
        .origin = origin,
        .communicator = communicator,
        .peer = dependence.root,
        .line = line,
        .ordinal = ++line->sent,
        .collective_key = key,
        .counts = dependence.counts,
        .rooted = dependence.rooted,
    };
    return true;
}

void gathering_begin(struct gathering *gathering, MPI_Comm handle, struct origin origin,
                     struct dependence dependence)
{
    gathering->call.count = 0;
    if (!operation_enter_collective(&gathering->operation, handle, origin, dependence))
        return;
    gathering->operations[0] = &gathering->operation;
    gathering->call = (struct blocking_call){origin, gathering->operations, 1, false};
    rank_block(&gathering->call);
}

int gathering_end(const struct gathering *gathering, int result)
{
    if (gathering->call.count > 0) {
        rank_unblock();
        rank_succeeded(result);
    }
    return result;
}
