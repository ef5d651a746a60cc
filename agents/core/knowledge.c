#include "agents/core/knowledge.h"

_Static_assert(LIMIT_CLOCK_ENTRIES <= UINT8_MAX + 1, "an entry's index is a byte");

void knowledge_init(struct knowledge *clock, uint32_t self)
{
    *clock = (struct knowledge){.entries = {{.process = self}}, .count = 1};
}

WIRE_INLINE size_t find(struct knowledge *clock, uint32_t process)
{
    uint8_t *hint = &clock->hints[process % KNOWLEDGE_HINTS];
    if (clock->entries[*hint].process == process)
        return *hint;
    for (size_t i = 0; i < clock->count; i++)
        if (clock->entries[i].process == process)
            return *hint = (uint8_t)i;
    return KNOWLEDGE_NOWHERE;
}

size_t knowledge_find(struct knowledge *clock, uint32_t process)
{
    return find(clock, process);
}

static size_t add(struct knowledge *clock, uint32_t process)
{
    size_t index = clock->entries[0].later;
    if (clock->count < LIMIT_CLOCK_ENTRIES) {
        index = clock->count++;
        clock->entries[index].earlier = clock->entries[index].later = (uint8_t)index;
    }
    clock->entries[index].process = process;
    clock->entries[index].number = 0;
    return index;
}

WIRE_INLINE void make_latest(struct knowledge_entry *entries, uint8_t index)
{
    uint8_t earlier = entries[index].earlier, later = entries[index].later;
    entries[earlier].later = later;
    entries[later].earlier = earlier;
    uint8_t latest = entries[0].earlier;
    entries[index].earlier = latest;
    entries[index].later = 0;
    entries[latest].later = entries[0].earlier = index;
}

void knowledge_merge(struct knowledge *clock, struct wire_span ticks, struct wire_writer *undo)
{
    struct wire_reader reader = wire_reader_of(ticks);
    struct wire_writer writer = wire_writer_over(undo->bytes, undo->capacity);
    writer.size = undo->size;
    struct wire_tick tick;
    for (size_t left = LIMIT_CLOCK_ENTRIES; left > 0 && wire_next_tick(&reader, &tick); left--) {
        size_t index = find(clock, tick.process);
        if (index == KNOWLEDGE_NOWHERE)
            index = add(clock, tick.process);
        else if (index == 0 || tick.number <= clock->entries[index].number)
            continue;
        struct knowledge_entry *entry = &clock->entries[index];
        wire_write_tick(&writer, (struct wire_tick){tick.process, entry->number});
        entry->number = tick.number;
        entry->rose_at = clock->entries[0].number;
        make_latest(clock->entries, (uint8_t)index);
    }
    undo->size = writer.size;
}

size_t knowledge_write(const struct knowledge *clock, uint64_t since, void *bytes, size_t room,
                       bool *whole)
{
    struct wire_writer writer = wire_writer_over(bytes, room);
    const struct knowledge_entry *entry = clock->entries;
    size_t size;
    do {
        size = writer.size;
        wire_write_tick(&writer, (struct wire_tick){entry->process, entry->number});
        entry = &clock->entries[entry->earlier];
    } while (!writer.failed && entry->rose_at > since);
    *whole = !writer.failed;
    return writer.failed ? size : writer.size;
}
