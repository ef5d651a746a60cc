/* In place of the PostgreSQL store, in a build without libpq. */
#include "server/store/store.h"

bool store_check_url(const char *url, struct store_error *error)
{
    (void)url;
    *error = (struct store_error){.message = "this build cannot store in PostgreSQL; install libpq "
                                             "14 or later (Debian: libpq-dev), and build again"};
    return false;
}

struct store *store_open_postgres(const char *url, enum store_access access,
                                  struct store_error *error)
{
    (void)access;
    store_check_url(url, error);
    return NULL;
}
