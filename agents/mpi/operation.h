/* One send, receive, probe or collective, from its start to its completion, and what it adds to the
 * counts. The parts that every message passes through are inline. */
#ifndef AGENTS_MPI_OPERATION_H
#define AGENTS_MPI_OPERATION_H

#include "agents/mpi/line.h"

enum operation_type { OPERATION_SEND, OPERATION_RECEIVE, OPERATION_PROBE, OPERATION_COLLECTIVE };

/* Who must act before an operation can complete, in any run. */
enum needs {
    NEEDS_NOTHING,
    NEEDS_PEER, /* Or the root. */
    NEEDS_EVERYONE,
    NEEDS_ANYONE,
    NEEDS_LOWER_RANKS,
};

struct operation {
    enum operation_type type;
    enum needs needs;
    struct origin origin;
    struct communicator *communicator;
    int peer; /* Or the root, if `rooted`. */
    int tag;
    struct line *line;
    uint64_t ordinal; /* Among its like on the line, from 1. */
    uint64_t bytes;   /* Of a send. */

    uint64_t collective_key;
    /* The program's array, or NULL. Only the members with a count above 0 are needed. */
    const int *counts;
    bool rooted;
    bool persistent;
    bool started;
    bool cancel_asked;
};

struct dependence {
    enum needs needs;
    bool rooted;
    int root;
    const int *counts;
};

/* A blocking collective. */
struct gathering {
    struct operation operation;
    struct operation *operations[1];
    struct blocking_call call;
};

static inline uint64_t bytes_of(int count, MPI_Datatype type)
{
    int size = 0;
    if (count > 0 && type != MPI_DATATYPE_NULL)
        PMPI_Type_size(type, &size);
    return size > 0 ? (uint64_t)count * (uint64_t)size : 0;
}

/* False if it is not watched, involves MPI_PROC_NULL, or has a peer that MPI will refuse. */
static inline bool operation_prepare(struct operation *operation, enum operation_type type,
                                     MPI_Comm handle, int peer, int tag, struct origin origin)
{
    struct communicator *communicator = communicator_find(handle);
    bool sends = type == OPERATION_SEND;
    if (!communicator || peer >= communicator->size ||
        (peer < 0 && (sends || peer != MPI_ANY_SOURCE)))
        return false;
    operation->type = type;
    operation->needs = NEEDS_PEER;
    operation->origin = origin;
    operation->communicator = communicator;
    operation->peer = peer;
    operation->tag = tag;
    operation->cancel_asked = false;
    operation->line =
        line_recalled(communicator, peer, tag,
                      sends ? &communicator->recent_send : &communicator->recent_receive);
    return operation->line != NULL;
}

/* Whether its line has one peer and one tag, and so is matched in order. */
static inline bool operation_is_exact(const struct operation *operation)
{
    return operation->line->all_tags && operation->peer != MPI_ANY_SOURCE;
}

static inline void operation_start(struct operation *operation)
{
    struct line *line = operation->line;
    if (operation->type == OPERATION_RECEIVE) {
        operation->ordinal = ++line->posted;
    } else if (operation->type == OPERATION_PROBE) {
        operation->ordinal = line->posted + 1;
    } else {
        operation->ordinal = ++line->sent;
        if (line->all_tags)
            line->all_tags->sent++;
        else
            line->untagged_sends++;
    }
}

void operation_settle_receive(struct operation *receive, const MPI_Status *status);

/* `status` is read only for a receive that is not exact, or that may have been cancelled. */
static inline void operation_complete(struct operation *operation, const MPI_Status *status)
{
    if (operation->type != OPERATION_RECEIVE)
        return;
    if (operation_is_exact(operation) && !operation->cancel_asked) {
        operation->line->completed++;
        operation->line->all_tags->completed++;
    } else {
        operation_settle_receive(operation, status);
    }
}

void operation_cancel(struct operation *operation);

/* Counts the collective as entered. False if it is not watched. */
bool operation_enter_collective(struct operation *operation, MPI_Comm handle, struct origin origin,
                                struct dependence dependence);
void gathering_begin(struct gathering *gathering, MPI_Comm handle, struct origin origin,
                     struct dependence dependence);
/* Returns `result`. */
int gathering_end(const struct gathering *gathering, int result);

/* Ties a copy of the operation to a request, until that completes or is freed. */
void request_track(MPI_Request request, const struct operation *operation, bool persistent);

#endif
