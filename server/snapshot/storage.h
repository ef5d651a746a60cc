/* What a builder holds. A finished snapshot is a view of the same memory. Private to this folder.
 */
#ifndef SERVER_SNAPSHOT_STORAGE_H
#define SERVER_SNAPSHOT_STORAGE_H

#include "server/json/buffer.h"
#include "server/snapshot/builder.h"

enum table_id {
    TABLE_NAME_OFFSETS,
    TABLE_PROCESS_BY_NAME,
    TABLE_PROCESSES,
    TABLE_MISSING,
    TABLE_DOUBTS,
    TABLE_EXPECTED,
    TABLE_REBASED,
    TABLE_BOOKS,
    TABLE_CLOCKS,
    TABLE_TASKS,
    TABLE_HOLDS,
    TABLE_CONDITIONS,
    TABLE_ROOTS,
    TABLE_OBJECTS,
    TABLE_OBJECT_REFS,
    TABLE_CHANNELS,
    TABLE_MESSAGES,
    TABLE_MESSAGE_AMOUNTS,
    TABLE_MESSAGE_REFS,
    TABLE_UNREAD_KINDS,
    TABLE_UNREAD_AMOUNTS,
    TABLE_LOST_AMOUNTS,
    TABLE_ACKNOWLEDGED,
    TABLE_ACKNOWLEDGED_LOSSES,
    TABLE_COUNT,
};

/* So that a detector can number the elements of several tables together in 32 bits. */
enum { TABLE_ROWS_LIMIT = 1 << 28 };

struct table {
    void *rows;
    uint32_t count;
    uint32_t capacity;
};

struct name_slot {
    uint32_t hash;
    still_name name;
};

struct snapshot_builder {
    still_snapshot view; /* First, so that snapshot_free() can find the rest. */
    struct table tables[TABLE_COUNT];
    struct text_buffer text;
    struct name_slot *slots;
    uint32_t slot_count; /* A power of two. */
    uint64_t seed;
    bool failed;
};

/* One more row, not yet set, or NULL if the builder has failed. */
void *table_push(struct snapshot_builder *builder, enum table_id id, size_t size);

/* Makes name 0. */
void names_start(struct snapshot_builder *builder);

/* Appends a sentence for the first proof that the cut is not consistent, if there is one. */
void snapshot_find_inconsistency(const still_snapshot *snapshot, struct text_buffer *sentence);

#endif
