/* The memory that a config owns, all of which config_free() releases at once. */
#ifndef SERVER_CONFIG_MEMORY_H
#define SERVER_CONFIG_MEMORY_H

#include "server/config/config.h"

/* A config that holds the defaults, or NULL. */
struct config *config_new(void);
/* A zeroed array, or NULL. */
void *config_allocate(struct config *config, size_t count, size_t size);

#endif
