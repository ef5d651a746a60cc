/*
 * Reloading the config on SIGHUP, all or nothing. Each part of the server that keeps something made
 * from the config has a reloader. All prepare; then all commit, or those that prepared abandon.
 *
 * A part that reads `service->config` afresh each time needs none. The old config is freed after
 * the commits, so nothing may keep a pointer into it, and a worker needs its own copy.
 */
#ifndef SERVER_SERVICE_RELOAD_H
#define SERVER_SERVICE_RELOAD_H

#include "server/config/config.h"
#include "server/json/buffer.h"

struct service;

/* Any function may be NULL. All run on the loop, in the order that the reloaders were added. */
struct reloader {
    /* Makes what `next` needs and changes nothing. On failure it keeps nothing, and adds a sentence
     * to `error`. */
    bool (*prepare)(void *context, const struct config *next, struct text_buffer *error);
    /* Puts that to use. It cannot fail. `service->config` is the new one already. */
    void (*commit)(void *context);
    void (*abandon)(void *context);
    void *context;
    struct reloader *next;
};

/* What only a restart changes. */
struct places {
    const char *data;
    const char *store; /* A URL, which must never be shown. NULL, or in a file empty, for `data`. */
    const char *listen;
    const char *http;
    const char *advertise; /* These two may be absent, like `store`. */
    const char *advertise_http;
};

enum { RELOAD_RESTART_KEYS = 7 };

struct reload {
    const char *path;           /* NULL if the server has no config file. */
    struct places from_file;    /* As at the start. NULL where the command line overrides it. */
    struct config *config;      /* The running one, once it is not the first. */
    struct reloader *reloaders; /* A list for utlist's LL_APPEND and LL_DELETE. */

    struct trial *trial; /* Of the next config's plugins, while one runs. */
    struct workers *trial_thread;

    uint64_t attempts; /* Those that have ended. */
    int64_t loaded_ms;
    char error[CONFIG_ERROR_BYTES]; /* Why the latest attempt failed; otherwise empty. */
    const char *restart_keys[RELOAD_RESTART_KEYS + 1]; /* Changed to no effect. Ends in NULL. */
};

/* The outcome goes to the log and to `service->reload`. A config with plugins takes effect later,
 * once each has been tried on a thread. */
void reload_run(struct service *service);
/* Waits for such a trial, and drops its config. */
void reload_stop(struct reload *reload);

#endif
