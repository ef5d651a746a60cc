/*
 * Frames on a managed channel, framed as in frame.h; docs/channels.md gives the conversation.
 * Write functions write whole frames. Read functions start after the type, and what they return
 * borrows from the frame.
 */
#ifndef AGENTS_WIRE_CHANNEL_FRAME_H
#define AGENTS_WIRE_CHANNEL_FRAME_H

#include "agents/wire/frame.h"

enum {
    WIRE_CHANNEL_VERSION = 1,
    WIRE_CHANNEL_FRAME_BYTES = LIMIT_MESSAGE_BYTES + LIMIT_STAMP_BYTES + 2 * LIMIT_NAME_BYTES,
    /* A sender may have this many windows uncredited. */
    WIRE_CHANNEL_OVERDRAFT = 2,
};

enum wire_channel_frame_type {
    /* From the sender. */
    WIRE_CHANNEL_HELLO = 64, /* struct wire_channel_hello */
    WIRE_CHANNEL_MESSAGE,    /* kind, payload, stamp */
    WIRE_CHANNEL_MARKER,     /* epoch, count */
    WIRE_CHANNEL_END,        /* no fields: the channel will not resume */
    WIRE_CHANNEL_PROMISE,    /* a Lamport time, which a group's later messages will exceed */
    /* From the receiver. */
    WIRE_CHANNEL_WELCOME = 80, /* struct wire_channel_welcome */
    WIRE_CHANNEL_REFUSE,       /* the reason, as text */
    WIRE_CHANNEL_CREDIT,       /* struct wire_credit */
    WIRE_CHANNEL_DECLINE,      /* struct wire_channel_decline, to a hello that names a group */
    /* From either. No fields: the agent has closed, and has nothing more to deliver to this peer.
     */
    WIRE_CHANNEL_GOODBYE = 96,
};

/* Bytes are those of whole message frames. */
struct wire_window {
    uint64_t messages;
    uint64_t bytes;
};

struct wire_channel_hello {
    uint64_t oldest_version;
    uint64_t newest_version;
    struct wire_span application;
    struct wire_span from;
    struct wire_span to;
    uint64_t incarnation;
    uint32_t stream;
    struct wire_window window;
    /* The receiver that last answered, or 0. That one resumes after `arrived` at the earliest. Any
     * other starts after `handed`, the last message that was ever put on a connection. */
    uint64_t receiver;
    uint64_t arrived;
    uint64_t handed;
    /* For ordered delivery: the group, and a hash of its delivery and members. Else empty, and 0.
     */
    struct wire_span group;
    uint64_t roster;
};

enum wire_objection { WIRE_NOT_OPEN, WIRE_OTHER_ROSTER, WIRE_REPLACED, WIRE_GROUP_FAILED };

struct wire_channel_decline {
    uint64_t incarnation;
    enum wire_objection objection;
};

/* Absolute, so that one credit makes up for any that a broken connection swallowed. */
struct wire_credit {
    uint64_t arrived;          /* The sequence number of the last message to reach the inbox. */
    struct wire_window unread; /* What is still there. */
};

struct wire_channel_welcome {
    uint64_t version;
    uint64_t incarnation;
    struct wire_credit credit;
};

struct wire_channel_frame {
    unsigned type;
    struct wire_reader fields;
    size_t size; /* With its head. */
};

struct wire_message {
    struct wire_span kind;
    struct wire_span payload;
    struct wire_span stamp;
};

/* Takes the next frame. If it has not all come, returns false and leaves the reader where it was.
 * The reader fails if the frame is empty or longer than `limit`. */
static inline bool wire_read_channel_frame(struct wire_reader *reader, size_t limit,
                                           struct wire_channel_frame *frame)
{
    struct wire_reader ahead = *reader;
    uint32_t size = wire_read_fixed(&ahead, WIRE_FRAME_HEAD_BYTES);
    reader->failed |= !ahead.failed && (size == 0 || size > limit);
    frame->fields = wire_reader_of(wire_read_bytes(&ahead, size));
    frame->type = wire_read_fixed(&frame->fields, 1);
    frame->size = WIRE_FRAME_HEAD_BYTES + (size_t)size;
    if (ahead.failed || reader->failed)
        return false;
    reader->offset = ahead.offset;
    return true;
}

/* It does not look inside the three parts. */
static inline bool wire_read_message(struct wire_reader *reader, struct wire_message *message)
{
    message->kind = wire_read_bytes(reader, wire_read_number(reader));
    message->payload = wire_read_bytes(reader, wire_read_number(reader));
    message->stamp = wire_read_bytes(reader, reader->size - reader->offset);
    return !reader->failed;
}

/* The stamp and wire_frame_end() must follow. It comes last so that, once a message is booked,
 * nothing is left that could fail. A group's `header` is read back as the start of the payload. */
static inline size_t wire_message_begin(struct wire_writer *writer, struct wire_span kind,
                                        struct wire_span header, struct wire_span payload)
{
    size_t start = wire_frame_begin(writer, WIRE_CHANNEL_MESSAGE);
    wire_write_span(writer, kind);
    wire_write_number(writer, header.size + payload.size);
    wire_write_bytes(writer, header.bytes, header.size);
    wire_write_bytes(writer, payload.bytes, payload.size);
    return start;
}

void wire_write_channel_hello(struct wire_writer *writer, const struct wire_channel_hello *hello);
void wire_write_channel_welcome(struct wire_writer *writer,
                                const struct wire_channel_welcome *welcome);
void wire_write_channel_refuse(struct wire_writer *writer, const char *reason);
void wire_write_channel_decline(struct wire_writer *writer,
                                const struct wire_channel_decline *decline);
void wire_write_promise(struct wire_writer *writer, uint64_t time);
void wire_write_credit(struct wire_writer *writer, const struct wire_credit *credit);
void wire_write_marker(struct wire_writer *writer, uint64_t epoch, uint64_t count);

bool wire_read_channel_hello(struct wire_reader *reader, struct wire_channel_hello *hello);
bool wire_read_channel_welcome(struct wire_reader *reader, struct wire_channel_welcome *welcome);
bool wire_read_channel_decline(struct wire_reader *reader, struct wire_channel_decline *decline);
bool wire_read_promise(struct wire_reader *reader, uint64_t *time);
bool wire_read_credit(struct wire_reader *reader, struct wire_credit *credit);
bool wire_read_marker(struct wire_reader *reader, uint64_t *epoch, uint64_t *count);

#endif
