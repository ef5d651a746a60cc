/*
 * The agent's side of the conversation with the server (docs/protocol.md). Frames and the time go
 * in. Out come frames in `out`, which the shell sends and then empties, and one effect for the
 * shell to act on. All calls come from one thread.
 */
#ifndef AGENTS_CORE_SESSION_H
#define AGENTS_CORE_SESSION_H

#include "agents/core/process.h"

/* What the session needs from the shell to close streams. Each may be NULL. */
struct session_shell {
    void *context;
    void (*lock_stream)(struct inbound *inbound);
    void (*unlock_stream)(struct inbound *inbound);
    /* Calls `visit` with the stamp of each managed message that has arrived and is not accepted. */
    void (*visit_inbox)(void *context, uint32_t stream,
                        void (*visit)(struct wire_span stamp, void *argument), void *argument);
};

struct session {
    struct process *process;
    struct session_shell shell;
    struct wire_writer out;
    uint64_t notices; /* For HELLO; the shell sets it. */

    bool joined;
    struct wire_welcome terms;
    uint64_t started;   /* The START that awaits its report, or 0. */
    uint64_t reported;  /* The last epoch whose report was handed over. */
    uint64_t requested; /* The last epoch asked for on this connection. */

    struct wire_collect *collects;
    size_t collect_count;
    size_t collects_closed; /* So many, from the first, are known to have closed. */
    uint64_t collect_epoch;
    uint64_t collect_deadline_ms;
};

struct session_effect {
    enum {
        SESSION_NOTHING,
        SESSION_JOINED,
        SESSION_PARKED,   /* With `reason`. Stay connected. */
        SESSION_BROKEN,   /* With `reason`. Disconnect, and try again later. */
        SESSION_REFUSED,  /* Likewise, but the server said so. */
        SESSION_CUT,      /* Pass `entries` to session_fence(), cut `started`, offer the report. */
        SESSION_COLLECT,  /* Call session_collect() until it returns false. */
        SESSION_RETIRE,   /* Pass `entries` to process_retire(). */
        SESSION_FAREWELL, /* The LEAVE has arrived. */
        SESSION_NOTICE,   /* A verdict: `entries` is the whole frame. */
        SESSION_RECALL,   /* Have the tracer append its answer to `out`. */
    } type;
    struct wire_span reason; /* Both borrow from the frame. */
    struct wire_span entries;
    struct recall recall;
};

void session_init(struct session *session, struct process *process,
                  const struct session_shell *shell);
void session_free(struct session *session);

void session_connected(struct session *session, const char *application, const char *name,
                       const char *token);
void session_disconnected(struct session *session);

/* `frame` is a type and its fields. */
struct session_effect session_receive(struct session *session, struct wire_span frame,
                                      uint64_t now_ms);

/* Takes the fences of a START. It is a registry call. If the cut was made too early for them, it
 * asks for a new round, and `started` becomes 0. */
void session_fence(struct session *session, struct wire_span entries);

/* Offers the report of the latest cut. Returns true if the shell should send it now, after `out`.
 * Otherwise the shell keeps it, and offers it again after the next SESSION_CUT. */
bool session_offer(struct session *session, uint64_t epoch);

/* Asks for the next round. */
void session_request(struct session *session);

/* Answers the COLLECT if every stream has closed or the time is up. Returns whether it is still
 * waiting. It is a registry call, and no managed message may be accepted during it. */
bool session_collect(struct session *session, uint64_t now_ms);

#endif
