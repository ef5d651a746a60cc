#include "agents/wire/counted.h"

/* Tallies have one size, so that the server can search them where they lie. */
enum { TALLY_BYTES = 16 };

static void write_word(struct wire_writer *writer, uint64_t word)
{
    wire_write_fixed(writer, (uint32_t)word, 4);
    wire_write_fixed(writer, (uint32_t)(word >> 32), 4);
}

static uint64_t read_word(struct wire_reader *reader)
{
    uint64_t low = wire_read_fixed(reader, 4);
    return low | (uint64_t)wire_read_fixed(reader, 4) << 32;
}

void wire_write_counted(struct wire_writer *writer, const struct wire_counted *counted)
{
    write_word(writer, counted->scope);
    wire_write_number(writer, counted->key_count);
    for (size_t i = 0; i < counted->key_count; i++)
        write_word(writer, counted->keys[i]);
    wire_write_span(writer, counted->tallies);
}

bool wire_read_counted(struct wire_span span, struct wire_counted *counted)
{
    struct wire_reader reader = wire_reader_of(span);
    counted->scope = read_word(&reader);
    counted->key_count = wire_read_count(&reader, WIRE_COUNTED_KEYS);
    for (size_t i = 0; i < counted->key_count; i++)
        counted->keys[i] = read_word(&reader);
    counted->tallies = wire_read_span(&reader);
    return !reader.failed && counted->tallies.size % TALLY_BYTES == 0;
}

void wire_write_tally(struct wire_writer *tallies, uint64_t key, uint64_t count)
{
    write_word(tallies, key);
    write_word(tallies, count);
}

uint64_t wire_find_tally(struct wire_span tallies, uint64_t key)
{
    for (size_t low = 0, high = tallies.size / TALLY_BYTES; low < high;) {
        size_t middle = low + (high - low) / 2;
        struct wire_reader reader = wire_reader_of(tallies);
        wire_read_bytes(&reader, middle * TALLY_BYTES);
        uint64_t found = read_word(&reader);
        if (found == key)
            return read_word(&reader);
        if (found < key)
            low = middle + 1;
        else
            high = middle;
    }
    return 0;
}
