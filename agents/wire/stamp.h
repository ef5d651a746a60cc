/*
 * The stamp that travels with each message:
 *
 *   stream (4 bytes) | epoch * 2 + has cargo | sequence | Lamport time - sequence | items
 *
 * An item starts with a byte whose low two bits are its type and whose third says that another
 * item follows. A kind or an amount continues that byte into a 21-bit hash of its name. Stream 0
 * is the blank stamp of a process that is not being watched. Only one byte follows it, which says
 * whether the message carries amounts or references. A stamp for a queue or a topic has an
 * extension of one byte, its wire_sharing. A flight recorder adds one at the end: the byte
 * WIRE_EXTENSION_CLOCK, then wire_tick entries (trail.h), the first of which is the send itself.
 */
#ifndef AGENTS_WIRE_STAMP_H
#define AGENTS_WIRE_STAMP_H

#include "agents/wire/bytes.h"
#include "agents/wire/limits.h"

enum wire_item_type {
    WIRE_ITEM_KIND,
    WIRE_ITEM_AMOUNT,
    WIRE_ITEM_REFERENCE,
    /* A span. This version skips all but a wire_sharing and a clock. */
    WIRE_ITEM_EXTENSION,
};

enum { WIRE_ITEM_TYPE_MASK = 3, WIRE_ITEM_MORE = 4, WIRE_TAG_BYTES = 3 };
enum { WIRE_EXTENSION_CLOCK = 'v' };

/* Stands for a kind or a total: the hash of its name, shifted left by three, plus its item type. */
typedef uint32_t wire_tag;

/* How the messages of a stream are shared among receivers. */
enum wire_sharing { WIRE_UNSHARED, WIRE_QUEUE, WIRE_FANOUT };

struct wire_item {
    enum wire_item_type type;
    wire_tag tag;          /* Kind or amount. */
    int64_t amount;        /* 1 for a kind, which is how a ledger counts it. */
    struct wire_span text; /* Reference or extension. */
};

struct wire_stamp {
    uint32_t stream;
    uint64_t epoch;
    uint64_t sequence; /* From 1. */
    uint64_t time;
    struct wire_span items;
    size_t size;
    bool has_amounts;
    bool has_references;
    uint8_t sharing; /* A wire_sharing. */
    struct wire_span clock;
    /* The kind and first amount are decoded here too, and are usually all. 0 is no tag. */
    bool usual;
    wire_tag kind;
    wire_tag total;
    int64_t amount;
};

wire_tag wire_tag_of(enum wire_item_type type, struct wire_span name);

static inline bool wire_tag_is_total(wire_tag tag)
{
    return (tag & WIRE_ITEM_TYPE_MASK) == WIRE_ITEM_AMOUNT;
}

/* A hash of the numbers from 1 to `count`. Each number adds its own part, the digest up to it less
 * the digest before it, in any order and at any receiver. Parts add up to this only if every
 * number came exactly once. */
uint64_t wire_digest_through(uint64_t count);

/* Reads the next item of a reader over `items`. Returns whether another follows. */
bool wire_read_item(struct wire_reader *reader, struct wire_item *item);

WIRE_INLINE void wire_write_kind(struct wire_writer *writer, wire_tag kind, bool more)
{
    wire_write_fixed(writer, kind | (more ? WIRE_ITEM_MORE : 0u), WIRE_TAG_BYTES);
}

WIRE_INLINE void wire_write_share(struct wire_writer *writer, wire_tag total, int64_t amount,
                                  bool more)
{
    wire_write_kind(writer, total, more);
    wire_write_signed(writer, amount);
}

void wire_write_item(struct wire_writer *writer, const struct wire_item *item, bool more);

/* Writes everything before the items. */
WIRE_INLINE void wire_write_stamp_head(struct wire_writer *writer, const struct wire_stamp *stamp,
                                       bool has_cargo)
{
    wire_write_fixed(writer, stamp->stream, 4);
    wire_write_number(writer, stamp->epoch << 1 | has_cargo);
    wire_write_number(writer, stamp->sequence);
    wire_write_number(writer, stamp->time - stamp->sequence);
}

void wire_write_blank_stamp(struct wire_writer *writer, bool valuable);

/* Appends an extension to the stamp that the writer ends with. False, with nothing changed, if
 * there is no room. */
bool wire_extend_stamp(struct wire_writer *writer, const struct wire_stamp *stamp,
                       struct wire_span extension);

/* Reads and checks a whole stamp. Its `items` borrow from the reader. */
bool wire_read_stamp(struct wire_reader *reader, struct wire_stamp *stamp);

/* Returns whether items follow. */
WIRE_INLINE bool wire_read_stamp_head(struct wire_reader *reader, struct wire_stamp *stamp)
{
    /* Far beyond any real count, and far from overflow. */
    const uint64_t count_limit = UINT64_C(1) << 61;
    *stamp = (struct wire_stamp){.stream = wire_read_fixed(reader, 4)};
    uint64_t epoch = wire_read_number(reader);
    stamp->epoch = epoch >> 1;
    stamp->sequence = wire_read_number(reader);
    uint64_t lead = wire_read_number(reader);
    stamp->time = stamp->sequence + lead;
    if (stamp->stream == 0 || stamp->epoch >= LIMIT_EPOCH ||
        ((stamp->sequence - 1) | lead) >= count_limit)
        reader->failed = true;
    return epoch & 1;
}

/* The quick way for a stamp that is `usual` and has no clock. If it returns false, use
 * wire_read_stamp(). */
WIRE_INLINE bool wire_read_usual_stamp(struct wire_span bytes, struct wire_stamp *stamp)
{
    const uint32_t shape = WIRE_ITEM_TYPE_MASK | WIRE_ITEM_MORE;
    struct wire_reader reader = wire_reader_of(bytes);
    bool more = wire_read_stamp_head(&reader, stamp);
    size_t head_size = reader.offset;
    uint32_t word = more ? wire_read_fixed(&reader, WIRE_TAG_BYTES) : 0;
    if (more && (word & WIRE_ITEM_TYPE_MASK) == WIRE_ITEM_KIND) {
        stamp->kind = word & ~shape;
        more = word & WIRE_ITEM_MORE;
        word = more ? wire_read_fixed(&reader, WIRE_TAG_BYTES) : 0;
        reader.failed |= stamp->kind == 0;
    }
    if (more) {
        stamp->total = word;
        stamp->amount = wire_read_signed(&reader);
        stamp->has_amounts = true;
        reader.failed |= (word & shape) != WIRE_ITEM_AMOUNT;
    }
    if (reader.failed)
        return false;
    stamp->items = (struct wire_span){bytes.bytes + head_size, reader.offset - head_size};
    stamp->size = reader.offset;
    stamp->usual = true;
    return true;
}

#endif
