/*
 * Verdicts on their way back to an agent that asked for them. After the type, each frame has an
 * epoch, and then entries to its end:
 *
 *   TERMINATED  none; the epoch is the first that found this termination
 *   GARBAGE     ids of the process's own objects
 *   VICTIMS     wire_victim, by rising task id
 */
#ifndef AGENTS_WIRE_NOTICE_H
#define AGENTS_WIRE_NOTICE_H

#include "agents/wire/frame.h"

/* For `notices` in HELLO. */
enum wire_wanted { WIRE_WANTS_TERMINATED = 1, WIRE_WANTS_GARBAGE = 2, WIRE_WANTS_VICTIMS = 4 };
/* Likewise: its flight recorder is on. */
enum { WIRE_WANTS_RECALL = 8 };

/* One wait: it is over once the task's count of changes is another. */
struct wire_victim {
    uint64_t task;
    uint64_t changes;
};

static inline void wire_write_victim(struct wire_writer *writer, const struct wire_victim *victim)
{
    wire_write_number(writer, victim->task);
    wire_write_number(writer, victim->changes);
}

static inline bool wire_read_victim(struct wire_reader *reader, struct wire_victim *victim)
{
    victim->task = wire_read_number(reader);
    victim->changes = wire_read_number(reader);
    return !reader->failed;
}

#endif
