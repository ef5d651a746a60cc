/*
 * What a detector sees and what it answers. A detector is a table of functions that is given one
 * snapshot after another. It links to nothing: all that it needs is in this header or is handed to
 * it. docs/snapshot-format.md says what each fact of a snapshot means.
 *
 * The structs of elements never change, since arrays of them cross the boundary. New facts come as
 * new arrays at the end of still_snapshot, new functions at the end of the two tables, and
 * `version` says which are there.
 */
#ifndef STILLPOINT_DETECTOR_H
#define STILLPOINT_DETECTOR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define STILL_DETECTOR_VERSION 1

/* ---- The snapshot ---- */

/* A name or other text, below `name_count`. Equal texts have equal ids; 0 is none, and reads "". */
typedef uint32_t still_name;
__extension__ typedef __int128 still_amount;

/* Elements `first` to `first + count - 1` of one of the snapshot's arrays. */
typedef struct still_range {
    uint32_t first;
    uint32_t count;
} still_range;

#define STILL_EACH(index, range)                                                                   \
    for (uint32_t index = (range).first; (index) < (range).first + (range).count; (index)++)

/* In place of an index. */
#define STILL_NOWHERE UINT32_MAX

typedef struct still_named_amount {
    still_amount amount;
    still_name name;
} still_named_amount;

typedef struct still_named_count {
    uint64_t count;
    still_name name;
} still_named_count;

enum { STILL_UNRECORDED_TOTALS = 1, STILL_UNRECORDED_OBJECTS = 2, STILL_UNRECORDED_STATE = 4 };

typedef struct still_snapshot_process {
    still_name name;
    still_name incarnation;
    still_name state; /* JSON text. */
    still_name unrecorded_reason;
    uint32_t unrecorded; /* STILL_UNRECORDED_* */
    bool left;
    uint64_t pause_us;
    uint64_t report_us;
    still_range books;
    still_range tasks;
    still_range roots;
    still_range objects;
    still_range clock;
} still_snapshot_process;

enum { STILL_HAS_OPENING = 1, STILL_HAS_SENT = 2, STILL_HAS_RECEIVED = 4 };

/* One process's account of one total. An amount that was not given is 0. */
typedef struct still_snapshot_books {
    still_amount held;
    still_amount opening;
    still_amount minted;
    still_amount burned;
    still_amount sent;
    still_amount received;
    still_amount acknowledged; /* An error in these books that an operator has accepted. */
    still_name total;
    uint32_t given; /* STILL_HAS_* */
} still_snapshot_books;

enum { STILL_TASK_ACTIVE, STILL_TASK_WAITING, STILL_TASK_IDLE, STILL_TASK_DONE };

typedef struct still_snapshot_task {
    uint64_t id; /* 0 if not known. Within a process, a younger task has a higher one. */
    uint64_t changes;
    uint64_t waiting_ms;
    uint64_t age_ms; /* Since it began, or joined its transaction; 0 if not known. */
    still_name name;
    still_name txn;
    still_name group;
    still_name where;
    still_name note;
    uint32_t process; /* An index. */
    still_range holds;
    still_range conditions;
    uint32_t need; /* How many of the conditions. */
    uint8_t state; /* STILL_TASK_* */
    bool timeout;
    bool unconfirmed;
} still_snapshot_task;

enum { STILL_ON_LOCK, STILL_ON_POOL, STILL_ON_TASK, STILL_ON_MESSAGE, STILL_ON_SPACE };

typedef struct still_snapshot_hold {
    uint64_t count; /* Units of a pool. */
    still_name name;
    still_name where;
    uint8_t type; /* STILL_ON_LOCK or STILL_ON_POOL */
    bool shared;
    bool brief;
} still_snapshot_hold;

typedef struct still_snapshot_condition {
    uint64_t count;  /* Units of a pool. */
    uint64_t size;   /* Of a pool, or of a window. */
    still_name name; /* The lock, pool, task or process. 0 for a message from any process. */
    still_name kind;
    still_name group;
    uint8_t type; /* STILL_ON_* */
    bool shared;
    bool brief;
} still_snapshot_condition;

typedef struct still_snapshot_object {
    still_name id;
    still_range refs; /* In `object_refs`. */
} still_snapshot_object;

typedef struct still_snapshot_message {
    still_name kind;
    still_range amounts; /* In `message_amounts`. */
    still_range refs;    /* In `message_refs`. */
} still_snapshot_message;

/* A queue's `to` is its own name, and any one process may take each message. A fan-out has a
 * channel `to` each subscriber, with the topic as its `name`. */
enum { STILL_CHANNEL_DIRECT, STILL_CHANNEL_QUEUE, STILL_CHANNEL_FANOUT };

typedef struct still_snapshot_channel {
    uint64_t sent;
    uint64_t received;
    uint64_t unread;
    uint64_t unread_refs;
    uint64_t lost;
    uint64_t duplicated; /* Received more than once, from a queue. */
    still_name from;
    still_name to;
    still_name name;
    uint32_t given;       /* STILL_HAS_SENT, STILL_HAS_RECEIVED */
    still_range messages; /* Those in flight. */
    still_range unread_kinds;
    still_range unread_amounts;
    still_range lost_amounts;
    still_range acknowledged_losses;
    uint8_t sharing; /* STILL_CHANNEL_* */
    bool uncertain;  /* Some of the unread messages may never come. */
} still_snapshot_channel;

/* Nothing in a snapshot changes, and all of its text is valid UTF-8. An empty array may be NULL. */
typedef struct still_snapshot {
    uint32_t version;
    still_name application;
    /* Not 0: why the cut cannot be trusted. The host then answers `unknown` for every detector. */
    still_name untrusted;
    uint64_t epoch;
    uint64_t time_ms; /* When the round started, from 1970 UTC; 0 if not known. */
    uint64_t duration_us;

    const char *text;
    const uint32_t *name_offsets;
    const uint32_t *process_by_name; /* For each name, a process's index or STILL_NOWHERE. */
    size_t name_count;

    const still_snapshot_process *processes;
    size_t process_count;
    /* Those listed, and those that a channel or a wait names in vain. Sorted by bytes. */
    const still_name *missing;
    size_t missing_count;
    const still_name *doubts;
    size_t doubt_count;
    const still_named_amount *expected;
    size_t expected_count;
    const still_named_amount *rebased;
    size_t rebased_count;
    const still_snapshot_books *books;
    size_t books_count;
    const still_named_count *clocks;
    size_t clock_count;

    const still_snapshot_task *tasks;
    size_t task_count;
    const still_snapshot_hold *holds;
    size_t hold_count;
    const still_snapshot_condition *conditions;
    size_t condition_count;

    const still_name *roots;
    size_t root_count;
    const still_snapshot_object *objects; /* No two have the same id. */
    size_t object_count;
    const still_name *object_refs;
    size_t object_ref_count;

    const still_snapshot_channel *channels;
    size_t channel_count;
    const still_snapshot_message *messages;
    size_t message_count;
    const still_named_amount *message_amounts;
    size_t message_amount_count;
    const still_name *message_refs;
    size_t message_ref_count;
    const still_named_count *unread_kinds;
    size_t unread_kind_count;
    const still_named_amount *unread_amounts;
    size_t unread_amount_count;
    const still_named_amount *lost_amounts;
    size_t lost_amount_count;

    /* What operators have accepted: of each total's drift, and of what each channel has lost. */
    const still_named_amount *acknowledged;
    size_t acknowledged_count;
    const still_named_amount *acknowledged_losses;
    size_t acknowledged_loss_count;
} still_snapshot;

static inline const char *still_text(const still_snapshot *snapshot, still_name name)
{
    return snapshot->text + snapshot->name_offsets[name];
}

/* Messages in flight and unread. */
static inline still_amount still_pending(const still_snapshot_channel *channel)
{
    return (still_amount)channel->messages.count + channel->unread;
}

/* ---- The result ---- */

typedef enum still_verdict { STILL_UNKNOWN, STILL_CLEAR, STILL_FOUND } still_verdict;

#define STILL_PRINTF __attribute__((format(printf, 2, 3)))

/*
 * Where a detector puts all but its verdict. Text is copied. No call fails: if the host runs out of
 * memory, or the evidence is not well formed, the verdict becomes `unknown`.
 */
typedef struct still_result still_result;
struct still_result {
    uint32_t version;

    /* One line that stays the same while the finding does: no epoch, age or hash. */
    void (*summary)(still_result *result, const char *format, ...) STILL_PRINTF;
    /* What is missing. Every `unknown` needs one. Several are joined. */
    void (*reason)(still_result *result, const char *format, ...) STILL_PRINTF;
    /* Adds a line to the explanation. */
    void (*explain)(still_result *result, const char *format, ...) STILL_PRINTF;
    /* Only `unconfirmed` marks stand in the way of a finding: start the next round at once. */
    void (*confirm)(still_result *result);

    /* Evidence: further members of the result's JSON object. `key` is NULL inside an array. The
     * keys verdict, alarm, summary, reason, explanation and confirming are the host's. */
    void (*begin_object)(still_result *result, const char *key);
    void (*begin_array)(still_result *result, const char *key);
    void (*end)(still_result *result);
    void (*text)(still_result *result, const char *key, const char *text);
    void (*count)(still_result *result, const char *key, uint64_t count);
    void (*amount)(still_result *result, const char *key, still_amount amount);
    void (*flag)(still_result *result, const char *key, bool flag);
};

/* ---- The detector ---- */

/* The host calls one detector's functions one at a time, though not always from one thread. */
typedef struct still_detector {
    uint32_t version; /* STILL_DETECTOR_VERSION */
    const char *name;
    /* Whether `found` means that something is wrong, as a deadlock is and termination is not. */
    bool alarm;
    /* Optional. `settings` is JSON text, "{}" if there are none. On failure, returns false with a
     * sentence in `error`. */
    bool (*open)(const char *settings, void **state, char *error, size_t error_size);
    /* The snapshot and the result are good until it returns. */
    still_verdict (*run)(void *state, const still_snapshot *snapshot, still_result *result);
    /* Optional. */
    void (*close)(void *state);
} still_detector;

/* The one symbol of a plugin: `const still_detector stillpoint_detector = {...};` */
extern __attribute__((visibility("default"))) const still_detector stillpoint_detector;

#ifdef __cplusplus
}
#endif

#endif
