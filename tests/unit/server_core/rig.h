/*
 * A coordinator in virtual time, with actors whose reports a test writes by hand. Every snapshot is
 * judged by the real detectors, and must survive being written and read back.
 */
#ifndef TESTS_UNIT_SERVER_CORE_RIG_H
#define TESTS_UNIT_SERVER_CORE_RIG_H

#include "tests/unit/test.h"

#include "agents/wire/report.h"
#include "server/core/coordinator.h"
#include "server/judge/judge.h"

enum { RIG_ACTORS = 8, ACTOR_STREAMS = 4, RIG_NOTES = 16 };

struct actor {
    struct rig *rig;
    const char *name;
    uint64_t incarnation;
    uint64_t connection;
    uint64_t epoch;

    /* What it reports. It has one total, "money". */
    struct wire_report head;
    struct wire_books books;
    struct wire_outbound outbound[ACTOR_STREAMS];
    size_t outbound_count;
    struct wire_inbound inbound[ACTOR_STREAMS];
    size_t inbound_count;
    struct wire_writer tasks;

    /* How it answers a COLLECT: whether streams close, and which stamps have crossed. */
    bool mute;
    bool deaf_to_collect;
    bool closes;
    uint64_t answer_flags;
    struct wire_writer crossing;

    /* What it was sent. */
    struct wire_writer inbox;
    unsigned frames[WIRE_FAREWELL + 1];
    bool closed;
    bool parked;
    struct wire_fence fence; /* The first of the last START. */
    uint64_t collect_flags;
    uint64_t collect_grace_ms;
};

struct rig {
    struct coordinator_settings settings;
    struct coordinator *coordinator;
    struct coordinator_time now;
    struct coordinator_reply reply;
    struct actor actors[RIG_ACTORS];
    size_t actor_count;
    uint64_t connections;

    bool disk_full;
    bool judge_busy;
    struct wire_writer memory;
    uint64_t serial;
    unsigned notes[RIG_NOTES];
    unsigned snapshot_count;
    still_snapshot *snapshot;
    struct judgement *judgement;
    char text[512];
};

int rig_setup(void **state);
int rig_teardown(void **state);
#define RIG_TEST(test) cmocka_unit_test_setup_teardown(test, rig_setup, rig_teardown)

/* Steps, then carries out the actions. Actors only queue what they are sent. */
enum coordinator_status rig_step(struct rig *rig, struct coordinator_event event);
void rig_apply_settings(struct rig *rig);
/* Lets time pass while the actors answer. */
void rig_run(struct rig *rig, uint64_t milliseconds);
/* Lets time pass until the next snapshot, asking for one if `ask`. Returns the milliseconds. */
uint64_t rig_await(struct rig *rig, bool ask);
void rig_round(struct rig *rig);
/* A new coordinator from the stored memory. Nobody is connected to it. */
void rig_restart(struct rig *rig);
enum coordinator_status rig_forget(struct rig *rig, const char *name);

/* Of the last snapshot. Texts are good until the next call. */
const char *rig_verdict(struct rig *rig, const char *detector);
const char *rig_missing(struct rig *rig);
const char *rig_processes(struct rig *rig);
/* Each as FROM>TO sent/received/in flight/unread/lost, with "-" for a count that is not given. */
const char *rig_channels(struct rig *rig);

wire_tag money(void);

/* Not connected yet. It holds its opening balance, and has one active task. */
struct actor *actor_new(struct rig *rig, const char *name, int64_t opening);
struct actor *actor_join(struct rig *rig, const char *name, int64_t opening);
void actor_connect(struct actor *actor);
void actor_crash(struct actor *actor);
void actor_leave(struct actor *actor);
/* Sends one whole frame, and frees the writer. */
void actor_say(struct actor *actor, struct wire_writer *frame);
void actor_say_epoch(struct actor *actor, enum wire_frame_type type, uint64_t epoch);
void actor_write_report(struct actor *actor, unsigned type, struct wire_writer *frame);
void actor_report(struct actor *actor);
/* Handles the frames in its inbox. Returns whether there were any. */
bool actor_work(struct actor *actor);
void actor_free(struct actor *actor);

struct wire_outbound *actor_open(struct actor *actor, const char *to, uint64_t flags);
struct wire_inbound *actor_inbound(struct actor *actor, uint32_t stream);
/* One message each. */
void actor_send(struct actor *actor, struct wire_outbound *stream, int64_t amount);
void actor_accept(struct actor *actor, uint32_t stream, int64_t amount);
/* Has a message, stamped before the cut, arrive after it. */
void actor_cross(struct actor *actor, uint32_t stream, uint64_t sequence, int64_t amount);

/* The first replaces all tasks. `hold` and `condition` may be NULL. */
void actor_become(struct actor *actor, enum wire_task_state state,
                  const struct wire_resource *condition);
void actor_add_task(struct actor *actor, struct wire_task task, const struct wire_resource *hold,
                    const struct wire_resource *condition);

#endif
