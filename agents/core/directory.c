#include "agents/core/directory.h"

#include <stdlib.h>

static void place(struct directory_table *table, struct inbound *inbound)
{
    size_t slot = directory_home(table, inbound->books.stream);
    while (table->slots[slot])
        slot = (slot + 1) & table->mask;
    table->slots[slot] = inbound;
}

bool directory_add(struct directory *directory, struct inbound *inbound)
{
    if (directory->count == LIMIT_STREAMS)
        return false;
    struct directory_table *table = directory->table;
    if (!table || directory->count * 2 > table->mask) {
        size_t size = table ? (table->mask + 1) * 2 : 16;
        struct directory_table *larger = calloc(1, sizeof *larger + size * sizeof larger->slots[0]);
        if (!larger)
            return false;
        larger->outgrown = table;
        larger->mask = size - 1;
        size_t cursor = 0;
        for (struct inbound *each; (each = directory_next(directory, &cursor));)
            place(larger, each);
        directory->table = table = larger;
    }
    place(table, inbound);
    directory->count++;
    return true;
}

struct inbound *directory_next(struct directory *directory, size_t *cursor)
{
    struct directory_table *table = directory->table;
    while (table && *cursor <= table->mask) {
        struct inbound *inbound = table->slots[(*cursor)++];
        if (inbound)
            return inbound;
    }
    return NULL;
}

void directory_remove(struct directory *directory, struct inbound *inbound)
{
    struct directory_table *table = directory->table;
    size_t slot = directory_home(table, inbound->books.stream);
    while (table->slots[slot] != inbound)
        slot = (slot + 1) & table->mask;
    table->slots[slot] = NULL;
    /* The rest of the run may have been pushed past this slot. */
    for (slot = (slot + 1) & table->mask; table->slots[slot]; slot = (slot + 1) & table->mask)
        place(table, atomic_exchange(&table->slots[slot], NULL));
    directory->count--;
    inbound_free(inbound);
}

void directory_drop_outgrown(struct directory *directory)
{
    struct directory_table *table = directory->table;
    while (table && table->outgrown) {
        struct directory_table *outgrown = table->outgrown;
        table->outgrown = outgrown->outgrown;
        free(outgrown);
    }
}

void directory_free(struct directory *directory)
{
    size_t cursor = 0;
    for (struct inbound *each; (each = directory_next(directory, &cursor));)
        inbound_free(each);
    directory_drop_outgrown(directory);
    free(atomic_exchange(&directory->table, NULL));
    directory->count = 0;
}
