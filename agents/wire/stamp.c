#include "agents/wire/stamp.h"

wire_tag wire_tag_of(enum wire_item_type type, struct wire_span name)
{
    /* FNV-1a, folded to 21 bits. It is part of the protocol and can never change. */
    uint32_t hash = 2166136261u;
    for (size_t i = 0; i < name.size; i++)
        hash = (hash ^ name.bytes[i]) * 16777619u;
    return ((hash ^ hash >> 21) & 0x1fffff) << 3 | type;
}

uint64_t wire_digest_through(uint64_t count)
{
    /* SplitMix64's finalizer, which keeps 0. It is part of the protocol and can never change. */
    count = (count ^ count >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    count = (count ^ count >> 27) * UINT64_C(0x94d049bb133111eb);
    return count ^ count >> 31;
}

void wire_write_blank_stamp(struct wire_writer *writer, bool valuable)
{
    wire_write_fixed(writer, 0, 4);
    wire_write_number(writer, valuable);
}

WIRE_INLINE bool read_item(struct wire_reader *reader, struct wire_item *item)
{
    uint32_t head = wire_read_fixed(reader, 1);
    *item = (struct wire_item){.type = (enum wire_item_type)(head & WIRE_ITEM_TYPE_MASK)};
    if (item->type == WIRE_ITEM_KIND || item->type == WIRE_ITEM_AMOUNT) {
        item->tag = (head & ~(uint32_t)WIRE_ITEM_MORE) | wire_read_fixed(reader, 2) << 8;
        item->amount = item->type == WIRE_ITEM_AMOUNT ? wire_read_signed(reader) : 1;
    } else if (item->type == WIRE_ITEM_REFERENCE) {
        struct wire_reader copy = *reader; /* So that the caller's may stay in registers. */
        item->text = wire_read_text(&copy, LIMIT_NAME_BYTES);
        *reader = copy;
        reader->failed |= item->text.size == 0;
    } else {
        item->text = wire_read_bytes(reader, wire_read_number(reader));
    }
    return head & WIRE_ITEM_MORE;
}

bool wire_read_item(struct wire_reader *reader, struct wire_item *item)
{
    return read_item(reader, item);
}

void wire_write_item(struct wire_writer *writer, const struct wire_item *item, bool more)
{
    if (item->type == WIRE_ITEM_KIND) {
        wire_write_kind(writer, item->tag, more);
    } else if (item->type == WIRE_ITEM_AMOUNT) {
        wire_write_share(writer, item->tag, item->amount, more);
    } else {
        wire_write_fixed(writer, item->type | (more ? WIRE_ITEM_MORE : 0u), 1);
        wire_write_span(writer, item->text);
    }
}

bool wire_extend_stamp(struct wire_writer *writer, const struct wire_stamp *stamp,
                       struct wire_span extension)
{
    /* The flag that says that items follow is in the last one, or else in the epoch. */
    size_t end = writer->size, flag_at = end - stamp->size + sizeof stamp->stream;
    struct wire_reader items = wire_reader_of(stamp->items);
    if (stamp->usual && stamp->clock.size == 0 && items.size > 0)
        flag_at = end - items.size + (stamp->kind && stamp->total ? WIRE_TAG_BYTES : 0);
    else
        for (struct wire_item item; wire_reader_more(&items); read_item(&items, &item))
            flag_at = end - items.size + items.offset;
    wire_write_fixed(writer, WIRE_ITEM_EXTENSION, 1);
    wire_write_span(writer, extension);
    if (writer->failed) {
        writer->size = end;
        writer->failed = false;
        return false;
    }
    writer->bytes[flag_at] |= items.size > 0 ? WIRE_ITEM_MORE : 1;
    return true;
}

WIRE_INLINE void take_item(struct wire_stamp *stamp, const struct wire_item *item)
{
    if (item->type == WIRE_ITEM_KIND) {
        stamp->kind = item->tag;
        stamp->usual &= item->tag != 0;
    } else if (item->type == WIRE_ITEM_AMOUNT && !stamp->has_amounts) {
        stamp->total = item->tag;
        stamp->amount = item->amount;
        stamp->has_amounts = true;
    } else if (item->type == WIRE_ITEM_EXTENSION && item->text.size > 1 &&
               item->text.bytes[0] == WIRE_EXTENSION_CLOCK) {
        stamp->clock = (struct wire_span){item->text.bytes + 1, item->text.size - 1};
    } else {
        stamp->usual = false;
        stamp->has_references |= item->type == WIRE_ITEM_REFERENCE;
        if (item->type == WIRE_ITEM_EXTENSION && item->text.size == 1 &&
            item->text.bytes[0] <= WIRE_FANOUT)
            stamp->sharing = item->text.bytes[0];
    }
}

WIRE_INLINE void read_stamp(struct wire_reader *reader, struct wire_stamp *stamp)
{
    struct wire_reader blank = *reader;
    if (wire_read_fixed(&blank, 4) == 0) {
        uint64_t valuable = wire_read_number(&blank);
        blank.failed |= valuable > 1;
        *stamp = (struct wire_stamp){.has_amounts = valuable, .has_references = valuable};
        *reader = blank;
        return;
    }
    bool more = wire_read_stamp_head(reader, stamp);
    struct wire_reader items = *reader;
    unsigned kinds = 0;
    stamp->usual = true;
    while (more && !reader->failed) {
        struct wire_item item;
        more = read_item(reader, &item);
        kinds += item.type == WIRE_ITEM_KIND;
        take_item(stamp, &item);
    }
    stamp->items = wire_read_bytes(&items, reader->offset - items.offset);
    reader->failed |= kinds > 1;
    reader->failed |=
        stamp->sharing == WIRE_FANOUT && (stamp->has_amounts || stamp->has_references);
}

bool wire_read_stamp(struct wire_reader *reader, struct wire_stamp *stamp)
{
    struct wire_reader rest = *reader;
    read_stamp(&rest, stamp);
    stamp->size = rest.offset - reader->offset;
    *reader = rest;
    reader->failed |= stamp->size > LIMIT_STAMP_BYTES;
    return !reader->failed;
}
