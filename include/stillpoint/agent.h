/*
 * The Stillpoint agent: link it into each process of an application, and say what the process
 * holds, waits for and sends. docs/guide.md walks through it.
 *
 * Unless a declaration says otherwise:
 * - A function may be called from any thread, but not from a signal handler.
 * - It returns 0 or a negative STILL_E* code, and changes nothing when it fails.
 * - Strings are UTF-8 and are copied. Names have 1 to STILL_NAME_MAX bytes.
 * - With a NULL or closed agent, or one inherited through fork(), it watches nothing and does no
 *   harm: still_mutex_lock() still locks, and still_stamp() makes a stamp that says nothing.
 * - Structs begin with a `version`; leave it 0. A later release adds fields only at the end, and
 *   touches them only if `version` asks for them, so a compiled program goes on working. A version
 *   that the library does not know gives STILL_EVERSION. The few structs without one never change.
 *
 * Verdicts cover what is declared. If something that the agent cannot see can end a wait, such as
 * a timer or an unmonitored socket, declare the wait with `timeout`, or leave the task active.
 */
#ifndef STILLPOINT_AGENT_H
#define STILLPOINT_AGENT_H

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <time.h>

#ifdef __cplusplus
extern "C" {
#endif

#define STILL_API __attribute__((visibility("default")))

#define STILL_NAME_MAX 1024
/* Room for a stamp with a kind and one amount. Each further amount takes at most 13 bytes, and
 * each reference its length plus 4. A flight recorder uses what room is left for its clock. */
#define STILL_STAMP_SIZE 64

#define STILL_TEXT_(line) #line
#define STILL_LINE_(line) STILL_TEXT_(line)
/* The caller's file and line, for every `where`. A `where` may be NULL. */
#define STILL_HERE __FILE__ ":" STILL_LINE_(__LINE__)

/* ---- Errors ---- */

enum {
    STILL_EINVAL = -1,
    STILL_ENOMEM = -2,
    STILL_ESYSTEM = -3,
    STILL_ECLOSED = -4,
    STILL_ENAME = -5,
    STILL_EADDRESS = -6,
    STILL_EVERSION = -7,
    STILL_ELIMIT = -8,
    STILL_ESPACE = -9,
    STILL_ENOSTEP = -10,
    STILL_ESTAMP = -11,
    STILL_EDUPLICATE = -12,
    STILL_ECOLLISION = -13,
    STILL_ENOTHELD = -14,
    STILL_ETIMEDOUT = -15,
    STILL_EAGAIN = -16,
    STILL_ECANCELED = -17,
    STILL_EPEER = -18,
    STILL_EADDRINUSE = -19,
    STILL_ECREDENTIALS = -20,
    STILL_EVICTIM = -21,
    STILL_EMOVED = -22,
    STILL_ERECORD = -23,
    STILL_EGROUP = -24
};

/* What a code means and what to do about it. The text is static. */
STILL_API const char *still_strerror(int code);

/* ---- The agent ---- */

typedef struct still_agent still_agent;
typedef struct still_record still_record;
typedef struct still_task still_task;

/* A task that was chosen to break a deadlock. A copy stays usable, but for its strings. Its version
 * is never above that of the agent's options. */
typedef struct still_victim {
    unsigned version;
    const char *name; /* Its labels, or NULL. */
    const char *txn;
    still_task *task; /* From still_task_open(), or NULL for a thread's own. */
    uint64_t id;      /* These two identify the wait. */
    uint64_t changes;
} still_victim;

typedef struct still_options {
    unsigned version;
    /* This process's name in the application, without "/". Default: $STILLPOINT_NAME, or
     * PROGRAM-PID@HOST. Give a process that is restarted the same name each time. */
    const char *name;
    /* Default: $STILLPOINT_APPLICATION, or "default". */
    const char *application;
    /* HOST:PORT; for servers that share a store, all of them, with commas between.
     * Default: $STILLPOINT_SERVER, or 127.0.0.1:7411. */
    const char *server;
    /* Reads the application's real data with still_record_*(). It first runs inside
     * still_agent_open(), where the totals it gives become the opening balances. After that it
     * runs on a thread of the agent, while no step is open. It needs no lock for data that changes
     * only inside steps, and should not block. */
    void (*record)(still_record *record, void *context);
    /* Told of changes to the connection and of rounds that gave way, on a thread of the agent.
     * It must not block. Default: lines on standard error if $STILLPOINT_LOG is set. Refusals
     * are always written, and so, by still_agent_open(), are unusable credentials and variables. */
    void (*log)(const char *message, void *context);
    void *context;
    /* How long a cut waits for open steps. Default 50. */
    unsigned step_patience_ms;
    /* How long `record` may hold up steps. Default 1000. After half of this, still_record_*()
     * return STILL_ECANCELED and the callback must return. After all of it, steps go ahead. */
    unsigned record_limit_ms;
    /* Record objects and roots only in every Nth epoch. Use the same N in every process. */
    unsigned objects_every;
    /* PEM files; see docs/security.md. Defaults: $STILLPOINT_CA, which turns TLS on;
     * $STILLPOINT_CERTIFICATE, which turns it on for managed channels too; and $STILLPOINT_KEY, or
     * the certificate's file. They are read again for new connections. */
    const char *ca;
    const char *certificate;
    const char *key;
    /* Default: $STILLPOINT_TOKEN, or what is in the file $STILLPOINT_TOKEN_FILE. */
    const char *token;

    /* Verdicts; see docs/acting.md. These run one at a time, on a thread of the agent that is not a
     * task. They may block, open steps, send, and close the agent. Arguments last for the call. */
    /* Every task of the application is idle or done, and no message is on its way. */
    void (*terminated)(void *context);
    /* Nothing can reach these objects of this process. Free them in a step, before returning. */
    void (*garbage)(const char *const *ids, size_t count, void *context);
    /* This task should give up its wait. Only if the server's config turns victims on. Once it has
     * returned, a managed send or receive that the task is in fails with STILL_EVICTIM. */
    void (*victim)(const still_victim *victim, void *context);
    /* Lets this process's tasks be victims although there is no `victim` callback. */
    bool accept_victims;

    /* The total that `balance` and still_step_stamp() are about. It needs `balance` or `record`. */
    const char *total;
    /* The program's own variable for what it holds of `total`. It is read when `record` would be,
     * and adds to what that gives. Change it only inside steps, and keep it until the agent has
     * closed. */
    const int64_t *balance;

    /* Turns the flight recorder on, with a ring of this many kilobytes: up to 16384, and 1024 is
     * usual. See docs/flight-recorder.md. Default: $STILLPOINT_FLIGHT_RECORDER_KB, or off. */
    unsigned flight_recorder_kb;
} still_options;

/* Starts an agent, and declares the calling thread as an active task. It does not wait for the
 * server: it connects, and reconnects, in the background. `options` may be NULL. On failure
 * *agent is NULL, which every function accepts. */
STILL_API int still_agent_open(still_agent **agent, const still_options *options);

/* Leaves the application: the final state goes to the server (waiting at most two seconds), and
 * calls blocked on managed channels return STILL_ECLOSED. Other threads may go on using the
 * handle, to no effect. Closing twice is harmless. A process that exits without it has crashed.
 * No verdict's callback starts afterwards; one that is running shares the two seconds. Called
 * from `record` or `log`, it returns at once and the agent leaves in the background. */
STILL_API void still_agent_close(still_agent *agent);

/* Closes the agent and frees it with all its handles, which no thread may be using or use again.
 * Not from a callback. */
STILL_API void still_agent_free(still_agent *agent);

/* The name that this process goes by. It lasts until still_agent_free(). "" for a NULL agent. */
STILL_API const char *still_agent_name(const still_agent *agent);

/* Asks for a round now. Requests for the same epoch merge. It does not wait. */
STILL_API int still_agent_snapshot(still_agent *agent);

/* Waits until the server has admitted this process; a negative timeout waits for ever. Nothing
 * requires this, but a short-lived process that is never admitted stays missing. */
STILL_API int still_agent_wait_joined(still_agent *agent, int timeout_ms);

/* ---- Steps and recorded state ---- */

/* No cut falls inside a step. Change what `record` reads only inside one, together with the stamp
 * or accept that goes with the change. Steps nest, and belong to the thread. Keep them short. */
STILL_API void still_step_begin(still_agent *agent);
STILL_API void still_step_end(still_agent *agent);

/* Declares, inside a step, that this process rightly created or destroyed part of a total. */
STILL_API int still_mint(still_agent *agent, const char *total, int64_t amount);
STILL_API int still_burn(still_agent *agent, const char *total, int64_t amount);

/* For the `record` callback alone. After any failure the sections count as unrecorded. */

/* Adds to what this process holds of a total. Call it once, or once for each account. */
STILL_API int still_record_total(still_record *record, const char *total, int64_t held);
/* Whether this epoch takes objects and roots; see `objects_every`. */
STILL_API bool still_record_wants_objects(const still_record *record);
/* An object that lives here, and the objects, here or elsewhere, that it refers to. */
STILL_API int still_record_object(still_record *record, const char *id, const char *const *refs,
                                  size_t ref_count);
/* A reference that the program itself holds. */
STILL_API int still_record_root(still_record *record, const char *id);
/* Free-form state, as JSON text. */
STILL_API int still_record_state(still_record *record, const char *json);
/* Says that the data could not be read, so that what is absent is not taken for lost. Inside
 * still_agent_open(), that then fails with STILL_ERECORD. */
STILL_API void still_record_fail(still_record *record);

/* ---- Tasks ----
 * Each thread that calls the agent is a task, active until it says otherwise, and gone when the
 * thread exits. The functions here act on the calling thread's current task. */

typedef struct still_task_labels {
    unsigned version;
    const char *name;  /* Unique in this process. */
    const char *group; /* The pool of workers that it belongs to. */
    const char *txn;   /* The transaction that it is a branch of; global to the application. */
    const char *note;  /* Free text, shown in explanations. */
} still_task_labels;

/* Sets the labels that are not NULL; "" removes a group, txn or note. */
STILL_API int still_task_label(still_agent *agent, const still_task_labels *labels);

/* Makes an active task that is not a thread: a coroutine, a transaction branch. */
STILL_API int still_task_open(still_agent *agent, const still_task_labels *labels,
                              still_task **task);
/* Makes `task` the calling thread's current task; NULL goes back to the thread's own. A task is
 * current on one thread at a time. */
STILL_API void still_task_enter(still_agent *agent, still_task *task);
/* Removes a task with its holds, and frees it. It must not be current on another thread. */
STILL_API void still_task_close(still_task *task);

typedef enum still_resource_type {
    STILL_LOCK = 1, /* The lock `name`. */
    STILL_POOL,     /* `count` (default 1) of the `size` units of the pool `name`. */
    STILL_TASK,     /* The end of this process's task `name`. */
    STILL_MESSAGE,  /* A message from the process `name`, or from any if NULL. */
    STILL_SPACE     /* Fewer than `size` messages pending from here to the process `name`. */
} still_resource_type;

/* Something to hold (a lock or a pool) or to wait for (any type). */
typedef struct still_resource {
    unsigned version;
    still_resource_type type;
    const char *name; /* Names of locks and pools are global to the application. */
    bool shared;      /* Lock: conflicts only with exclusive holds. */
    bool brief;       /* Hold, or wait for a task: not kept until its transaction commits. */
    uint64_t count;
    uint64_t size;
    const char *kind;  /* Message: only one of this kind will do. */
    const char *group; /* Message: only a task of this group can send it. */
} still_resource;

typedef struct still_wait_set {
    unsigned version;
    const still_resource *resources; /* All of one version. */
    size_t count;
    size_t need;  /* How many of them end the wait. Default: all. */
    bool timeout; /* The wait can also end by itself. */
} still_wait_set;

/* Declare a hold after acquiring, and withdraw it before releasing. Holding ends the task's wait.
 * A hold is a promise that only this task gives the resource back. If another task withdraws it,
 * that call gets STILL_ENOTHELD and this process's holds on that resource are all withdrawn. */
STILL_API int still_hold_at(still_agent *agent, const still_resource *resource, const char *where);
STILL_API int still_release(still_agent *agent, const still_resource *resource);
/* Declare a wait before blocking. It lasts until the task holds something, accepts a message, or
 * calls still_active(). After a failure the task is active. */
STILL_API int still_wait_at(still_agent *agent, const still_wait_set *wait, const char *where);
/* The task is running. */
STILL_API void still_active(still_agent *agent);
/* The task has no work until a message comes. */
STILL_API void still_idle(still_agent *agent);
/* The task will do nothing more, and never give back what it still holds. */
STILL_API void still_done(still_agent *agent);

/* Variadic, since a compound literal has commas. */
#define still_hold(agent, ...) still_hold_at(agent, __VA_ARGS__, STILL_HERE)
#define still_wait(agent, ...) still_wait_at(agent, __VA_ARGS__, STILL_HERE)

/* One-line forms, for a lock or pool that something else provides: Redis, flock(), a database. */
STILL_API int still_lock_wait_at(still_agent *agent, const char *lock, const char *where);
STILL_API int still_lock_hold_at(still_agent *agent, const char *lock, const char *where);
STILL_API int still_lock_release(still_agent *agent, const char *lock);
STILL_API int still_pool_wait_at(still_agent *agent, const char *pool, uint64_t size,
                                 const char *where);
STILL_API int still_pool_hold_at(still_agent *agent, const char *pool, const char *where);
STILL_API int still_pool_release(still_agent *agent, const char *pool);
/* Before blocking for a message or a reply on your own transport. `kind` may be NULL. */
STILL_API int still_message_wait_at(still_agent *agent, const char *from, const char *kind,
                                    const char *where);

#define still_lock_wait(agent, lock) still_lock_wait_at(agent, lock, STILL_HERE)
#define still_lock_hold(agent, lock) still_lock_hold_at(agent, lock, STILL_HERE)
#define still_pool_wait(agent, pool, size) still_pool_wait_at(agent, pool, size, STILL_HERE)
#define still_pool_hold(agent, pool) still_pool_hold_at(agent, pool, STILL_HERE)
#define still_message_wait(agent, from, kind) still_message_wait_at(agent, from, kind, STILL_HERE)

/* ---- Victims ---- */

/* If the current task's present wait has been chosen as a victim, makes the task active and returns
 * true, in one instant. Ask when a blocking call is interrupted, or before aborting a coroutine. */
STILL_API bool still_victim_confirm(still_agent *agent);
/* Sends a signal to the victim's thread, which cannot declare its wait over meanwhile. With a
 * handler that lacks SA_RESTART, that interrupts flock() or read(). STILL_EMOVED: it has moved on,
 * and nothing was sent. STILL_EINVAL: the task is not a thread's own. */
STILL_API int still_victim_signal(still_agent *agent, const still_victim *victim,
                                  int signal_number);

/* ---- Monitored pthread calls ----
 * Each does what its pthread namesake does and returns what that returns. `label` and `where` are
 * kept, not copied: use the macros, or string literals. A lock taken through these must be
 * released, and waited on with a condition variable, through these. The lock is local to this
 * process. */

STILL_API int still_mutex_lock_at(still_agent *agent, pthread_mutex_t *mutex, const char *label,
                                  const char *where);
/* Also returns EDEADLK, without the mutex, if this wait is chosen as a victim. */
STILL_API int still_mutex_lock_abortable_at(still_agent *agent, pthread_mutex_t *mutex,
                                            const char *label, const char *where);
STILL_API int still_mutex_unlock(still_agent *agent, pthread_mutex_t *mutex);
/* Strict C11 hides the type, unless POSIX is asked for. */
#ifdef PTHREAD_RWLOCK_INITIALIZER
STILL_API int still_rwlock_lock_at(still_agent *agent, pthread_rwlock_t *rwlock, bool shared,
                                   const char *label, const char *where);
STILL_API int still_rwlock_unlock(still_agent *agent, pthread_rwlock_t *rwlock);
#endif
/* `deadline` may be NULL. The task stays active, since anything may signal it. */
STILL_API int still_cond_wait(still_agent *agent, pthread_cond_t *condition, pthread_mutex_t *mutex,
                              const struct timespec *deadline);
/* The new task exists before the thread runs, so no cut can miss it. `labels` may be NULL. */
STILL_API int still_thread_create(still_agent *agent, pthread_t *thread,
                                  const still_task_labels *labels, void *(*start)(void *),
                                  void *argument);
STILL_API int still_thread_join_at(still_agent *agent, pthread_t thread, void **result,
                                   const char *where);
/* Only declares the wait of a join, for threads that something else joins. Call still_active()
 * afterwards. While `thread` is idle, so is the waiter. */
STILL_API void still_thread_wait_at(still_agent *agent, pthread_t thread, const char *where);

#define still_mutex_lock(agent, mutex) still_mutex_lock_at(agent, mutex, #mutex, STILL_HERE)
#define still_mutex_lock_abortable(agent, mutex)                                                   \
    still_mutex_lock_abortable_at(agent, mutex, #mutex, STILL_HERE)
#define still_rwlock_rdlock(agent, lock) still_rwlock_lock_at(agent, lock, true, #lock, STILL_HERE)
#define still_rwlock_wrlock(agent, lock) still_rwlock_lock_at(agent, lock, false, #lock, STILL_HERE)
#define still_thread_join(agent, thread, result)                                                   \
    still_thread_join_at(agent, thread, result, STILL_HERE)

/* ---- Stamps, for your own transport ----
 * <stillpoint/channel.h> has channels that do this for you. */

typedef struct still_link still_link;

typedef struct still_share {
    const char *total;
    int64_t amount;
} still_share;

/* What a message carries that a snapshot must account for. Every field is optional. */
typedef struct still_cargo {
    unsigned version;
    const char *kind;
    const char *total;
    int64_t amount;
    const still_share *shares; /* Amounts of further totals. */
    size_t share_count;
    const char *const *refs; /* Ids of the objects that it refers to. */
    size_t ref_count;
} still_cargo;

enum {
    /* Messages are accepted in the order in which they were stamped, so a gap proves a loss.
     * That takes an ordered transport, and one thread at a time from stamp to send and from
     * receive to accept. Without it, a message that never arrives stays pending. */
    STILL_FIFO = 1,
    /* `to` names a work queue: any one process takes each message. See docs/brokers.md. */
    STILL_QUEUE = 2,
    /* `to` names a topic: each subscriber gets a copy, in the order of stamping. A copy would
     * create amounts and references, so still_stamp() refuses them with STILL_EINVAL. */
    STILL_FANOUT = 4
};

/* Opens the sending end of a channel to the process `to`, which may be this one. The receiver
 * needs no handle. From now on `to` is missing until it reports. `flags` is 0 or one of the above;
 * the name of a queue or a topic is no process's, and may contain "/". */
STILL_API int still_link_open(still_agent *agent, const char *to, unsigned flags,
                              still_link **link);
/* Gives up the handle. What was sent on it is still accounted for. */
STILL_API void still_link_close(still_link *link);
/* Declares that whatever was stamped so far and has not arrived never will: the broker has lost
 * it, or the connection broke. What is still absent after a grace period is lost, and stale if it
 * comes after all. The link stays open, and later messages are not affected. */
STILL_API int still_link_abandon(still_link *link);

/* Declares that this process gets what is stamped on STILL_FANOUT links to `topic`. Subscribe here
 * before the transport does, and unsubscribe after its last message. Calls nest. STILL_EINVAL from
 * the second: there is no such subscription. */
STILL_API int still_subscribe(still_agent *agent, const char *topic);
STILL_API int still_unsubscribe(still_agent *agent, const char *topic);

/* Books one message as sent, and writes the stamp that must travel with it. Returns the stamp's
 * size. Amounts and references need an open step. `cargo` may be NULL. */
STILL_API int still_stamp(still_link *link, const still_cargo *cargo, void *stamp, size_t capacity);

/* Begins a step and stamps `amount` of the options' `total`; on success, debit it and call
 * still_step_end(). It needs no link: the agent opens one for each `to` and `flags`, and keeps it
 * for good. Use links for other cargo, and for peers that come and go. */
STILL_API int still_step_stamp(still_agent *agent, const char *to, unsigned flags, int64_t amount,
                               void *stamp, size_t capacity);
/* still_link_abandon(), for all that still_step_stamp() has stamped for `to`. */
STILL_API int still_abandon(still_agent *agent, const char *to);

/* Books a message as received and makes the current task active. Call it before acting on the
 * message. `bytes` begins with the stamp, whose size it returns, so the payload may follow.
 * Amounts and references need an open step. STILL_EDUPLICATE: it was accepted before. */
STILL_API int still_accept(still_agent *agent, const void *bytes, size_t size);

/* Begins a step and accepts; on success, apply the message and call still_step_end(). Prefer it to
 * still_step_begin() and still_accept(): a message may force a cut, and a cut inside a step cannot
 * record balances. */
STILL_API int still_step_accept(still_agent *agent, const void *bytes, size_t size);

/* Whether the message that this thread last accepted had been written off, because its sender or
 * first receiver crashed or it was overtaken on a FIFO link. Verdicts took it as lost. */
STILL_API bool still_accepted_stale(still_agent *agent);

#ifdef __cplusplus
}
#endif

#endif
