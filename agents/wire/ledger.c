#include "agents/wire/ledger.h"

#include <stdlib.h>

/* Leaves room to add and subtract a few counts without overflow. */
#define COUNT_LIMIT (INT64_C(1) << 58)

void ledger_free(struct ledger *ledger)
{
    free(ledger->entries);
    *ledger = (struct ledger){0};
}

void ledger_clear(struct ledger *ledger)
{
    ledger->messages = 0;
    ledger->references = 0;
    ledger->count = 0;
}

bool ledger_is_zero(const struct ledger *ledger)
{
    for (uint32_t i = 0; i < ledger->count; i++)
        if (ledger->entries[i].sum != 0)
            return false;
    return ledger->messages == 0 && ledger->references == 0;
}

wire_amount ledger_sum(const struct ledger *ledger, wire_tag tag)
{
    const struct ledger_entry *entry = ledger_find(ledger, tag);
    return entry ? entry->sum : 0;
}

struct ledger_entry *ledger_append(struct ledger *ledger, wire_tag tag)
{
    if (ledger->count == LIMIT_LABELS)
        return NULL;
    if (ledger->count == ledger->capacity) {
        uint32_t capacity = ledger->capacity ? ledger->capacity * 2 : 2;
        struct ledger_entry *entries = realloc(ledger->entries, capacity * sizeof *entries);
        if (!entries)
            return NULL;
        ledger->entries = entries;
        ledger->capacity = capacity;
    }
    ledger->entries[ledger->count] = (struct ledger_entry){.tag = tag};
    return &ledger->entries[ledger->count++];
}

bool ledger_add(struct ledger *ledger, const struct ledger *other, int sign)
{
    for (uint32_t i = 0; i < other->count; i++)
        if (!ledger_entry(ledger, other->entries[i].tag))
            return false;
    for (uint32_t i = 0; i < other->count; i++)
        ledger_entry(ledger, other->entries[i].tag)->sum += sign * other->entries[i].sum;
    ledger->messages += sign * other->messages;
    ledger->references += sign * other->references;
    return true;
}

/* Returns how many bytes of the items it booked: all of them, unless an entry could not be made. */
static size_t add_items(struct ledger *ledger, struct wire_span items, int sign)
{
    struct wire_reader reader = wire_reader_of(items);
    while (wire_reader_more(&reader)) {
        size_t booked = reader.offset;
        struct wire_item item;
        wire_read_item(&reader, &item);
        if (item.type == WIRE_ITEM_REFERENCE) {
            ledger->references += sign;
        } else if (item.type != WIRE_ITEM_EXTENSION) {
            struct ledger_entry *entry = ledger_entry(ledger, item.tag);
            if (!entry)
                return booked;
            entry->sum += (wire_amount)item.amount * sign;
        }
    }
    return items.size;
}

bool ledger_add_stamp(struct ledger *ledger, const struct wire_stamp *stamp, int sign)
{
    if (sign > 0 && ledger_add_usual_stamp(ledger, stamp))
        return true;
    size_t booked = add_items(ledger, stamp->items, sign);
    if (booked < stamp->items.size) {
        add_items(ledger, (struct wire_span){stamp->items.bytes, booked}, -sign);
        return false;
    }
    ledger->messages += sign;
    return true;
}

void wire_write_ledger(struct wire_writer *writer, const struct ledger *ledger)
{
    wire_write_signed(writer, ledger->messages);
    wire_write_signed(writer, ledger->references);
    wire_write_number(writer, ledger->count);
    for (uint32_t i = 0; i < ledger->count; i++) {
        wire_write_fixed(writer, ledger->entries[i].tag, WIRE_TAG_BYTES);
        wire_write_amount(writer, ledger->entries[i].sum);
    }
}

static int64_t read_count(struct wire_reader *reader)
{
    int64_t count = wire_read_signed(reader);
    if (count > -COUNT_LIMIT && count < COUNT_LIMIT)
        return count;
    reader->failed = true;
    return 0;
}

void wire_read_ledger(struct wire_reader *reader, struct ledger *ledger)
{
    ledger_clear(ledger);
    ledger->messages = read_count(reader);
    ledger->references = read_count(reader);
    for (size_t left = wire_read_count(reader, LIMIT_LABELS); left > 0 && !reader->failed; left--) {
        struct ledger_entry *entry = ledger_entry(ledger, wire_read_fixed(reader, WIRE_TAG_BYTES));
        if (entry)
            entry->sum = wire_read_amount(reader);
        else
            reader->failed = true;
    }
}
