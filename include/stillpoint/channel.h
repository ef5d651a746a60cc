/*
 * Managed channels: ordered, flow-controlled messages between processes, with the stamps, markers
 * and waits done for you. A channel goes one way, and all that reaches a process goes to its one
 * inbox. docs/channels.md walks through it.
 *
 * The conventions of <stillpoint/agent.h> hold, except that with a NULL or closed agent, or one
 * inherited through fork(), nothing is sent or received: calls return STILL_ECLOSED.
 */
#ifndef STILLPOINT_CHANNEL_H
#define STILLPOINT_CHANNEL_H

#include <stillpoint/agent.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Room for any address that still_listen() reports. */
#define STILL_ADDRESS_SIZE 80

/* Lets other processes of the application open channels to this one, at HOST:PORT. Port 0 takes a
 * free port. `bound` may be NULL; otherwise it gets the address in numbers. Looking up a host name
 * blocks the caller. */
STILL_API int still_listen(still_agent *agent, const char *address, char bound[STILL_ADDRESS_SIZE]);

/* ---- Sending ---- */

typedef struct still_channel still_channel;

typedef struct still_channel_options {
    unsigned version;
    /* The channel is full while this many messages (default 4096), or this many bytes (default
     * 4 MiB), have been sent and not yet received. */
    unsigned window;
    size_t window_bytes;
    /* A send that would wait returns STILL_EAGAIN instead. */
    bool nonblocking;
} still_channel_options;

/* Opens a channel to the process `to`, which listens at `address`. It returns at once, and
 * connects and reconnects in the background. A channel to this process needs no address. `options`
 * may be NULL. On failure *channel is NULL, which every function accepts. */
STILL_API int still_channel_open(still_agent *agent, const char *to, const char *address,
                                 const still_channel_options *options, still_channel **channel);

/* Gives up the handle, which no thread may be using or use again. What is queued is still
 * delivered, in the background and for a bounded time. */
STILL_API void still_channel_close(still_channel *channel);

/* Copies a message into the channel, waiting while it is full. Inside a step it overdraws instead,
 * by up to a second window, and still_step_end() does the waiting. Amounts and references need an
 * open step. `cargo` may be NULL. STILL_EPEER: the receiver has closed its agent; sends work again
 * once a process of that name answers. STILL_EVICTIM: the wait was aborted, and nothing was sent.
 */
STILL_API int still_send_at(still_channel *channel, const void *data, size_t size,
                            const still_cargo *cargo, const char *where);

/* How many messages went to a receiver that left or was replaced, and are not known to have been
 * received. They are not sent again. */
STILL_API uint64_t still_channel_lost(still_channel *channel);

#define still_send(channel, ...) still_send_at(channel, __VA_ARGS__, STILL_HERE)

/* ---- Receiving ---- */

/* Zero it, receive into it any number of times, and free it. Its pointers last until the next
 * receive into it, even past the agent's end. */
typedef struct still_message {
    unsigned version;
    const char *from;
    const char *kind; /* "" if it has none. */
    void *data;       /* Aligned for any type, and followed by a zero byte. */
    size_t size;
    size_t capacity; /* The library's own. */
} still_message;

STILL_API void still_message_free(still_message *message);

typedef struct still_receive_options {
    unsigned version;
    const char *from;    /* Only a message from this process. */
    const char *kind;    /* Only a message of this kind. */
    const char *group;   /* With `from`, a promise: only a task of this group can send it. */
    unsigned timeout_ms; /* Then STILL_ETIMEDOUT. Default: wait for ever. */
    bool nonblocking;    /* STILL_EAGAIN rather than wait. */
} still_receive_options;

/* Takes the oldest matching message of a channel; channels take turns. While it blocks, the task
 * waits for `from`, or is idle if there is none and no timeout. `options` may be NULL.
 * STILL_EPEER: `from` has closed its agent or been replaced, and none of its messages match.
 * STILL_EVICTIM: the wait was aborted to break a deadlock.
 * STILL_ENOSTEP: the message has amounts or references, and stays in the inbox. */
STILL_API int still_receive_at(still_agent *agent, const still_receive_options *options,
                               still_message *message, const char *where);

/* Waits outside a step, then begins one and receives. On success, apply the message and call
 * still_step_end(). */
STILL_API int still_step_receive_at(still_agent *agent, const still_receive_options *options,
                                    still_message *message, const char *where);

/* Sends a request of the kind `kind`, then receives a message of the kind `reply_kind` from the
 * same process, which answers on a channel of its own. Either kind may be NULL. Threads that call
 * one process at the same time need a reply kind each. */
STILL_API int still_call_at(still_channel *channel, const char *kind, const void *data, size_t size,
                            const char *reply_kind, still_message *reply, const char *where);

#define still_receive(agent, ...) still_receive_at(agent, __VA_ARGS__, STILL_HERE)
#define still_step_receive(agent, ...) still_step_receive_at(agent, __VA_ARGS__, STILL_HERE)
#define still_call(channel, ...) still_call_at(channel, __VA_ARGS__, STILL_HERE)

/* While the calling thread is blocked in a send, a receive or still_step_end(), `function` runs on
 * it every 50 ms, with no lock held. If it returns true the wait ends, and a send or receive fails
 * with STILL_ECANCELED. Unlike a short timeout, this leaves the wait as it was declared, so a
 * deadlock is still found. It is for signals, such as an interpreter's Ctrl-C. NULL removes it. */
STILL_API void still_interrupt_when(bool (*function)(void *context), void *context);

/* A descriptor for your own event loop. It is readable while the inbox has a message, when a
 * channel that said STILL_EAGAIN has room, and once the agent closes. Then receive with
 * `nonblocking` until STILL_EAGAIN, and after that retry your sends. Do not read or close it: it
 * lasts until still_agent_free(). */
STILL_API int still_inbox_descriptor(still_agent *agent);

#ifdef __cplusplus
}
#endif

#endif
