/*
 * A process's vector clock, for processes that come and go. Each entry knows when it last rose.
 * That tells which have changed since some event, which are worth sending when there is no room for
 * all, and which to drop when the clock is full.
 *
 * An entry that is left out or dropped only makes a clock lower, so none ever claims too much.
 */
#ifndef AGENTS_CORE_KNOWLEDGE_H
#define AGENTS_CORE_KNOWLEDGE_H

#include "agents/wire/trail.h"

enum { KNOWLEDGE_HINTS = 1024, KNOWLEDGE_NOWHERE = LIMIT_CLOCK_ENTRIES };

struct knowledge_entry {
    uint64_t number;
    uint64_t rose_at; /* The process's own event that last raised it. */
    uint32_t process;
};

struct knowledge {
    struct knowledge_entry entries[LIMIT_CLOCK_ENTRIES]; /* The first is the process's own. */
    size_t count;
    uint8_t hints[KNOWLEDGE_HINTS]; /* Where an id with these low bits was last found. */
};

/* What an entry was before it rose. It may lie at any address. */
struct __attribute__((packed, may_alias)) knowledge_undo {
    uint32_t process;
    uint64_t number;
};

void knowledge_init(struct knowledge *clock, uint32_t self);

static inline struct wire_tick knowledge_own(const struct knowledge *clock)
{
    return (struct wire_tick){clock->entries[0].process, clock->entries[0].number};
}

/* The index of its entry, or KNOWLEDGE_NOWHERE. */
size_t knowledge_find(struct knowledge *clock, uint32_t process);

/* Takes in the ticks that came with the latest event, and returns how many entries rose. `undo` has
 * room for LIMIT_CLOCK_ENTRIES, of which it fills that many and may spoil the next. */
size_t knowledge_merge(struct knowledge *clock, struct wire_span ticks,
                       struct knowledge_undo *undo);

/* Writes its own entry, then those that rose after its event `since`, or the latest of them that
 * fit. Returns how many bytes that took, and says whether none was left out. */
size_t knowledge_write(const struct knowledge *clock, uint64_t since, void *bytes, size_t room,
                       bool *whole);

#endif
