/* Config files. */
#include "server/config/config.h"

#include <unistd.h>

#include "tests/fuzz/harness.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    int descriptor = file_of((struct wire_span){bytes, size});
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    struct config_error error;
    struct config *config = config_load(path, &error);
    if (config)
        require(config_application(config, "bank") || !config->admit_unlisted);
    else
        require_message(error.message, path);
    config_free(config);
    close(descriptor);
    return 0;
}
