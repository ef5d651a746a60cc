/* The options that say where a store is. */
#ifndef SERVER_CLI_STORAGE_H
#define SERVER_CLI_STORAGE_H

#include "server/store/store.h"

/* NULL where the option was not given. */
struct storage {
    const char *data;
    const char *url;
};

/* Two rows of a table of options, for a command that reads a store. */
#define STORAGE_OPTIONS(storage)                                                                   \
    {"data", "DIR", "the server's folder (default: stillpoint-data)", .text = &(storage)->data},   \
    {                                                                                              \
        "store", "URL", "the servers' database, as postgresql://...", .text = &(storage)->url      \
    }

/* These say why when they return false or NULL. */

/* At most one may be given, and a URL must be one. */
bool storage_check(const struct storage *storage);
struct store *storage_read(const struct storage *storage);

#endif
