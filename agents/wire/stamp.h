/*
 * The stamp that travels with each message:
 *
 *   stream (4 bytes) | epoch * 2 + has cargo | sequence | Lamport time - sequence | items
 *
 * An item starts with a byte whose low two bits are its type and whose third says that another
 * item follows. A kind or an amount continues that byte into a 21-bit hash of its name. Stream 0
 * is the blank stamp of a process that is not being watched. Only one byte follows it, which says
 * whether the message carries amounts or references.
 */
#ifndef AGENTS_WIRE_STAMP_H
#define AGENTS_WIRE_STAMP_H

#include "agents/wire/bytes.h"
#include "agents/wire/limits.h"

enum wire_item_type {
    WIRE_ITEM_KIND,
    WIRE_ITEM_AMOUNT,
    WIRE_ITEM_REFERENCE,
    /* A span that this version skips. */
    WIRE_ITEM_EXTENSION,
};

enum { WIRE_ITEM_TYPE_MASK = 3, WIRE_ITEM_MORE = 4, WIRE_TAG_BYTES = 3 };

/* Stands for a kind or a total: the hash of its name, shifted left by three, plus its item type. */
typedef uint32_t wire_tag;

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
};

wire_tag wire_tag_of(enum wire_item_type type, struct wire_span name);

static inline bool wire_tag_is_total(wire_tag tag)
{
    return (tag & WIRE_ITEM_TYPE_MASK) == WIRE_ITEM_AMOUNT;
}

/* Reads the next item of a reader over `items`. Returns whether another follows. */
static inline bool wire_read_item(struct wire_reader *reader, struct wire_item *item)
{
    uint32_t head = wire_read_fixed(reader, 1);
    *item = (struct wire_item){.type = (enum wire_item_type)(head & WIRE_ITEM_TYPE_MASK)};
    if (item->type == WIRE_ITEM_KIND || item->type == WIRE_ITEM_AMOUNT) {
        item->tag = (head & ~(uint32_t)WIRE_ITEM_MORE) | wire_read_fixed(reader, 2) << 8;
        item->amount = item->type == WIRE_ITEM_AMOUNT ? wire_read_signed(reader) : 1;
    } else if (item->type == WIRE_ITEM_REFERENCE) {
        item->text = wire_read_text(reader, LIMIT_NAME_BYTES);
        reader->failed |= item->text.size == 0;
    } else {
        item->text = wire_read_span(reader);
    }
    return head & WIRE_ITEM_MORE;
}

static inline void wire_write_item(struct wire_writer *writer, const struct wire_item *item,
                                   bool more)
{
    uint32_t follows = more ? WIRE_ITEM_MORE : 0;
    if (item->type == WIRE_ITEM_KIND || item->type == WIRE_ITEM_AMOUNT) {
        wire_write_fixed(writer, item->tag | follows, WIRE_TAG_BYTES);
        if (item->type == WIRE_ITEM_AMOUNT)
            wire_write_signed(writer, item->amount);
    } else {
        wire_write_fixed(writer, item->type | follows, 1);
        wire_write_span(writer, item->text);
    }
}

/* Writes everything before the items. */
static inline void wire_write_stamp_head(struct wire_writer *writer, const struct wire_stamp *stamp,
                                         bool has_cargo)
{
    wire_write_fixed(writer, stamp->stream, 4);
    wire_write_number(writer, stamp->epoch << 1 | has_cargo);
    wire_write_number(writer, stamp->sequence);
    wire_write_number(writer, stamp->time - stamp->sequence);
}

void wire_write_blank_stamp(struct wire_writer *writer, bool valuable);

/* Reads and checks a whole stamp. Its `items` borrow from the reader. */
bool wire_read_stamp(struct wire_reader *reader, struct wire_stamp *stamp);

#endif
