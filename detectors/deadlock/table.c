#include "deadlock/table.h"

#include <stdlib.h>

/* Empty while its value is 0. */
struct triple_slot {
    struct triple key;
    uint64_t value;
};

static struct triple_slot *find(const struct triple_table *table, struct triple key)
{
    const uint64_t odd = UINT64_C(0x9e3779b97f4a7c15);
    uint64_t hash = ((uint64_t)key.first << 32 | key.second) * odd;
    hash = ((hash ^ hash >> 32) + key.third) * odd;
    for (size_t at = hash >> 32;; at++) {
        struct triple_slot *slot = &table->slots[at & (table->slot_count - 1)];
        if (!slot->value || (slot->key.first == key.first && slot->key.second == key.second &&
                             slot->key.third == key.third))
            return slot;
    }
}

static bool grow(struct triple_table *table)
{
    struct triple_table larger = *table;
    larger.slot_count = table->slot_count ? table->slot_count * 2 : 64;
    larger.slots = calloc(larger.slot_count, sizeof *larger.slots);
    if (!larger.slots)
        return false;
    for (size_t i = 0; i < table->slot_count; i++)
        if (table->slots[i].value)
            *find(&larger, table->slots[i].key) = table->slots[i];
    free(table->slots);
    *table = larger;
    return true;
}

uint64_t triple_get(const struct triple_table *table, struct triple key)
{
    return table->used ? find(table, key)->value : 0;
}

void triple_add(struct triple_table *table, struct triple key, uint64_t amount)
{
    if (amount == 0)
        return;
    if (table->used >= table->slot_count / 2 && !grow(table)) {
        table->failed = true;
        return;
    }
    struct triple_slot *slot = find(table, key);
    table->used += !slot->value;
    slot->key = key;
    slot->value = amount > UINT64_MAX - slot->value ? UINT64_MAX : slot->value + amount;
}

void triple_table_free(struct triple_table *table)
{
    free(table->slots);
}
