#include "server/core/lookup.h"

#define HASH_NONFATAL_OOM 1
#include <uthash.h>

struct lookup {
    UT_hash_handle hh;
    void *value;
    uint8_t key[];
};

static struct lookup *find(struct lookup *map, struct wire_span key)
{
    struct lookup *entry = NULL;
    if (key.size > 0)
        HASH_FIND(hh, map, key.bytes, (unsigned)key.size, entry);
    return entry;
}

void *lookup_get(struct lookup *map, struct wire_span key)
{
    struct lookup *entry = find(map, key);
    return entry ? entry->value : NULL;
}

bool lookup_put(struct lookup **map, struct wire_span key, void *value)
{
    struct lookup *entry = find(*map, key);
    if (!entry) {
        entry = calloc(1, sizeof *entry + key.size);
        if (!entry)
            return false;
        memcpy(entry->key, key.bytes, key.size);
        HASH_ADD_KEYPTR(hh, *map, entry->key, (unsigned)key.size, entry);
        if (!entry->hh.tbl) {
            free(entry);
            return false;
        }
    }
    entry->value = value;
    return true;
}

void lookup_remove(struct lookup **map, struct wire_span key)
{
    struct lookup *entry = find(*map, key);
    if (!entry)
        return;
    HASH_DELETE(hh, *map, entry);
    free(entry);
}

void lookup_clear(struct lookup **map, void (*release)(void *))
{
    struct lookup *entry = *map;
    HASH_CLEAR(hh, *map);
    while (entry) {
        struct lookup *next = entry->hh.next;
        if (release)
            release(entry->value);
        free(entry);
        entry = next;
    }
}
