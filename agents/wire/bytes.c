#include "agents/wire/bytes.h"

#include <stdlib.h>

#include "agents/wire/limits.h"

enum { AMOUNT_BITS = 111 };

char *wire_span_copy(struct wire_span span)
{
    char *copy = malloc(span.size + 1);
    if (!copy)
        return NULL;
    if (span.size > 0)
        memcpy(copy, span.bytes, span.size);
    copy[span.size] = '\0';
    return copy;
}

bool wire_span_is_text(struct wire_span span)
{
    static const uint32_t smallest[] = {0, 0x80, 0x800, 0x10000};
    for (size_t i = 0; i < span.size;) {
        uint32_t point = span.bytes[i++];
        if (point - 1 < 0x7f)
            continue;
        if (point < 0xc0 || point > 0xf7)
            return false;
        size_t more = point >= 0xf0 ? 3 : point >= 0xe0 ? 2 : 1;
        if (more > span.size - i)
            return false;
        point &= 0x3fu >> more;
        for (size_t end = i + more; i < end; i++) {
            if ((span.bytes[i] & 0xc0) != 0x80)
                return false;
            point = point << 6 | (span.bytes[i] & 0x3fu);
        }
        if (point < smallest[more] || point > 0x10ffff || (point >= 0xd800 && point <= 0xdfff))
            return false;
    }
    return true;
}

uint64_t wire_read_bounded(struct wire_reader *reader, uint64_t limit)
{
    uint64_t value = wire_read_number(reader);
    if (value <= limit)
        return value;
    reader->failed = true;
    return 0;
}

size_t wire_read_count(struct wire_reader *reader, size_t limit)
{
    size_t left = reader->size - reader->offset;
    return (size_t)wire_read_bounded(reader, left < limit ? left : limit);
}

wire_amount wire_read_amount(struct wire_reader *reader)
{
    wire_wide value = 0;
    for (unsigned shift = 0; shift < AMOUNT_BITS; shift += 7) {
        uint32_t byte = wire_read_fixed(reader, 1);
        value |= (wire_wide)(byte & 0x7f) << shift;
        if (reader->failed || value >> AMOUNT_BITS)
            break;
        if (byte < 0x80)
            return (wire_amount)((value >> 1) ^ (0 - (value & 1)));
    }
    reader->failed = true;
    return 0;
}

struct wire_span wire_read_span(struct wire_reader *reader)
{
    return wire_read_bytes(reader, wire_read_number(reader));
}

struct wire_span wire_read_text(struct wire_reader *reader, size_t limit)
{
    struct wire_span span = wire_read_span(reader);
    if (span.size <= limit && wire_span_is_text(span))
        return span;
    reader->failed = true;
    return (struct wire_span){0};
}

void wire_writer_free(struct wire_writer *writer)
{
    if (!writer->fixed)
        free(writer->bytes);
    *writer = (struct wire_writer){0};
}

bool wire_writer_grow(struct wire_writer *writer, size_t more)
{
    uint8_t *bytes = NULL;
    size_t capacity = writer->capacity ? writer->capacity : 128;
    if (more <= LIMIT_FRAME_BYTES - writer->size) {
        while (capacity < writer->size + more)
            capacity *= 2;
        bytes = realloc(writer->bytes, capacity);
    }
    if (!bytes)
        return false;
    writer->bytes = bytes;
    writer->capacity = capacity;
    return true;
}

void wire_write_amount(struct wire_writer *writer, wire_amount amount)
{
    wire_wide value = ((wire_wide)amount << 1) ^ (amount < 0 ? ~(wire_wide)0 : 0);
    for (; value >= 0x80; value >>= 7)
        wire_write_fixed(writer, (uint32_t)(value & 0x7f) | 0x80, 1);
    wire_write_fixed(writer, (uint32_t)value, 1);
}
