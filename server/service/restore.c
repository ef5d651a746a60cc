#include "server/service/application.h"
#include "server/service/service.h"

struct restoring {
    struct service *service;
    struct application *application;
    bool fits; /* In memory, so far. */
};

static bool restore_application(void *context, const struct store_application *stored)
{
    struct restoring *restoring = context;
    struct application *application = service_add(restoring->service, stored->name);
    if (application && stored->memory.size)
        text_append(&application->memory, stored->memory.data, stored->memory.size);
    if (application && *stored->audit_memory &&
        !audit_keeper_restore(application->audit, stored->audit_memory))
        log_error("%s: the audit's memory is damaged; acknowledged amounts may raise alarms again",
                  stored->name);
    return restoring->fits = application && !application->memory.failed;
}

static bool restore_latest_round(void *context, const struct store_round *round)
{
    struct restoring *restoring = context;
    struct application *application = restoring->application;
    application->epoch = round->epoch;
    application->bulletin.older_epoch = round->epoch - 1;
    restoring->fits &= bulletin_post_result(&application->bulletin, round);
    return false;
}

static bool restore_incident(void *context, const struct incident *incident)
{
    struct restoring *restoring = context;
    struct application *application = restoring->application;
    return restoring->fits &= incidents_restore(application->incidents, incident) &&
                              bulletin_post_incident(&application->bulletin, incident);
}

static bool restore_baseline(void *context, const struct incident_baseline *baseline)
{
    struct restoring *restoring = context;
    return restoring->fits &=
           incidents_restore_baseline(restoring->application->incidents, baseline);
}

static bool read_store(struct restoring *restoring, struct store *store)
{
    const struct store_operations *ask = store->operations;
    struct service *service = restoring->service;
    bool ok = ask->last_incident_id(store, &service->last_incident_id) &&
              ask->applications(store, NULL, restore_application, restoring);
    for (size_t i = 0; ok && i < service->application_count; i++) {
        restoring->application = service->applications[i];
        struct store_query query = {.application = restoring->application->name,
                                    .last = STORE_LAST,
                                    .newest_first = true,
                                    .open_only = true,
                                    .parts = STORE_RESULT};
        ok = ask->rounds(store, &query, restore_latest_round, restoring) &&
             ask->incidents(store, &query, restore_incident, restoring) &&
             ask->baselines(store, query.application, restore_baseline, restoring);
    }
    return ok;
}

bool service_restore(struct service *service, struct store *store, struct text_buffer *error)
{
    struct restoring restoring = {.service = service, .fits = true};
    if (!read_store(&restoring, store)) {
        text_print(error, "cannot read the store: %s", store->error.message);
        return false;
    }
    const struct config_applications *listed = &service->config->applications;
    for (size_t i = 0; restoring.fits && i < listed->count; i++)
        restoring.fits = service_find(service, listed->items[i].name) ||
                         service_add(service, listed->items[i].name);
    if (!restoring.fits) {
        text_print(error, "out of memory");
        return false;
    }
    for (size_t i = 0; i < service->application_count; i++) {
        const char *cause = application_start(service->applications[i]);
        if (cause) {
            text_print(error, "cannot resume application \"%s\": %s",
                       service->applications[i]->name, cause);
            return false;
        }
    }
    return true;
}
