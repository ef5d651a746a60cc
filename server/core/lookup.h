/* A map from bytes to pointers, over uthash. NULL is the empty map. Keys are copied. */
#ifndef SERVER_CORE_LOOKUP_H
#define SERVER_CORE_LOOKUP_H

#include "agents/wire/bytes.h"

struct lookup;

#define LOOKUP_KEY(variable) ((struct wire_span){(const uint8_t *)&(variable), sizeof(variable)})

void *lookup_get(struct lookup *map, struct wire_span key);
/* Adds or replaces. False without memory. */
bool lookup_put(struct lookup **map, struct wire_span key, void *value);
void lookup_remove(struct lookup **map, struct wire_span key);
/* Empties the map, passing each value to `release` unless that is NULL. */
void lookup_clear(struct lookup **map, void (*release)(void *));

#endif
