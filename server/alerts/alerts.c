#include "server/alerts/alerts.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/timerfd.h>
#include <unistd.h>
#include <utlist.h>

#include "server/alerts/limits.h"
#include "server/alerts/receiver.h"
#include "server/alerts/silences.h"
#include "server/service/application.h"
#include "server/service/clock.h"

bool alerts_check(const struct config *config, struct text_buffer *error)
{
    for (size_t i = 0; i < config->alerts.receivers.count; i++) {
        struct sender *sender = sender_new(&config->alerts.receivers.items[i], error);
        if (!sender)
            return false;
        sender_free(sender);
    }
    return true;
}

static void abandon(void *context)
{
    for (struct receiver *it = ((struct alerts *)context)->receivers; it; it = it->next) {
        sender_free(it->prepared);
        it->prepared = NULL;
    }
}

static bool prepare(void *context, const struct config *next, struct text_buffer *error)
{
    for (size_t i = 0; i < next->alerts.receivers.count; i++) {
        const struct config_receiver *settings = &next->alerts.receivers.items[i];
        struct receiver *receiver = receiver_named(context, settings->name);
        if (!receiver)
            text_print(error, "out of memory");
        if (!receiver || !(receiver->prepared = sender_new(settings, error))) {
            abandon(context);
            return false;
        }
    }
    return true;
}

static void commit(void *context)
{
    for (struct receiver *it = ((struct alerts *)context)->receivers; it; it = it->next)
        receiver_adopt(it);
}

int64_t alerts_silenced_until(const struct alerts *alerts, const struct incident *incident)
{
    struct alert alert = alert_of(incident, "");
    return incident->resolved_ms
               ? 0
               : silences_covering(alerts->silences, &alert, clock_wall_ms()).until_ms;
}

static void mark_silenced(const struct alerts *alerts, struct incident *incidents)
{
    for (struct incident *it = incidents; it; it = it->next)
        it->silenced_until_ms = alerts_silenced_until(alerts, it);
}

void alerts_address(struct alerts *alerts, struct store_entry *entry)
{
    const struct config_receivers *receivers = &alerts->service->config->alerts.receivers;
    struct alert **end = &entry->alerts;
    mark_silenced(alerts, entry->incidents);
    for (const struct incident *it = entry->incidents; it; it = it->next) {
        for (size_t i = 0; !it->only_acknowledged && i < receivers->count; i++) {
            if (!config_routes(&receivers->items[i], it->application, it->detector))
                continue;
            struct alert alert = alert_of(it, receivers->items[i].name);
            if ((*end = alert_copy(&alert)))
                end = &(*end)->next;
            else
                log_error("receiver %s: no memory for an alert", alert.receiver);
        }
    }
}

static bool enqueue(struct alerts *alerts, const struct alert *alert)
{
    struct receiver *receiver = receiver_named(alerts, alert->receiver);
    if (!receiver || !queue_add(&receiver->queue, alert))
        return false;
    receiver_wake(receiver);
    return true;
}

static void answer(struct alerts *alerts, const struct store_entry *entry, const char *error)
{
    struct silence_request *request;
    LL_SEARCH_SCALAR(alerts->requests, request, entry, entry);
    if (request) {
        LL_DELETE(alerts->requests, request);
        request->done(request, entry->silence, error);
    }
}

void alerts_refuse(struct alerts *alerts, const struct store_entry *entry, const char *error)
{
    answer(alerts, entry, error);
}

static void adopt_silence(struct alerts *alerts, const struct store_entry *entry)
{
    const char *error = NULL;
    if (!silences_put(&alerts->silences, entry->silence, clock_wall_ms()))
        error = "the server is out of memory";
    else if (recorder_health(alerts->service->recorder).error)
        error = "the change is in force, but the store is failing: it is lost if the server stops "
                "first";
    for (struct receiver *it = alerts->receivers; it; it = it->next)
        receiver_wake(it);
    answer(alerts, entry, error);
}

static void on_shown(void *context, const struct store_entry *entry)
{
    struct alerts *alerts = context;
    struct application *application = service_find(alerts->service, entry->application);
    /* It is being handed over, and its next server will find all this in the store. */
    if (!application) {
        answer(alerts, entry, NULL);
        return;
    }
    for (const struct alert *it = entry->alerts; it; it = it->next)
        if (!it->settled && !enqueue(alerts, it))
            log_error("receiver %s: no memory to send an alert before a restart", it->receiver);
    if (entry->silence)
        adopt_silence(alerts, entry);
    if (entry->silence || entry->incidents)
        mark_silenced(alerts, application->bulletin.incidents);
}

void alerts_silence(struct alerts *alerts, struct application *application, struct silence silence,
                    uint64_t duration_ms, struct silence_request *request)
{
    int64_t now_ms = clock_wall_ms();
    const struct silence *old = silences_find(alerts->silences, &silence, now_ms);
    if (!old && duration_ms && silences_count(alerts->silences, now_ms) >= LIMIT_SILENCES) {
        request->done(request, &silence, "there are too many silences; lift some first");
        return;
    }
    silence.since_ms = old ? old->since_ms : now_ms;
    silence.until_ms = duration_ms ? now_ms + (int64_t)duration_ms : 0;
    struct record *record = record_new(application, application->name);
    if (!record || !(record->entry.silence = silence_copy(&silence))) {
        record_free(record);
        request->done(request, &silence, "the server is out of memory");
        return;
    }
    request->entry = &record->entry;
    LL_PREPEND(alerts->requests, request);
    recorder_add(alerts->service->recorder, record);
}

const struct silence *alerts_silences(const struct alerts *alerts)
{
    return alerts->silences;
}

void alerts_resume(struct alerts *alerts, struct application *application,
                   const struct alert *waiting, const struct silence *silences)
{
    bool fits = true;
    silences_forget(&alerts->silences, application->name);
    for (; silences; silences = silences->next)
        fits &= silences_put(&alerts->silences, silences, clock_wall_ms());
    for (; waiting; waiting = waiting->next)
        fits &= enqueue(alerts, waiting);
    if (!fits)
        log_error("%s: no memory for its stored alerts and silences", application->name);
    mark_silenced(alerts, application->bulletin.incidents);
    for (struct receiver *it = alerts->receivers; it; it = it->next)
        receiver_remind(it, application);
}

void alerts_forget(struct alerts *alerts, const char *application)
{
    silences_forget(&alerts->silences, application);
    for (struct receiver *it = alerts->receivers; it; it = it->next)
        queue_forget(&it->queue, application);
}

struct alerts *alerts_open(struct service *service, struct text_buffer *error)
{
    struct alerts *alerts = malloc(sizeof *alerts);
    if (!alerts) {
        text_print(error, "out of memory");
        return NULL;
    }
    *alerts = (struct alerts){.service = service,
                              .observer = {.shown = on_shown, .context = alerts},
                              .reloader = {prepare, commit, abandon, alerts, NULL},
                              .cancel = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC)};
    LL_APPEND(service->observers, &alerts->observer);
    LL_APPEND(service->reload.reloaders, &alerts->reloader);
    if (alerts->cancel < 0)
        text_print(error, "cannot start: out of open files");
    else if (prepare(alerts, service->config, error))
        return alerts;
    alerts_close(alerts);
    return NULL;
}

void alerts_start(struct alerts *alerts, const char *listener)
{
    const struct service *service = alerts->service;
    const char *port = strrchr(listener, ':');
    char host[256] = "";
    /* Nobody can follow a link to every address. */
    if (address_is_wildcard(listener))
        gethostname(host, sizeof host - 1);
    text_print(&alerts->listener_url, "%s://%s%s",
               service->config->tls.certificate ? "https" : "http", host, *host ? port : listener);
    commit(alerts);
}

void alerts_stop(struct alerts *alerts)
{
    if (!alerts || alerts->stopping)
        return;
    alerts->stopping = true;
    timerfd_settime(alerts->cancel, 0,
                    &(struct itimerspec){.it_value.tv_sec = LIMIT_ALERT_FAREWELL_SECONDS}, NULL);
    trial_free(alerts->trial);
    alerts->trial = NULL;
    for (struct receiver *it = alerts->receivers; it; it = it->next)
        receiver_stop(it);
}

void alerts_close(struct alerts *alerts)
{
    if (!alerts)
        return;
    LL_DELETE(alerts->service->observers, &alerts->observer);
    LL_DELETE(alerts->service->reload.reloaders, &alerts->reloader);
    for (struct receiver *it = alerts->receivers, *next; it; it = next) {
        next = it->next;
        receiver_free(it);
    }
    silences_free(alerts->silences);
    text_free(&alerts->listener_url);
    if (alerts->cancel >= 0)
        close(alerts->cancel);
    free(alerts);
}

bool alerts_counters(const struct alerts *alerts, size_t index, struct alert_counters *counters)
{
    for (const struct receiver *it = alerts->receivers; it; it = it->next) {
        if ((!it->sender && !it->queue.waiting) || index-- > 0)
            continue;
        *counters = (struct alert_counters){
            .receiver = it->name,
            .type = it->sender ? config_receiver_types[it->type] : NULL,
            .error = it->error[0] ? it->error : NULL,
            .sent = it->sent,
            .failed = it->failed,
            .dropped = it->queue.dropped,
            .queued = it->queue.waiting,
        };
        return true;
    }
    return false;
}

const char *alerts_public_url(const struct alerts *alerts)
{
    const char *given = alerts->service->config->public_url;
    return given ? given : text_string(&alerts->listener_url);
}

bool alerts_test(struct alerts *alerts, struct trial_plan plan, struct text_buffer *error)
{
    if (alerts->trial && !trial_finished(alerts->trial)) {
        text_print(error, "another test is under way");
        return false;
    }
    trial_free(alerts->trial);
    plan.config = alerts->service->config;
    plan.public_url = alerts_public_url(alerts);
    plan.cancel = alerts->cancel;
    alerts->trial = trial_start(alerts->service->base, &plan, error);
    return alerts->trial != NULL;
}
