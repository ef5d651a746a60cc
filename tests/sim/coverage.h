/* Counts of what the runs exercised. A batch that leaves one at zero has proved too little. */
#ifndef TESTS_SIM_COVERAGE_H
#define TESTS_SIM_COVERAGE_H

#include <stdbool.h>
#include <stdint.h>

/* Each detector has three counters, in the order of still_verdict. */
#define COUNTERS(X)                                                                                \
    X(SEEDS, "seeds")                                                                              \
    X(SNAPSHOTS, "snapshots")                                                                      \
    X(DOUBTFUL, "snapshots with doubts")                                                           \
    X(ROUND_TRIPS, "snapshots written and read back")                                              \
    X(DEADLOCK_UNKNOWN, "deadlock unknown")                                                        \
    X(DEADLOCK_CLEAR, "deadlock clear")                                                            \
    X(DEADLOCK_FOUND, "deadlock found")                                                            \
    X(TERMINATION_UNKNOWN, "termination unknown")                                                  \
    X(TERMINATION_CLEAR, "termination clear")                                                      \
    X(TERMINATION_FOUND, "termination found")                                                      \
    X(GARBAGE_UNKNOWN, "garbage unknown")                                                          \
    X(GARBAGE_CLEAR, "garbage clear")                                                              \
    X(GARBAGE_FOUND, "garbage found")                                                              \
    X(TOTALS_UNKNOWN, "totals unknown")                                                            \
    X(TOTALS_CLEAR, "totals clear")                                                                \
    X(TOTALS_FOUND, "totals found")                                                                \
    X(CHECKED_CHANNELS, "checked: channels")                                                       \
    X(CHECKED_IN_FLIGHT, "checked: channels with messages in flight")                              \
    X(CHECKED_UNREAD, "checked: channels with unread messages")                                    \
    X(CHECKED_LOST, "checked: channels with losses")                                               \
    X(CHECKED_WRITTEN_OFF, "checked: channels with write-offs")                                    \
    X(CHECKED_QUEUE_IN_FLIGHT, "checked: queues with messages in flight")                          \
    X(CHECKED_QUEUE_UNREAD, "checked: queues with unread messages")                                \
    X(CHECKED_QUEUE_LOST, "checked: queues with losses")                                           \
    X(CHECKED_QUEUE_WRITTEN_OFF, "checked: queues with write-offs")                                \
    X(CHECKED_SUBSCRIBER, "checked: subscribers with copies to come")                              \
    X(CHECKED_DRIFT, "checked: exact drifts")                                                      \
    X(CHECKED_BLAME, "checked: blame")                                                             \
    X(CLAIMS_WATCHED, "findings held to the future")                                               \
    X(CLAIMS_OVERTAKEN, "findings overtaken by a change of members")                               \
    X(DUE_DEADLOCK, "due in three rounds: deadlock")                                               \
    X(DUE_TERMINATION, "due in three rounds: termination")                                         \
    X(DUE_GARBAGE, "due in three rounds: garbage")                                                 \
    X(DUE_DRIFT, "due in three rounds: drift")                                                     \
    X(WAIT_LOCK, "wait: exclusive lock")                                                           \
    X(WAIT_SHARED, "wait: shared lock")                                                            \
    X(WAIT_POOL, "wait: pool")                                                                     \
    X(WAIT_TASK, "wait: task")                                                                     \
    X(WAIT_MESSAGE, "wait: message from a process")                                                \
    X(WAIT_ANYONE, "wait: message from anyone")                                                    \
    X(WAIT_GROUP, "wait: reply from a group")                                                      \
    X(WAIT_SPACE, "wait: space")                                                                   \
    X(WAIT_ALL, "wait: all of several")                                                            \
    X(WAIT_SOME, "wait: some of several")                                                          \
    X(WAIT_TIMEOUT, "wait: with a timeout")                                                        \
    X(WAIT_COMMIT, "wait: commit of a transaction")                                                \
    X(WAIT_IDLE, "wait: idle")                                                                     \
    X(SENT_MANAGED, "sent: on a managed channel")                                                  \
    X(SENT_FIFO, "sent: on a FIFO link")                                                           \
    X(SENT_UNORDERED, "sent: on an unordered link")                                                \
    X(SENT_QUEUE, "sent: to a queue")                                                              \
    X(SENT_FANOUT, "sent: to a topic")                                                             \
    X(SENT_AMOUNT, "sent: an amount")                                                              \
    X(SENT_REFERENCE, "sent: a reference")                                                         \
    X(HELD_CAUSAL, "group: held back at a cut, in causal order")                                   \
    X(HELD_TOTAL, "group: held back at a cut, in total order")                                     \
    X(GROUP_FULL, "group: a full queue")                                                           \
    X(GROUP_BROKEN, "group: told of a lost member")                                                \
    X(ROUTE_CLOSED, "streams closed")                                                              \
    X(ROUTE_ABANDONED, "streams abandoned")                                                        \
    X(CUT_BY_START, "cut: by START")                                                               \
    X(CUT_BY_MARKER, "cut: by a marker")                                                           \
    X(CUT_BY_STAMP, "cut: by a stamp")                                                             \
    X(CUT_UNRECORDED, "cut: during a step")                                                        \
    X(FAULT_DELAY, "long delay")                                                                   \
    X(FAULT_REORDERING, "reordering")                                                              \
    X(FAULT_LOSS, "loss")                                                                          \
    X(FAULT_DUPLICATE, "duplicate")                                                                \
    X(FAULT_REDELIVERY, "redelivery after a crash")                                                \
    X(FAULT_STALE, "stale message")                                                                \
    X(FAULT_DEAF, "receiver stops reading")                                                        \
    X(FAULT_ENDLESS_STEP, "step that never ends")                                                  \
    X(FAULT_EMBEZZLEMENT, "undeclared change of balance")                                          \
    X(FAULT_INITIATORS, "simultaneous initiators")                                                 \
    X(FAULT_PARTITION, "partition from the server")                                                \
    X(FAULT_JOIN, "join")                                                                          \
    X(FAULT_LEAVE, "leave")                                                                        \
    X(FAULT_CRASH, "crash")                                                                        \
    X(FAULT_RESTART, "restart")                                                                    \
    X(FAULT_MISSING, "dead process missing")                                                       \
    X(FAULT_FORGET, "forget")                                                                      \
    X(FAULT_SERVER_RESTART, "server restart")                                                      \
    X(FAULT_OLDER_MEMORY, "server restart from older memory")

#define COUNTER_ID(id, name) id,
enum counter { COUNTERS(COUNTER_ID) COUNTER_COUNT };

struct coverage {
    uint64_t counts[COUNTER_COUNT];
};

const char *coverage_name(enum counter counter);
/* Prints every count. Returns whether none is zero. */
bool coverage_report(const struct coverage *coverage);

#endif
