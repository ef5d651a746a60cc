/* Whether an entry has risen cannot be predicted, so the loops here do not branch on it. */
#include "agents/core/knowledge.h"

_Static_assert(LIMIT_CLOCK_ENTRIES <= UINT8_MAX + 1, "an entry's index is a byte");

void knowledge_init(struct knowledge *clock, uint32_t self)
{
    *clock = (struct knowledge){.entries = {{.process = self}}, .count = 1};
}

size_t knowledge_find(struct knowledge *clock, uint32_t process)
{
    for (size_t i = 0; i < clock->count; i++)
        if (clock->entries[i].process == process)
            return clock->hints[process % KNOWLEDGE_HINTS] = (uint8_t)i;
    return KNOWLEDGE_NOWHERE;
}

__attribute__((noinline)) static size_t find_or_add(struct knowledge *clock, uint32_t process)
{
    size_t index = knowledge_find(clock, process);
    if (index != KNOWLEDGE_NOWHERE)
        return index;
    if (clock->count < LIMIT_CLOCK_ENTRIES) {
        index = clock->count++;
    } else {
        index = 1;
        for (size_t i = 2; i < LIMIT_CLOCK_ENTRIES; i++)
            index = clock->entries[i].rose_at < clock->entries[index].rose_at ? i : index;
    }
    clock->entries[index] = (struct knowledge_entry){.process = process};
    return index;
}

size_t knowledge_merge(struct knowledge *clock, struct wire_span ticks, struct knowledge_undo *undo)
{
    struct wire_reader reader = wire_reader_of(ticks);
    struct wire_tick tick, own = knowledge_own(clock);
    size_t risen = 0;
    for (size_t left = LIMIT_CLOCK_ENTRIES; left > 0 && wire_next_tick(&reader, &tick); left--) {
        struct knowledge_entry *entry =
            &clock->entries[clock->hints[tick.process % KNOWLEDGE_HINTS]];
        if (entry->process != tick.process)
            entry = &clock->entries[find_or_add(clock, tick.process)];
        uint64_t number = entry->number;
        uint64_t rises = (uint64_t)(tick.number > number) & (tick.process != own.process);
        undo[risen] = (struct knowledge_undo){tick.process, number};
        risen += rises;
        entry->number += (tick.number - number) & -rises;
        entry->rose_at += (own.number - entry->rose_at) & -rises;
    }
    return risen;
}

static void bring_latest_first(const struct knowledge *clock, uint8_t *indexes, size_t count)
{
    size_t latest = 0;
    for (size_t i = 1; i < count; i++)
        if (clock->entries[indexes[i]].rose_at > clock->entries[indexes[latest]].rose_at)
            latest = i;
    uint8_t first = indexes[0];
    indexes[0] = indexes[latest];
    indexes[latest] = first;
}

WIRE_INLINE size_t write_entries(const struct knowledge *clock, uint8_t *indexes, size_t count,
                                 bool choosing, struct wire_writer writer, bool *whole)
{
    size_t size = 0;
    for (size_t i = 0; i < count && !writer.failed; i++) {
        if (choosing && i > 0)
            bring_latest_first(clock, indexes + i, count - i);
        const struct knowledge_entry *entry = &clock->entries[indexes[i]];
        size = writer.size;
        wire_write_tick(&writer, (struct wire_tick){entry->process, entry->number});
    }
    *whole = !writer.failed;
    return writer.failed ? size : writer.size;
}

size_t knowledge_write(const struct knowledge *clock, uint64_t since, void *bytes, size_t room,
                       bool *whole)
{
    uint8_t indexes[LIMIT_CLOCK_ENTRIES];
    size_t count = 1;
    indexes[0] = 0;
    for (size_t i = 1; i < clock->count; i++) {
        indexes[count] = (uint8_t)i;
        count += clock->entries[i].rose_at > since;
    }
    struct wire_writer writer = wire_writer_over(bytes, room);
    size_t size = write_entries(clock, indexes, count, false, writer, whole);
    return *whole ? size : write_entries(clock, indexes, count, true, writer, whole);
}
