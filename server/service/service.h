/* The running server: one event loop, the applications, and what they share. Only the loop's thread
 * may use it. */
#ifndef SERVER_SERVICE_SERVICE_H
#define SERVER_SERVICE_SERVICE_H

#include "server/config/config.h"
#include "server/service/listener.h"
#include "server/service/protection.h"
#include "server/store/store.h"

/* Told of each round, incident change and event when it may be shown, and after the bulletin has
 * it. */
struct service_observer {
    void (*shown)(void *context, const struct store_entry *entry);
    void *context;
    struct service_observer *next;
    void (*moved)(void *context); /* Applications may have changed servers. It may be NULL. */
};

enum { SERVICE_SIGNALS = 3 };

struct service {
    const struct config *config; /* A reload replaces it. */
    struct reload reload;
    struct reloader reloader;
    const struct protection *protection;
    struct event_base *base;
    struct workers *workers;
    struct recorder *recorder;
    struct alerts *alerts;
    struct cluster *cluster; /* NULL unless the store is shared. */
    struct agent_port *agents;
    struct endpoint agent_endpoint;
    struct service_observer *observers;

    /* Those that run here, in the order of their names' bytes. */
    struct application **applications;
    size_t application_count;
    struct application *retired; /* See retirement.h. */
    struct incident_ids incident_ids;

    int64_t started_ms;
    struct event *signals[SERVICE_SIGNALS];
    struct event *tick;
    uint64_t ticks;
};

struct service_plan {
    const struct config *config;
    const char *config_path; /* NULL if there is no file. */
    struct places from_file; /* The config's own, but NULL where the command line overrides. */
    struct places places;    /* Those in use. */
    struct protection *protection;
};

/* Brings back what the store knows, and listens for agents. It borrows all that it is given.
 * NULL on failure, with a sentence added to `error`. */
struct service *service_open(const struct service_plan *plan, struct store *store,
                             struct text_buffer *error);
/* Until SIGINT or SIGTERM, reloading on SIGHUP. Then it drops the agents, and finishes every job,
 * write and read, after which the service can only be closed. False if the loop failed. */
bool service_run(struct service *service);
void service_close(struct service *service);

/* Why the store is failing; or NULL. */
const char *service_store_error(const struct service *service);

/* NULL if there is none. */
struct application *service_find(const struct service *service, const char *name);
/* The index of the first application whose name is not before `name`. */
size_t service_position(const struct service *service, const char *name);
/* For a name that is not there yet. It starts at its first step. NULL if out of memory. */
struct application *service_add(struct service *service, const char *name);
/* Takes one whose name is not there yet. False if out of memory. */
bool service_insert(struct service *service, struct application *application);
/* Gives it up to the caller. */
void service_remove(struct service *service, const struct application *application);

#endif
