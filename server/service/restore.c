#include "server/service/restore.h"

#include <stdlib.h>

#include "server/alerts/alerts.h"
#include "server/alerts/silences.h"
#include "server/service/application.h"
#include "server/service/clock.h"
#include "server/service/service.h"

bool restoration_begin(struct restoration *restoration, struct service *service, const char *name,
                       uint64_t fence)
{
    *restoration =
        (struct restoration){.application = application_new(service, name), .fits = true};
    if (restoration->application)
        restoration->application->fence = fence;
    return restoration->application != NULL;
}

static bool restore_memories(void *context, const struct store_application *stored)
{
    struct restoration *restoration = context;
    struct application *application = restoration->application;
    if (stored->memory.size)
        text_append(&application->memory, stored->memory.data, stored->memory.size);
    if (*stored->audit_memory && !audit_keeper_restore(application->audit, stored->audit_memory))
        log_error("%s: the audit's memory is damaged; acknowledged amounts may raise alarms again",
                  stored->name);
    return restoration->fits &= !application->memory.failed;
}

static bool restore_latest_round(void *context, const struct store_round *round)
{
    struct restoration *restoration = context;
    struct application *application = restoration->application;
    application->epoch = round->epoch;
    application->bulletin.older_epoch = round->epoch - 1;
    restoration->fits &= bulletin_post_result(&application->bulletin, round);
    return false;
}

static bool restore_incident(void *context, const struct incident *incident)
{
    struct restoration *restoration = context;
    struct application *application = restoration->application;
    return restoration->fits &= incidents_restore(application->incidents, incident) &&
                                bulletin_post_incident(&application->bulletin, incident);
}

static bool restore_baseline(void *context, const struct incident_baseline *baseline)
{
    struct restoration *restoration = context;
    return restoration->fits &=
           incidents_restore_baseline(restoration->application->incidents, baseline);
}

static bool restore_alert(void *context, const struct alert *alert)
{
    struct restoration *restoration = context;
    struct alert *copy = alert_copy(alert);
    if (copy) {
        *restoration->end = copy;
        restoration->end = &copy->next;
    }
    return restoration->fits &= copy != NULL;
}

static bool restore_silence(void *context, const struct silence *silence)
{
    struct restoration *restoration = context;
    return restoration->fits &= silences_put(&restoration->silences, silence, clock_wall_ms());
}

bool restoration_read(struct restoration *restoration, struct store *store)
{
    const struct store_operations *ask = store->operations;
    const char *name = restoration->application->name;
    struct store_query query = {.application = name,
                                .last = STORE_LAST,
                                .newest_first = true,
                                .open_only = true,
                                .parts = STORE_RESULT};
    restoration->end = &restoration->alerts;
    return ask->applications(store, name, restore_memories, restoration) &&
           ask->rounds(store, &query, restore_latest_round, restoration) &&
           ask->incidents(store, &query, restore_incident, restoration) &&
           ask->baselines(store, name, restore_baseline, restoration) &&
           ask->alerts(store, name, restore_alert, restoration) &&
           ask->silences(store, name, restore_silence, restoration);
}

const char *restoration_finish(struct restoration *restoration)
{
    struct application *application = restoration->application;
    const char *cause = restoration->fits ? application_start(application) : "out of memory";
    if (cause)
        return cause;
    if (!service_insert(application->service, application))
        return "out of memory";
    restoration->application = NULL;
    alerts_resume(application->service->alerts, application, restoration->alerts,
                  restoration->silences);
    return NULL;
}

void restoration_free(struct restoration *restoration)
{
    if (restoration->application)
        application_free(restoration->application);
    for (struct alert *it = restoration->alerts, *next; it; it = next) {
        next = it->next;
        free(it);
    }
    silences_free(restoration->silences);
    *restoration = (struct restoration){0};
}

static bool restore_one(struct service *service, struct store *store, const char *name,
                        struct text_buffer *error)
{
    struct restoration restoration;
    const char *cause = !restoration_begin(&restoration, service, name, 0) ? "out of memory"
                        : !restoration_read(&restoration, store)           ? store->error.message
                                                                 : restoration_finish(&restoration);
    if (cause)
        text_print(error, "cannot resume application \"%s\": %s", name, cause);
    restoration_free(&restoration);
    return !cause;
}

static bool list_name(void *names, const struct store_application *stored)
{
    text_append(names, stored->name, strlen(stored->name) + 1);
    return true;
}

bool restore_all(struct service *service, struct store *store, struct text_buffer *error)
{
    struct text_buffer names = {0};
    bool read = store->operations->last_incident_id(store, &service->incident_ids.last) &&
                store->operations->applications(store, NULL, list_name, &names);
    const struct config_applications *listed = &service->config->applications;
    for (size_t i = 0; i < listed->count; i++)
        list_name(&names, &(struct store_application){.name = listed->items[i].name});
    bool ok = read && !names.failed;
    if (!ok)
        text_print(error, "cannot read the store: %s",
                   read ? "out of memory" : store->error.message);
    for (size_t at = 0; ok && at < names.length; at += strlen(names.data + at) + 1)
        ok = service_find(service, names.data + at) ||
             restore_one(service, store, names.data + at, error);
    text_free(&names);
    return ok;
}
