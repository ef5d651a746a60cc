#include "support/buckets.h"

#include <stdlib.h>

#include "support/arrays.h"

bool buckets_fill(struct buckets *buckets, size_t key_count, const uint32_t *keys,
                  size_t item_count)
{
    still_range *ranges = buckets->ranges = array_new(key_count + 1, sizeof *ranges);
    buckets->items = array_new(item_count + 1, sizeof *buckets->items);
    if (!ranges || !buckets->items)
        return false;
    for (size_t item = 0; item < item_count; item++)
        if (keys[item] != STILL_NOWHERE)
            ranges[keys[item]].count++;
    /* Each bucket fills from its end, which leaves `first` at its start. */
    uint32_t end = 0;
    for (size_t key = 0; key < key_count; key++)
        ranges[key].first = end += ranges[key].count;
    for (size_t item = item_count; item-- > 0;)
        if (keys[item] != STILL_NOWHERE)
            buckets->items[--ranges[keys[item]].first] = (uint32_t)item;
    return true;
}

void buckets_free(struct buckets *buckets)
{
    free(buckets->ranges);
    free(buckets->items);
}
