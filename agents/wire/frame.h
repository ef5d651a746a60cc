/*
 * Frames between an agent and the server; docs/protocol.md gives the conversation.
 *
 *   size of what follows (4 bytes) | type (1 byte) | fields
 *
 * A reader ignores frame types and trailing fields that it does not know, so both may be added
 * without a new protocol version. What a read function returns borrows from the frame.
 */
#ifndef AGENTS_WIRE_FRAME_H
#define AGENTS_WIRE_FRAME_H

#include "agents/wire/ledger.h"

enum { WIRE_VERSION = 1, WIRE_FRAME_HEAD_BYTES = 4 };

enum wire_frame_type {
    /* From the agent. */
    WIRE_HELLO = 1, /* struct wire_hello */
    WIRE_REQUEST,   /* epoch: please start this round */
    WIRE_AHEAD,     /* epoch: this agent has already cut it, so it cannot answer the START */
    WIRE_REPORT,    /* report.h */
    WIRE_COLLECTED, /* epoch, then a wire_collected for each stream of the COLLECT */
    WIRE_LEAVE,     /* report.h: the final state */
    WIRE_TRAIL,     /* trail.h: the answer to a RECALL */
    /* From the server. */
    WIRE_WELCOME = 32, /* struct wire_welcome */
    WIRE_REFUSE,       /* struct wire_refuse */
    WIRE_START,        /* epoch, then optionally a span of wire_fence entries */
    WIRE_COLLECT,      /* epoch, grace in milliseconds, then wire_collect entries to the end */
    WIRE_RETIRE,       /* wire_retire entries to the end */
    WIRE_FAREWELL,     /* no fields: the LEAVE arrived */
    WIRE_TERMINATED,   /* notice.h, like the next two */
    WIRE_GARBAGE,
    WIRE_VICTIMS,
    WIRE_RECALL, /* trail.h */
    /* From one of several servers, at any time after the HELLO. */
    WIRE_REDIRECT = 48, /* text: HOST:PORT to dial instead, or empty to dial this one again */
    WIRE_PULSE,         /* milliseconds: a silence this long means that the server is gone */
};

/* Frames may follow one another in one writer: pass what begin returns to end. */
size_t wire_frame_begin(struct wire_writer *writer, unsigned type);
void wire_frame_end(struct wire_writer *writer, size_t start);
/* The size of a frame's type and fields, from its head. */
uint32_t wire_frame_size(const uint8_t head[WIRE_FRAME_HEAD_BYTES]);
/* A whole frame whose only field is an epoch. */
void wire_write_epoch_frame(struct wire_writer *writer, enum wire_frame_type type, uint64_t epoch);
uint64_t wire_read_epoch(struct wire_reader *reader);

struct wire_hello {
    uint64_t oldest_version;
    uint64_t newest_version;
    struct wire_span application;
    struct wire_span name;
    /* Random. Its low 32 bits are the id of the process's first stream; the rest count up. */
    uint64_t incarnation;
    uint64_t epoch;
    struct wire_span token;
    uint64_t notices; /* The verdicts that it wants, as in notice.h. Left out if 0. */
};

struct wire_welcome {
    uint64_t version;
    /* A wait this long makes the agent ask for a round; 0 for never. */
    uint64_t suspicion_ms;
    /* The largest frame that the server takes. */
    uint64_t frame_limit;
};

struct wire_refuse {
    /* The connection stays open, and a WELCOME follows once the name is free. */
    bool parked;
    struct wire_span reason;
};

enum wire_collect_flag {
    /* A later message on this stream proves that earlier ones will not come. */
    WIRE_COLLECT_FIFO = 1,
    /* A managed channel: only its marker closes it. */
    WIRE_COLLECT_MARKED = 2,
    /* Write off, rather than count as lost, what does not arrive. */
    WIRE_COLLECT_SETTLE = 4,
    /* The sender is gone and its count is unknown: just list what has arrived. */
    WIRE_COLLECT_ORPHAN = 8,
    /* What has not arrived by the answer never will. */
    WIRE_COLLECT_ABANDON = 16,
    /* The stream is shared, and `outstanding` is what no receiver had at its cut (a queue), or what
     * this one has yet to pass (a fan-out). */
    WIRE_COLLECT_QUEUE = 32,
    WIRE_COLLECT_FANOUT = 64,
};

/* The sender's side of one stream, relayed to its receiver: the marker, for transports that cannot
 * carry one. */
struct wire_collect {
    uint32_t stream;
    uint64_t flags;
    uint64_t sent;             /* The sender's count at its cut. */
    struct ledger outstanding; /* Sent at the sender's cut, less received at the receiver's. */
};

enum wire_collected_flag {
    /* Nothing more can arrive from before the cut. */
    WIRE_COLLECTED_CLOSED = 1,
    /* WIRE_COLLECT_SETTLE was carried out. */
    WIRE_COLLECTED_SETTLED = 2,
    /* The receiver could not keep this stream's books; the rest means nothing. */
    WIRE_COLLECTED_FAILED = 4,
    /* The stream is shared, and `digest` is sent. */
    WIRE_COLLECTED_SHARED = 8,
};

/* One stream's state. Unread is outstanding - crossing - lost - written_off. */
struct wire_collected {
    uint32_t stream;
    uint64_t flags;
    struct ledger crossing; /* Sent before the cut, and arrived after it. */
    struct ledger lost;
    struct ledger written_off;
    struct wire_span stamps; /* Some or all of the crossing messages' stamps, back to back. */
    uint64_t digest;         /* Of their numbers, listed or not. */
};

struct wire_retire {
    uint32_t stream;
    /* The receiver drops the stream. Otherwise the sender sets the stream's `settled` ledger. */
    bool inbound;
    struct ledger settled;
};

/* Stream ids of a sender that is gone for good. They may wrap. */
struct wire_fence {
    uint32_t first;
    uint64_t count;
    /* Not 0: the sender lives, and only messages up to this number were given up. */
    uint64_t through;
};

static inline bool wire_fence_covers(struct wire_fence fence, uint32_t stream)
{
    return (uint32_t)(stream - fence.first) < fence.count;
}

/* The first five write whole frames, the others entries. The read functions start after the type,
 * and the caller frees any ledgers, even after a failure. */
void wire_write_hello(struct wire_writer *writer, const struct wire_hello *hello);
void wire_write_welcome(struct wire_writer *writer, const struct wire_welcome *welcome);
void wire_write_refuse(struct wire_writer *writer, const struct wire_refuse *refuse);
void wire_write_redirect(struct wire_writer *writer, struct wire_span address);
void wire_write_pulse(struct wire_writer *writer, uint64_t silence_ms);
void wire_write_collect(struct wire_writer *writer, const struct wire_collect *collect);
void wire_write_collected(struct wire_writer *writer, const struct wire_collected *collected);
void wire_write_retire(struct wire_writer *writer, const struct wire_retire *retire);
void wire_write_fence(struct wire_writer *writer, struct wire_fence fence);

bool wire_read_hello(struct wire_reader *reader, struct wire_hello *hello);
bool wire_read_welcome(struct wire_reader *reader, struct wire_welcome *welcome);
bool wire_read_refuse(struct wire_reader *reader, struct wire_refuse *refuse);
bool wire_read_collect(struct wire_reader *reader, struct wire_collect *collect);
bool wire_read_collected(struct wire_reader *reader, struct wire_collected *collected);
bool wire_read_retire(struct wire_reader *reader, struct wire_retire *retire);
bool wire_read_fence(struct wire_reader *reader, struct wire_fence *fence);

void wire_collected_free(struct wire_collected *collected);

/* Whether a process may be called this. Names in brackets are the server's own. */
bool wire_is_process_name(struct wire_span name);

#endif
