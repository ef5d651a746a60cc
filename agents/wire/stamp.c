#include "agents/wire/stamp.h"

/* Far beyond any real count, and far from overflow. */
#define COUNT_LIMIT (UINT64_C(1) << 61)

wire_tag wire_tag_of(enum wire_item_type type, struct wire_span name)
{
    /* FNV-1a, folded to 21 bits. It is part of the protocol and can never change. */
    uint32_t hash = 2166136261u;
    for (size_t i = 0; i < name.size; i++)
        hash = (hash ^ name.bytes[i]) * 16777619u;
    return ((hash ^ hash >> 21) & 0x1fffff) << 3 | type;
}

void wire_write_blank_stamp(struct wire_writer *writer, bool valuable)
{
    wire_write_fixed(writer, 0, 4);
    wire_write_number(writer, valuable);
}

bool wire_read_stamp(struct wire_reader *reader, struct wire_stamp *stamp)
{
    size_t start = reader->offset;
    *stamp = (struct wire_stamp){.stream = wire_read_fixed(reader, 4)};
    if (stamp->stream == 0) {
        stamp->has_amounts = stamp->has_references = wire_read_bounded(reader, 1);
        stamp->size = reader->offset - start;
        return !reader->failed;
    }

    uint64_t epoch = wire_read_number(reader);
    stamp->epoch = epoch >> 1;
    stamp->sequence = wire_read_number(reader);
    uint64_t lead = wire_read_number(reader);
    stamp->time = stamp->sequence + lead;

    struct wire_reader items = *reader;
    unsigned kinds = 0;
    for (bool more = epoch & 1; more && !reader->failed;) {
        struct wire_item item;
        more = wire_read_item(reader, &item);
        kinds += item.type == WIRE_ITEM_KIND;
        stamp->has_amounts |= item.type == WIRE_ITEM_AMOUNT;
        stamp->has_references |= item.type == WIRE_ITEM_REFERENCE;
    }
    stamp->items = wire_read_bytes(&items, reader->offset - items.offset);
    stamp->size = reader->offset - start;
    if (stamp->epoch >= LIMIT_EPOCH || stamp->sequence - 1 >= COUNT_LIMIT || lead >= COUNT_LIMIT ||
        kinds > 1 || stamp->size > LIMIT_STAMP_BYTES)
        reader->failed = true;
    return !reader->failed;
}
