/*
 * The one reader and the one writer that all protocol bytes pass through. Failure is sticky: after
 * it reads give zero and writes do nothing, so a caller checks once, at the end.
 *
 * Integers are LEB128, signed ones zigzag first. A span is its length, then its bytes.
 */
#ifndef AGENTS_WIRE_BYTES_H
#define AGENTS_WIRE_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* For the path of a stamp. Once these are inlined, a local reader or writer lives in registers. */
#define WIRE_INLINE static inline __attribute__((always_inline))

__extension__ typedef __int128 wire_amount;
__extension__ typedef unsigned __int128 wire_wide;

/* Borrowed bytes, not terminated. */
struct wire_span {
    const uint8_t *bytes;
    size_t size;
};

struct wire_reader {
    const uint8_t *bytes;
    size_t size;
    size_t offset;
    bool failed;
};

/* Zeroed, it grows on the heap up to the frame limit. */
struct wire_writer {
    uint8_t *bytes;
    size_t size;
    size_t capacity;
    bool fixed;
    bool failed;
};

static inline struct wire_span wire_span_of(const char *text)
{
    return (struct wire_span){(const uint8_t *)text, text ? strlen(text) : 0};
}

static inline bool wire_span_equal(struct wire_span a, struct wire_span b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.bytes, b.bytes, a.size) == 0);
}

/* A terminated copy for the caller to free, or NULL. */
char *wire_span_copy(struct wire_span span);

/* Whether the span is UTF-8 without a zero byte. */
bool wire_span_is_text(struct wire_span span);

static inline struct wire_reader wire_reader_of(struct wire_span span)
{
    return (struct wire_reader){.bytes = span.bytes, .size = span.size};
}

static inline bool wire_reader_more(const struct wire_reader *reader)
{
    return !reader->failed && reader->offset < reader->size;
}

WIRE_INLINE struct wire_span wire_read_bytes(struct wire_reader *reader, uint64_t size)
{
    if (reader->failed || size > reader->size - reader->offset) {
        reader->failed = true;
        return (struct wire_span){0};
    }
    if (size == 0)
        return (struct wire_span){0};
    struct wire_span span = {reader->bytes + reader->offset, (size_t)size};
    reader->offset += span.size;
    return span;
}

/* A little-endian integer of one to four bytes. */
WIRE_INLINE uint32_t wire_read_fixed(struct wire_reader *reader, size_t size)
{
    struct wire_span span = wire_read_bytes(reader, size);
    uint32_t value = 0;
    if (span.size > 0)
#pragma GCC unroll 4
        for (size_t i = 0; i < size; i++)
            value |= (uint32_t)span.bytes[i] << (8 * i);
    return value;
}

WIRE_INLINE uint64_t wire_read_number(struct wire_reader *reader)
{
    uint64_t value = 0;
    size_t offset = reader->offset;
    size_t end = reader->failed ? 0 : reader->size;
#pragma GCC unroll 4
    for (unsigned shift = 0; shift < 64; shift += 7) {
        if (offset >= end)
            break;
        uint64_t byte = reader->bytes[offset++];
        value |= (byte & 0x7f) << shift;
        if (byte < 0x80 && (shift < 63 || byte <= 1)) {
            reader->offset = offset;
            return value;
        }
    }
    reader->failed = true;
    return 0;
}

WIRE_INLINE int64_t wire_read_signed(struct wire_reader *reader)
{
    uint64_t value = wire_read_number(reader);
    return (int64_t)((value >> 1) ^ (0 - (value & 1)));
}

/* A number that is at most `limit`. */
uint64_t wire_read_bounded(struct wire_reader *reader, uint64_t limit);
/* A count of items, each of which takes at least a byte of what is left. */
size_t wire_read_count(struct wire_reader *reader, size_t limit);
/* Fails beyond 2^110 either way, so that no sum over a whole application can overflow. */
wire_amount wire_read_amount(struct wire_reader *reader);
struct wire_span wire_read_span(struct wire_reader *reader);
/* A span of at most `limit` bytes that passes wire_span_is_text(). */
struct wire_span wire_read_text(struct wire_reader *reader, size_t limit);

static inline struct wire_writer wire_writer_over(void *bytes, size_t capacity)
{
    return (struct wire_writer){.bytes = bytes, .capacity = capacity, .fixed = true};
}

static inline struct wire_span wire_written(const struct wire_writer *writer)
{
    return (struct wire_span){writer->bytes, writer->size};
}

/* Empties the writer and clears its failure, keeping its memory. */
static inline void wire_writer_reset(struct wire_writer *writer)
{
    writer->size = 0;
    writer->failed = false;
}

void wire_writer_free(struct wire_writer *writer);
/* Of a writer that is not fixed. */
bool wire_writer_grow(struct wire_writer *writer, size_t more);

WIRE_INLINE bool wire_writer_reserve(struct wire_writer *writer, size_t more)
{
    if (more <= writer->capacity - writer->size)
        return !writer->failed;
    writer->failed = writer->failed || writer->fixed || !wire_writer_grow(writer, more);
    return !writer->failed;
}

static inline void wire_write_bytes(struct wire_writer *writer, const void *bytes, size_t size)
{
    if (size > 0 && wire_writer_reserve(writer, size)) {
        memcpy(writer->bytes + writer->size, bytes, size);
        writer->size += size;
    }
}

WIRE_INLINE void wire_write_fixed(struct wire_writer *writer, uint32_t value, size_t size)
{
    if (!wire_writer_reserve(writer, size))
        return;
    uint8_t *bytes = writer->bytes + writer->size;
    writer->size += size;
#pragma GCC unroll 4
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)(value >> (8 * i));
}

WIRE_INLINE void wire_write_number(struct wire_writer *writer, uint64_t value)
{
    /* Ten bytes hold any number; only near the end is its own size worth working out. */
    if (writer->failed ||
        (writer->capacity - writer->size < 10 &&
         !wire_writer_reserve(writer, (size_t)(70 - __builtin_clzll(value | 1)) / 7)))
        return;
    uint8_t *bytes = writer->bytes;
    size_t size = writer->size;
    for (; value >= 0x80; value >>= 7)
        bytes[size++] = (uint8_t)(value | 0x80);
    bytes[size] = (uint8_t)value;
    writer->size = size + 1;
}

WIRE_INLINE void wire_write_signed(struct wire_writer *writer, int64_t value)
{
    wire_write_number(writer, ((uint64_t)value << 1) ^ (value < 0 ? UINT64_MAX : 0));
}

static inline void wire_write_span(struct wire_writer *writer, struct wire_span span)
{
    wire_write_number(writer, span.size);
    wire_write_bytes(writer, span.bytes, span.size);
}

void wire_write_amount(struct wire_writer *writer, wire_amount amount);

#endif
