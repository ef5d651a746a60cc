/*
 * Makes a snapshot by appending. Each element joins the latest of its owner: a task the latest
 * process, a hold the latest task, a message the latest channel, and so on. The builder sets every
 * range and index, so leave those 0.
 *
 * No call but snapshot_finish() fails: once memory or 32-bit indices run out, the rest do nothing.
 * They do nothing with a NULL builder either.
 *
 * The caller keeps these unique: process names; task names, totals and clock entries within a
 * process; totals and kinds within one list. Objects with the same id are merged.
 */
#ifndef SERVER_SNAPSHOT_BUILDER_H
#define SERVER_SNAPSHOT_BUILDER_H

#include <stillpoint/detector.h>

struct snapshot_builder;

struct snapshot_head {
    still_name application;
    uint64_t epoch;
    uint64_t time_ms;
    uint64_t duration_us;
};

/* A task's `need` of 0 stands for all of its conditions, and this for none of them. */
#define SNAPSHOT_NEED_NONE UINT32_MAX

struct snapshot_builder *snapshot_builder_new(void);
/* Gives up on a builder that has not been finished. */
void snapshot_builder_free(struct snapshot_builder *builder);
bool snapshot_builder_failed(const struct snapshot_builder *builder);

/* Empty text is 0. A zero byte, or one that is not UTF-8, is kept as the four characters \xNN. */
still_name snapshot_intern(struct snapshot_builder *builder, const void *text, size_t length);
/* The same for a C string, or NULL. */
still_name snapshot_intern_text(struct snapshot_builder *builder, const char *text);
/* A process's `state` from text that has not been checked. 0 if a document could not carry it. */
still_name snapshot_intern_state(struct snapshot_builder *builder, const void *json, size_t length);

void snapshot_set_head(struct snapshot_builder *builder, const struct snapshot_head *head);
void snapshot_add_missing(struct snapshot_builder *builder, still_name process);
void snapshot_add_doubt(struct snapshot_builder *builder, still_name sentence);
void snapshot_add_expected(struct snapshot_builder *builder, still_name total, still_amount amount);
void snapshot_add_rebased(struct snapshot_builder *builder, still_name total, still_amount amount);
void snapshot_add_acknowledged(struct snapshot_builder *builder, still_name total,
                               still_amount amount);

void snapshot_add_process(struct snapshot_builder *builder, const still_snapshot_process *process);
void snapshot_add_books(struct snapshot_builder *builder, const still_snapshot_books *books);
void snapshot_add_clock(struct snapshot_builder *builder, still_name process, uint64_t count);
void snapshot_add_task(struct snapshot_builder *builder, const still_snapshot_task *task);
/* The `count` of a pool has no default here: 0 means no units. */
void snapshot_add_hold(struct snapshot_builder *builder, const still_snapshot_hold *hold);
/* A message from "*" is one from any process, as is one from 0. */
void snapshot_add_condition(struct snapshot_builder *builder,
                            const still_snapshot_condition *condition);
void snapshot_add_root(struct snapshot_builder *builder, still_name id);
void snapshot_add_object(struct snapshot_builder *builder, still_name id);
void snapshot_add_object_ref(struct snapshot_builder *builder, still_name id);

void snapshot_add_channel(struct snapshot_builder *builder, const still_snapshot_channel *channel);
void snapshot_add_message(struct snapshot_builder *builder, still_name kind);
void snapshot_add_message_amount(struct snapshot_builder *builder, still_name total,
                                 still_amount amount);
void snapshot_add_message_ref(struct snapshot_builder *builder, still_name id);
void snapshot_add_unread_kind(struct snapshot_builder *builder, still_name kind, uint64_t count);
void snapshot_add_unread_amount(struct snapshot_builder *builder, still_name total,
                                still_amount amount);
void snapshot_add_lost_amount(struct snapshot_builder *builder, still_name total,
                              still_amount amount);
void snapshot_add_acknowledged_loss(struct snapshot_builder *builder, still_name total,
                                    still_amount amount);

/* Works out who is missing and whether the cut can be trusted. It takes the builder, even when it
 * returns NULL because the builder has failed. Any number of threads may read the snapshot. */
still_snapshot *snapshot_finish(struct snapshot_builder *builder);
void snapshot_free(still_snapshot *snapshot);

#endif
