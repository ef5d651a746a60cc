#include <stdio.h>

#include "server/config/config.h"
#include "server/config/memory.h"

struct config *config_load(const char *path, struct config_error *error)
{
    struct config *config = path ? NULL : config_new();
    if (!config)
        snprintf(error->message, sizeof error->message, "%s",
                 path ? "this build cannot read config files" : "out of memory");
    return config;
}
