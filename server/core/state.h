/*
 * What a coordinator knows, shared by the files of this folder and by no others. Whatever runs out
 * of memory sets `broken` and leaves the state fit to be freed, so callers need not unwind.
 */
#ifndef SERVER_CORE_STATE_H
#define SERVER_CORE_STATE_H

#include "server/core/array.h"
#include "server/core/coordinator.h"
#include "server/core/lookup.h"
#include "server/core/statement.h"

enum {
    /* Stream ids that a process may have used since it last reported. */
    LIMIT_UNSEEN_STREAMS = 1024,
    LIMIT_TOMBSTONES = 1024,
    /* Streams into queues that no sender lists any more, whose books are kept. */
    LIMIT_SPENT_QUEUES = 256,
    /* Rounds for which a producer may have been sending before it joined. */
    LIMIT_UNJOINED_ROUNDS = 64,
    /* Parked connections that want one name. */
    LIMIT_CLAIMANTS = 16,
    /* Sentences in one snapshot's `doubts`. */
    LIMIT_DOUBTS = 32,
    RESTART_EPOCH_SKIP = 1000,
};

struct connection {
    uint64_t id;
    struct member *member;
    uint64_t incarnation;
    /* The member's next claimant, if this one is parked. */
    struct connection *next;
    uint64_t notices;
};

/* One entry of a COLLECT, and its answer. */
struct question {
    uint32_t stream;
    uint64_t flags;
    uint64_t sent;
    bool answered;
    struct wire_collected answer;
};

/* The holder of a name. The struct passes from one incarnation to the next. */
struct member {
    char *name;
    size_t index;

    /* Remembered. */
    uint64_t incarnation;
    /* The first epoch that this incarnation could take part in. */
    uint64_t joined;
    /* Streams to it (since) and from it (returned) that are older must be settled. */
    uint64_t since;
    uint64_t returned;
    uint64_t streams_opened;
    /* The name has counted towards `least_members`. */
    bool counted;
    /* Its last known `minted` and `burned`, for each total that has either. */
    struct wire_books *mintings;
    size_t minting_count;
    /* Not NULL once it has left. */
    struct statement *final;

    struct connection *connection;
    struct connection *claimants;
    /* The epoch during which a claimant last went away. */
    uint64_t contested;
    /* The last START on this connection. */
    uint64_t started;
    /* 0, or one more than the rounds that began since it let a deadline pass. */
    uint64_t silence;
    bool failing;
    uint64_t report_epoch;
    int64_t report_wall_us;
    struct task_version *earlier_tasks;
    size_t earlier_task_count;

    /* The round in progress. */
    bool owes;
    struct statement *report;
    struct question *questions;
    size_t question_count;
    char *answer_bytes;
};

enum tombstone_cause {
    TOMBSTONE_LEFT,
    /* Forgotten, or replaced after a crash. */
    TOMBSTONE_LOST,
};

struct tombstone {
    char *name;
    enum tombstone_cause cause;
    /* For `(sender ID)`, the stream's id. */
    uint64_t incarnation;
    uint64_t stream_count;
    uint64_t since;
    bool counted;
    /* What it added to the residue. */
    struct wire_books *books;
    size_t books_count;
    /* If its name was taken before it was folded: kept until its outbound streams have drained. */
    struct statement *final;

    /* The first memory that has it, and the first round to start after it was made. */
    uint64_t serial;
    uint64_t epoch;
    /* The last round that needed it, and the last whose snapshot had it as a process. */
    uint64_t needed;
    uint64_t shown;
};

/* Otherwise it may have opened more since its last report. */
static inline bool tombstone_knows_its_streams(const struct tombstone *tombstone)
{
    return tombstone->cause == TOMBSTONE_LEFT || tombstone->name[0] == '(' ||
           tombstone->incarnation == 0;
}

/* What those who are gone left behind of one total. */
struct residue {
    char *name;
    struct wire_books books;
    wire_amount lost;
    /* As last put on record. */
    wire_amount rebased;
};

enum round_phase { ROUND_NONE, ROUND_REPORTING, ROUND_COLLECTING, ROUND_JUDGING };

struct round {
    enum round_phase phase;
    uint64_t epoch;
    struct coordinator_time started;
    uint64_t deadline_us;
    /* Members whose answer is due, and how many of those are silent. */
    size_t owing;
    size_t owing_silent;
};

struct schedule {
    uint64_t next_us;
    uint64_t ended_us;
    /* A round is wanted by the caller, or by an agent, a rejoin or a detector. */
    bool asked;
    bool hurried;
    /* Scheduled rounds go on although no member is present. */
    bool owed;
    /* Hurried rounds in a row, and the end of the last; COORDINATOR_NEVER while it runs. */
    unsigned streak;
    uint64_t streak_ended_us;
};

struct coordinator {
    struct coordinator_settings settings;
    struct coordinator_time now;
    bool broken;
    /* The highest that was started here or heard of. */
    uint64_t epoch;

    struct member **members;
    size_t member_count;
    /* Members that have not left. */
    size_t present_count;
    uint64_t counted_names;
    struct lookup *members_by_name;
    struct lookup *connections;
    /* Oldest first. The map has the newest of each name. */
    struct tombstone **tombstones;
    size_t tombstone_count;
    struct lookup *tombstones_by_name;
    struct residue **residues;
    size_t residue_count;
    struct lookup *residues_by_tag;
    struct queue_books **queues;
    size_t queue_count;
    struct lookup *queues_by_stream;
    /* Streams into queues that are older must be settled, if their senders joined by the second. */
    uint64_t upset_epoch;
    uint64_t upset_reach;
    /* Missing from the last snapshot. */
    char **missing;
    size_t missing_count;

    struct round round;
    /* What the round's START carries. */
    struct wire_writer fences;
    struct schedule schedule;

    uint64_t serial;
    uint64_t stored_serial;
    bool memory_changed;
    bool memory_urgent;
    uint64_t memory_after_us;

    struct queued_action *first_action;
    struct queued_action *last_action;
    struct queued_action *taken_action;
    char reason[LIMIT_NAME_BYTES + 256];
};

/* Passes on the result of something that fails only for lack of memory. */
static inline bool state_check(struct coordinator *coordinator, bool succeeded)
{
    if (!succeeded)
        coordinator->broken = true;
    return succeeded;
}

static inline uint64_t state_later(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/* No honest application comes near 128 bits, and a dishonest one must not reach undefined
 * behaviour. */
static inline void state_add(wire_amount *sum, wire_amount amount, int sign)
{
    *sum = (wire_amount)((wire_wide)*sum + (wire_wide)amount * (wire_wide)sign);
}

#endif
