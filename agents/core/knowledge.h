/*
 * A process's vector clock, for processes that come and go. Its entries are kept in the order in
 * which they last rose. So those that changed since some event come first, as do those worth
 * sending when there is no room for all, and the last is the one to drop when it is full.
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
    uint8_t earlier, later;
};

struct knowledge {
    /* The first is the process's own, and both ends of the order. */
    struct knowledge_entry entries[LIMIT_CLOCK_ENTRIES];
    size_t count;
    uint8_t hints[KNOWLEDGE_HINTS]; /* Where an id with these low bits was last found. */
};

void knowledge_init(struct knowledge *clock, uint32_t self);

static inline struct wire_tick knowledge_own(const struct knowledge *clock)
{
    return (struct wire_tick){clock->entries[0].process, clock->entries[0].number};
}

/* The index of its entry, or KNOWLEDGE_NOWHERE. */
size_t knowledge_find(struct knowledge *clock, uint32_t process);

/* Takes in the ticks that came with the latest event. For each entry that rises, it appends the
 * value from before to `undo`. */
void knowledge_merge(struct knowledge *clock, struct wire_span ticks, struct wire_writer *undo);

/* Writes its own entry, then those that rose after its event `since`, as far as they fit. Returns
 * how many bytes that took, and says whether any was left out. */
size_t knowledge_write(const struct knowledge *clock, uint64_t since, void *bytes, size_t room,
                       bool *whole);

#endif
