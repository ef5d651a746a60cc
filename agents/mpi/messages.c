/* The wrappers of sends, receives and probes. */
#include "agents/mpi/operation.h"

#define INLINE static inline __attribute__((always_inline))

/* Buffered and ready sends never wait for their receive. */
enum mode { STANDARD, SYNCHRONOUS, LOCAL };

typedef int send_function(const void *, int, MPI_Datatype, int, int, MPI_Comm);
typedef int request_function(const void *, int, MPI_Datatype, int, int, MPI_Comm, MPI_Request *);

INLINE bool prepare_send(struct operation *send, enum mode mode, int count, MPI_Datatype type,
                         int peer, int tag, MPI_Comm comm, struct origin origin)
{
    if (!operation_prepare(send, OPERATION_SEND, comm, peer, tag, origin))
        return false;
    send->bytes = bytes_of(count, type);
    if (mode == LOCAL || (mode == STANDARD && send->bytes < this_rank.rendezvous_bytes))
        send->needs = NEEDS_NOTHING;
    return true;
}

INLINE int send_now(send_function *function, enum mode mode, const void *buffer, int count,
                    MPI_Datatype type, int peer, int tag, MPI_Comm comm, struct origin origin)
{
    struct operation send, *operations[] = {&send};
    if (!prepare_send(&send, mode, count, type, peer, tag, comm, origin))
        return function(buffer, count, type, peer, tag, comm);
    const struct blocking_call call = {origin, operations, 1, false};
    operation_start(&send);
    rank_block(&call);
    int result = function(buffer, count, type, peer, tag, comm);
    rank_unblock();
    rank_succeeded(result);
    return result;
}

INLINE int send_later(request_function *function, enum mode mode, bool persistent,
                      const void *buffer, int count, MPI_Datatype type, int peer, int tag,
                      MPI_Comm comm, MPI_Request *request, struct origin origin)
{
    struct operation send;
    int result = function(buffer, count, type, peer, tag, comm, request);
    if (!rank_succeeded(result) || !prepare_send(&send, mode, count, type, peer, tag, comm, origin))
        return result;
    if (!persistent)
        operation_start(&send);
    /* Sends that are complete at once may all get the same request. */
    if (persistent || send.needs != NEEDS_NOTHING)
        request_track(*request, &send, persistent);
    return result;
}

#define SEND(name, mode)                                                                           \
    int name(const void *buffer, int count, MPI_Datatype type, int peer, int tag, MPI_Comm comm)   \
    {                                                                                              \
        return send_now(P##name, mode, buffer, count, type, peer, tag, comm, HERE);                \
    }

#define SEND_LATER(name, mode, persistent)                                                         \
    int name(const void *buffer, int count, MPI_Datatype type, int peer, int tag, MPI_Comm comm,   \
             MPI_Request *request)                                                                 \
    {                                                                                              \
        return send_later(P##name, mode, persistent, buffer, count, type, peer, tag, comm,         \
                          request, HERE);                                                          \
    }

SEND(MPI_Ssend, SYNCHRONOUS)
SEND(MPI_Bsend, LOCAL)
SEND(MPI_Rsend, LOCAL)
SEND_LATER(MPI_Isend, STANDARD, false)
SEND_LATER(MPI_Issend, SYNCHRONOUS, false)
SEND_LATER(MPI_Ibsend, LOCAL, false)
SEND_LATER(MPI_Irsend, LOCAL, false)
SEND_LATER(MPI_Send_init, STANDARD, true)
SEND_LATER(MPI_Ssend_init, SYNCHRONOUS, true)
SEND_LATER(MPI_Bsend_init, LOCAL, true)
SEND_LATER(MPI_Rsend_init, LOCAL, true)

/* A small message is counted once it is on its way, which keeps that work out of its latency. */
int MPI_Send(const void *buffer, int count, MPI_Datatype type, int peer, int tag, MPI_Comm comm)
{
    if (this_rank.watched && bytes_of(count, type) >= this_rank.rendezvous_bytes)
        return send_now(PMPI_Send, STANDARD, buffer, count, type, peer, tag, comm, HERE);
    struct operation send;
    int result = PMPI_Send(buffer, count, type, peer, tag, comm);
    if (rank_succeeded(result) && operation_prepare(&send, OPERATION_SEND, comm, peer, tag, HERE))
        operation_start(&send);
    return result;
}

/* A blocking call that takes or probes a message, and may send one too. */
struct exchange {
    struct operation receive;
    struct operation send;
    struct operation *operations[2];
    struct blocking_call call;
    bool receives;
    MPI_Status status;
};

/* Returns the status to pass on. */
INLINE MPI_Status *exchange_begin(struct exchange *exchange, enum operation_type type, bool sends,
                                  int peer, int tag, MPI_Comm comm, MPI_Status *status,
                                  struct origin origin)
{
    size_t count = 0;
    exchange->receives = operation_prepare(&exchange->receive, type, comm, peer, tag, origin);
    if (exchange->receives) {
        operation_start(exchange->operations[count++] = &exchange->receive);
        if (status == MPI_STATUS_IGNORE && !operation_is_exact(&exchange->receive))
            status = &exchange->status;
    }
    if (sends)
        operation_start(exchange->operations[count++] = &exchange->send);
    exchange->call = (struct blocking_call){origin, exchange->operations, count, false};
    if (count > 0)
        rank_block(&exchange->call);
    return status;
}

INLINE int exchange_end(struct exchange *exchange, int result, const MPI_Status *status)
{
    if (exchange->call.count == 0)
        return result;
    rank_unblock();
    if (rank_succeeded(result) && exchange->receives)
        operation_complete(&exchange->receive, status);
    return result;
}

int MPI_Recv(void *buffer, int count, MPI_Datatype type, int peer, int tag, MPI_Comm comm,
             MPI_Status *status)
{
    struct exchange exchange;
    status = exchange_begin(&exchange, OPERATION_RECEIVE, false, peer, tag, comm, status, HERE);
    return exchange_end(&exchange, PMPI_Recv(buffer, count, type, peer, tag, comm, status), status);
}

int MPI_Probe(int peer, int tag, MPI_Comm comm, MPI_Status *status)
{
    struct exchange exchange;
    status = exchange_begin(&exchange, OPERATION_PROBE, false, peer, tag, comm, status, HERE);
    return exchange_end(&exchange, PMPI_Probe(peer, tag, comm, status), status);
}

/* A matched probe takes its message out of every other receive's reach, so it counts as one. */
int MPI_Mprobe(int peer, int tag, MPI_Comm comm, MPI_Message *message, MPI_Status *status)
{
    struct exchange exchange;
    status = exchange_begin(&exchange, OPERATION_RECEIVE, false, peer, tag, comm, status, HERE);
    return exchange_end(&exchange, PMPI_Mprobe(peer, tag, comm, message, status), status);
}

int MPI_Improbe(int peer, int tag, MPI_Comm comm, int *found, MPI_Message *message,
                MPI_Status *status)
{
    struct operation receive;
    MPI_Status own;
    status = status == MPI_STATUS_IGNORE ? &own : status;
    int result = PMPI_Improbe(peer, tag, comm, found, message, status);
    if (rank_succeeded(result) && *found &&
        operation_prepare(&receive, OPERATION_RECEIVE, comm, peer, tag, HERE)) {
        operation_start(&receive);
        operation_complete(&receive, status);
    }
    return result;
}

int MPI_Sendrecv(const void *out, int out_count, MPI_Datatype out_type, int to, int out_tag,
                 void *in, int in_count, MPI_Datatype in_type, int from, int in_tag, MPI_Comm comm,
                 MPI_Status *status)
{
    struct exchange exchange;
    bool sends =
        prepare_send(&exchange.send, STANDARD, out_count, out_type, to, out_tag, comm, HERE);
    status = exchange_begin(&exchange, OPERATION_RECEIVE, sends, from, in_tag, comm, status, HERE);
    int result = PMPI_Sendrecv(out, out_count, out_type, to, out_tag, in, in_count, in_type, from,
                               in_tag, comm, status);
    return exchange_end(&exchange, result, status);
}

int MPI_Sendrecv_replace(void *buffer, int count, MPI_Datatype type, int to, int out_tag, int from,
                         int in_tag, MPI_Comm comm, MPI_Status *status)
{
    struct exchange exchange;
    bool sends = prepare_send(&exchange.send, STANDARD, count, type, to, out_tag, comm, HERE);
    status = exchange_begin(&exchange, OPERATION_RECEIVE, sends, from, in_tag, comm, status, HERE);
    int result =
        PMPI_Sendrecv_replace(buffer, count, type, to, out_tag, from, in_tag, comm, status);
    return exchange_end(&exchange, result, status);
}

int MPI_Irecv(void *buffer, int count, MPI_Datatype type, int peer, int tag, MPI_Comm comm,
              MPI_Request *request)
{
    struct operation receive;
    int result = PMPI_Irecv(buffer, count, type, peer, tag, comm, request);
    if (rank_succeeded(result) &&
        operation_prepare(&receive, OPERATION_RECEIVE, comm, peer, tag, HERE)) {
        operation_start(&receive);
        request_track(*request, &receive, false);
    }
    return result;
}

int MPI_Recv_init(void *buffer, int count, MPI_Datatype type, int peer, int tag, MPI_Comm comm,
                  MPI_Request *request)
{
    struct operation receive;
    int result = PMPI_Recv_init(buffer, count, type, peer, tag, comm, request);
    if (rank_succeeded(result) &&
        operation_prepare(&receive, OPERATION_RECEIVE, comm, peer, tag, HERE))
        request_track(*request, &receive, true);
    return result;
}
