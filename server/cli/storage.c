#include "server/cli/storage.h"

#include "server/cli/options.h"

bool storage_check(const struct storage *storage)
{
    struct store_error error;
    if (storage->data && storage->url)
        command_fail("give --data or --store, not both");
    else if (storage->url && !store_check_url(storage->url, &error))
        command_fail("%s", error.message);
    else
        return true;
    return false;
}

struct store *storage_read(const struct storage *storage)
{
    if (!storage_check(storage))
        return NULL;
    struct store_error error;
    struct store *store = store_open(storage->data ? storage->data : "stillpoint-data",
                                     storage->url, STORE_READ, &error);
    if (!store)
        command_fail("%s", error.message);
    return store;
}
