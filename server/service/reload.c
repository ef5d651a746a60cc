#include "server/service/reload.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "server/cluster/cluster.h"
#include "server/config/units.h"
#include "server/plugin/panel.h"
#include "server/service/clock.h"
#include "server/service/log.h"
#include "server/service/service.h"
#include "server/service/workers.h"

struct trial {
    struct job job;
    struct service *service;
    struct config *config;
    struct text_buffer error;
    bool passed;
    /* The loop's own. */
    bool outdated; /* Another reload was asked for meanwhile. */
    bool dropped;
};

static struct config *load(const char *path, struct text_buffer *error)
{
    if (!path) {
        text_print(error, "the server was started without --config");
        return NULL;
    }
    /* A pipe has been read already, and opening one could block the loop. */
    struct stat file;
    if (stat(path, &file) == 0 && !S_ISREG(file.st_mode)) {
        text_print(error, "%s is not a regular file", path);
        return NULL;
    }
    struct config_error fault;
    struct config *config = config_load(path, &fault);
    if (!config)
        text_print(error, "%s", fault.message);
    return config;
}

static bool prepare(struct reloader *all, const struct config *next, struct text_buffer *error)
{
    struct reloader *failed = all;
    while (failed && (!failed->prepare || failed->prepare(failed->context, next, error)))
        failed = failed->next;
    for (struct reloader *it = all; failed && it != failed; it = it->next)
        if (it->abandon)
            it->abandon(it->context);
    return !failed;
}

static void note_restart_keys(struct service *service, const struct config *next)
{
    struct reload *reload = &service->reload;
    struct units_text lease = units_format(
        UNITS_DURATION, service->cluster ? cluster_lease_ms(service->cluster) : next->lease_ms);
    struct units_text next_lease = units_format(UNITS_DURATION, next->lease_ms);
    const struct {
        const char *key, *running, *wanted;
        bool secret;
    } keys[RELOAD_RESTART_KEYS] = {
        {"listen", reload->from_file.listen, next->listen, false},
        {"http", reload->from_file.http, next->http, false},
        {"data", reload->from_file.data, next->data, false},
        {"store", reload->from_file.store, next->store, true},
        {"advertise", reload->from_file.advertise, next->advertise, false},
        {"advertise_http", reload->from_file.advertise_http, next->advertise_http, false},
        {"lease", lease.text, next_lease.text, false},
    };
    size_t count = 0;
    for (size_t i = 0; i < RELOAD_RESTART_KEYS; i++) {
        if (!keys[i].running || strcmp(keys[i].running, keys[i].wanted ? keys[i].wanted : "") == 0)
            continue;
        reload->restart_keys[count++] = keys[i].key;
        log_warning("a change to \"%s\" needs a restart; until then it stays %s", keys[i].key,
                    keys[i].secret || !*keys[i].running ? "as it was" : keys[i].running);
    }
    reload->restart_keys[count] = NULL;
}

static void commit(struct service *service, struct config *next)
{
    struct reload *reload = &service->reload;
    service->config = next;
    for (struct reloader *it = reload->reloaders; it; it = it->next)
        if (it->commit)
            it->commit(it->context);
    config_free(reload->config);
    reload->config = next;
    reload->loaded_ms = clock_wall_ms();
    reload->error[0] = '\0';
    note_restart_keys(service, next);
    log_info("reloaded %s", reload->path);
}

static void conclude(struct service *service, struct config *next, bool sound,
                     struct text_buffer *error)
{
    struct reload *reload = &service->reload;
    reload->attempts++;
    if (sound && prepare(reload->reloaders, next, error)) {
        commit(service, next);
    } else {
        config_free(next);
        snprintf(reload->error, sizeof reload->error, "%s",
                 error->length ? error->data : "out of memory");
        log_error("cannot reload, so the old config stays: %s", reload->error);
    }
}

static void run_trial(struct job *job)
{
    struct trial *trial = (struct trial *)job;
    trial->passed = panel_try_config(trial->config, &trial->error);
}

static void on_tried(struct job *job)
{
    struct trial *trial = (struct trial *)job;
    trial->service->reload.trial = NULL;
    if (trial->dropped)
        config_free(trial->config);
    else
        conclude(trial->service, trial->config, trial->passed, &trial->error);
    if (trial->outdated && !trial->dropped)
        reload_run(trial->service);
    text_free(&trial->error);
    free(trial);
}

static bool has_plugins(const struct config *config)
{
    size_t count = config->defaults.plugins.count;
    for (size_t i = 0; i < config->applications.count; i++)
        count += config->applications.items[i].plugins.count;
    return count > 0;
}

static bool start_trial(struct service *service, struct config *next)
{
    struct reload *reload = &service->reload;
    if (!reload->trial_thread)
        reload->trial_thread = workers_new(service->base, "trial", 1);
    if (!reload->trial_thread || !(reload->trial = malloc(sizeof *reload->trial)))
        return false;
    *reload->trial = (struct trial){
        .job = {.run = run_trial, .done = on_tried}, .service = service, .config = next};
    workers_submit(reload->trial_thread, &reload->trial->job);
    return true;
}

void reload_run(struct service *service)
{
    if (service->reload.trial) {
        service->reload.trial->outdated = true;
        return;
    }
    struct text_buffer error = {0};
    struct config *next = load(service->reload.path, &error);
    if (!next || !has_plugins(next))
        conclude(service, next, next != NULL, &error);
    else if (!start_trial(service, next))
        conclude(service, next, false, &error);
    text_free(&error);
}

void reload_stop(struct reload *reload)
{
    if (reload->trial)
        reload->trial->dropped = true;
    workers_free(reload->trial_thread);
    reload->trial_thread = NULL;
}
