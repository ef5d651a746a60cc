#include "server/config/config.h"

#include <stdlib.h>
#include <string.h>

#include "server/config/memory.h"
#include "server/config/units.h"

struct config_block {
    struct config_block *next;
    max_align_t bytes[];
};

static const char *const built_in_detectors[] = {"deadlock", "termination", "garbage", "totals"};
enum { BUILT_IN_COUNT = sizeof built_in_detectors / sizeof *built_in_detectors };
const struct config_names config_built_in_detectors = {built_in_detectors, BUILT_IN_COUNT};

static const struct config_receiver log_receiver = {"log", .type = CONFIG_RECEIVER_LOG};

static const struct config defaults = {
    .listen = "127.0.0.1:7411",
    .http = "127.0.0.1:7412",
    .data = "stillpoint-data",
    .lease_ms = 2 * UNITS_SECOND,
    .retention = {.snapshots = 10000, .age_ms = 7 * UNITS_DAY, .bytes = 1024 * UNITS_MEGABYTE},
    .limits = {.connections = 16384,
               .applications = 1024,
               .members = 100000,
               .report_bytes = 256 * UNITS_MEGABYTE,
               .handshake_ms = 10 * UNITS_SECOND,
               .http_rate = 5000},
    .alerts = {.queue = 1000, .retry_ms = UNITS_SECOND, .receivers = {&log_receiver, 1}},
    .admit_unlisted = true,
    .defaults = {.interval_ms = UNITS_SECOND,
                 .min_gap_ms = 10,
                 .report_timeout_ms = 5 * UNITS_SECOND,
                 .grace_ms = 25,
                 .suspicion_ms = 50,
                 .unknown_after_ms = UNITS_MINUTE,
                 .victim_patience_ms = 10 * UNITS_SECOND,
                 .detectors = {built_in_detectors, BUILT_IN_COUNT}},
};

struct config *config_new(void)
{
    struct config *config = malloc(sizeof *config);
    if (config)
        *config = defaults;
    return config;
}

void *config_allocate(struct config *config, size_t count, size_t size)
{
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes) ||
        __builtin_add_overflow(bytes, sizeof(struct config_block), &bytes))
        return NULL;
    struct config_block *block = calloc(1, bytes);
    if (!block)
        return NULL;
    block->next = config->memory;
    config->memory = block;
    return block->bytes;
}

void config_free(struct config *config)
{
    if (!config)
        return;
    while (config->memory) {
        struct config_block *block = config->memory;
        config->memory = block->next;
        free(block);
    }
    free(config);
}

const struct config_application *config_application(const struct config *config, const char *name)
{
    for (size_t i = 0; i < config->applications.count; i++)
        if (strcmp(config->applications.items[i].name, name) == 0)
            return &config->applications.items[i];
    return config->admit_unlisted ? &config->defaults : NULL;
}

struct config_plugin config_default_plugin(const char *name)
{
    return (struct config_plugin){
        .name = name, .folder = ".", .settings = "{}", .timeout_ms = 2 * UNITS_SECOND};
}
