/*
 * The server's side of docs/protocol.md for one application: who its members are, when a round
 * runs, and how reports become a snapshot. It has no socket, thread or clock. The caller feeds it
 * events with coordinator_step(), then carries out what coordinator_next_action() returns, in
 * order, then sets a timer for coordinator_deadline().
 *
 * A coordinator belongs to one thread at a time.
 */
#ifndef SERVER_CORE_COORDINATOR_H
#define SERVER_CORE_COORDINATOR_H

#include "agents/wire/frame.h"

struct coordinator;
struct still_snapshot;

#define COORDINATOR_NEVER UINT64_MAX

struct coordinator_time {
    uint64_t monotonic_us;
    /* Since 1970. It is only passed on, to snapshots and to the view of members. */
    int64_t wall_us;
};

struct coordinator_total {
    const char *name;
    wire_amount amount;
};

/* The coordinator copies these, with all that they point to. */
struct coordinator_settings {
    const char *application;
    /* Between scheduled rounds; 0 for rounds on request only. */
    uint64_t interval_ms;
    /* The least time from the end of one round to the start of one that is not scheduled. */
    uint64_t gap_ms;
    uint64_t report_timeout_ms;
    /* How long a receiver waits for messages that are on their way: usually, and before it writes
     * them off. */
    uint64_t grace_ms;
    uint64_t settle_grace_ms;
    /* A wait this long makes an agent ask for a round; 0 for never. */
    uint64_t suspicion_ms;
    const char *const *expected_members;
    size_t expected_member_count;
    /* Until so many processes have reported, `(N more expected)` is missing. */
    uint64_t least_members;
    const struct coordinator_total *expected_totals;
    size_t expected_total_count;
    /* Told to agents. The caller should refuse a larger frame before it has read it all. */
    uint64_t frame_limit;
    uint64_t member_limit;
};

struct coordinator_settings coordinator_default_settings(void);

enum coordinator_event_type {
    /* connection, hello: the first frame of a connection, whose credentials the caller checked. */
    COORDINATOR_HELLO,
    /* connection, frame: any later frame, from its type byte on. */
    COORDINATOR_FRAME,
    /* connection. Not needed after COORDINATOR_CLOSE, but harmless. */
    COORDINATOR_DISCONNECT,
    /* The deadline has come. Harmless at any other time. */
    COORDINATOR_TICK,
    /* Start a round as soon as the one in progress allows. The reply has its epoch. */
    COORDINATOR_START,
    /* name: a process that is missing, or `(sender ID)`; NULL for all such. */
    COORDINATOR_FORGET,
    /* epoch, confirm: the detectors are done with a snapshot. No round starts before this. */
    COORDINATOR_JUDGED,
    /* serial: that memory, and so every earlier one, is safely stored. */
    COORDINATOR_STORED,
    /* settings. */
    COORDINATOR_SETTINGS,
};

/* Everything is borrowed for the length of the step. */
struct coordinator_event {
    enum coordinator_event_type type;
    /* The caller's own number for a connection: not 0, and never used twice. */
    uint64_t connection;
    const struct wire_hello *hello;
    struct wire_span frame;
    const char *name;
    uint64_t epoch;
    /* Only `unconfirmed` marks stand in the way of a deadlock: start the next round at once. */
    bool confirm;
    uint64_t serial;
    const struct coordinator_settings *settings;
};

enum coordinator_status {
    COORDINATOR_OK,
    /* Nothing changed, and the reply says why. */
    COORDINATOR_REFUSED,
    /* The coordinator is beyond use, and fails every later step. Close its connections, free it,
     * and make another from the stored memory, as after a restart. */
    COORDINATOR_NO_MEMORY,
};

struct coordinator_reply {
    /* START: every snapshot with this epoch or a later one is cut after the request. One will come,
     * though a dropped round may keep it from having this very epoch. */
    uint64_t epoch;
    /* FORGET: how many names were forgotten. */
    size_t count;
    /* Why the event was refused. Valid until the next step. */
    const char *reason;
};

enum coordinator_action_type {
    /* connection, bytes: whole frames, heads included. */
    COORDINATOR_SEND,
    /* connection: close it once what was sent has gone out. Its later frames are ignored. */
    COORDINATOR_CLOSE,
    /* snapshot, epoch: the caller now owns the snapshot, and answers with COORDINATOR_JUDGED. */
    COORDINATOR_SNAPSHOT,
    /* bytes, serial: store these in place of the last, and answer with COORDINATOR_STORED. The
     * caller may skip any but the newest. Serials count from 1 in each coordinator. */
    COORDINATOR_REMEMBER,
    /* note, name, text, epoch: something for the log and the record. */
    COORDINATOR_NOTE,
};

enum coordinator_note {
    COORDINATOR_NOTE_JOINED,
    COORDINATOR_NOTE_LEFT,
    COORDINATOR_NOTE_CRASHED,
    COORDINATOR_NOTE_REJOINED,
    COORDINATOR_NOTE_FORGOTTEN,
    COORDINATOR_NOTE_PARKED,
    COORDINATOR_NOTE_WRITTEN_OFF,
    COORDINATOR_NOTE_REBASED,
    COORDINATOR_NOTE_PROTOCOL_ERROR,
    COORDINATOR_NOTE_REFUSED,
    COORDINATOR_NOTE_NO_REPORT,
};

/* A lower-case word or two, such as "written off". */
const char *coordinator_note_name(enum coordinator_note note);

/* What it points to, but for the snapshot, is valid until the next step or the next action. */
struct coordinator_action {
    enum coordinator_action_type type;
    uint64_t connection;
    struct wire_span bytes;
    struct still_snapshot *snapshot;
    uint64_t epoch;
    uint64_t serial;
    enum coordinator_note note;
    /* The process that the note is about, or the total that was re-based. */
    const char *name;
    /* One sentence. Names in it are UTF-8, but may hold control characters. */
    const char *text;
};

/*
 * `memory` is the last that was stored, and `epoch` that of the last stored snapshot; for a new
 * application they are empty and 0. Returns NULL, with a static sentence in `*error`, if the memory
 * is damaged or from a newer version, or if there is no room.
 */
struct coordinator *coordinator_new(const struct coordinator_settings *settings,
                                    struct wire_span memory, uint64_t epoch,
                                    struct coordinator_time now, const char **error);
/* Also frees the actions that were not taken. NULL is fine. */
void coordinator_free(struct coordinator *coordinator);

/* `reply` may be NULL. Actions queue up until taken, so it is fine to step while taking them. */
enum coordinator_status coordinator_step(struct coordinator *coordinator,
                                         const struct coordinator_event *event,
                                         struct coordinator_time now,
                                         struct coordinator_reply *reply);
/* Takes the oldest action. False if there is none. */
bool coordinator_next_action(struct coordinator *coordinator, struct coordinator_action *action);
/* The monotonic time of the next COORDINATOR_TICK, which may be past, or COORDINATOR_NEVER. */
uint64_t coordinator_deadline(const struct coordinator *coordinator);
/* No round with a later epoch has started. */
uint64_t coordinator_epoch(const struct coordinator *coordinator);
/* Whether a step has said COORDINATOR_NO_MEMORY. */
bool coordinator_is_broken(const struct coordinator *coordinator);

enum coordinator_member_state {
    COORDINATOR_MEMBER_CONNECTED,
    /* Connected, but it let a deadline pass and has not spoken since. */
    COORDINATOR_MEMBER_SILENT,
    /* Crashed or cut off. */
    COORDINATOR_MEMBER_DISCONNECTED,
    /* Left cleanly, and not yet folded away. */
    COORDINATOR_MEMBER_LEFT,
};

/* One lower-case word. */
const char *coordinator_member_state_name(enum coordinator_member_state state);

/* Valid until the next step. */
struct coordinator_member {
    const char *name;
    uint64_t incarnation;
    enum coordinator_member_state state;
    /* Of its last report to this coordinator; 0 if there was none. */
    uint64_t report_epoch;
    int64_t report_wall_us;
    /* While it is connected: over what, and which verdicts it asked for. */
    uint64_t connection;
    uint64_t notices;
};

size_t coordinator_member_count(const struct coordinator *coordinator);
/* In no particular order. `index` is less than the count. */
struct coordinator_member coordinator_member_at(const struct coordinator *coordinator,
                                                size_t index);

#endif
