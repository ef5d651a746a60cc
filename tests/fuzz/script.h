/*
 * The input of the two targets that hold a conversation: moves, back to back.
 *
 *   type (1 byte) | number (1 byte) | bytes, as a span
 */
#ifndef TESTS_FUZZ_SCRIPT_H
#define TESTS_FUZZ_SCRIPT_H

#include "agents/wire/bytes.h"

enum move_type {
    MOVE_FRAME,   /* A frame, from its type on. At the server, from the peer `number`. */
    MOVE_HANG_UP, /* Likewise. */
    MOVE_PAUSE,   /* For `number` hundredths of a second. */
    /* Only at the server. */
    MOVE_ROUND,
    MOVE_FORGET,
    MOVE_RESTART,
    /* Only at an agent. */
    MOVE_SEND,   /* To the peer `number`. */
    MOVE_ACCEPT, /* A stamp. */
    MOVE_TASK,   /* Hold, wait or idle, as `number` says. */
    MOVE_LEAVE,
    MOVE_TYPES,
};

enum { SCRIPT_PEERS = 3 };

struct move {
    enum move_type type;
    unsigned number;
    struct wire_span bytes;
};

static inline bool script_read(struct wire_reader *script, struct move *move)
{
    move->type = (enum move_type)(wire_read_fixed(script, 1) % MOVE_TYPES);
    move->number = wire_read_fixed(script, 1);
    move->bytes = wire_read_span(script);
    return !script->failed;
}

static inline void script_write(struct wire_writer *script, struct move move)
{
    wire_write_fixed(script, move.type, 1);
    wire_write_fixed(script, move.number, 1);
    wire_write_span(script, move.bytes);
}

#endif
