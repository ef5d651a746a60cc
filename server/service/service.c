#include "server/service/service.h"

#include <event2/thread.h>
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>
#include <utlist.h>

#include "server/alerts/alerts.h"
#include "server/cluster/cluster.h"
#include "server/service/agent_port.h"
#include "server/service/application.h"
#include "server/service/clock.h"
#include "server/service/restore.h"
#include "server/service/retirement.h"

enum {
    TICK_MS = 500,
    TICKS_PER_TIDYING = 120,
    /* More than a small machine has cores, so that a few heavy applications leave one free. */
    LEAST_WORKERS = 4,
    MOST_WORKERS = 32,
};

size_t service_position(const struct service *service, const char *name)
{
    size_t low = 0;
    for (size_t high = service->application_count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (strcmp(service->applications[middle]->name, name) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct application *service_find(const struct service *service, const char *name)
{
    size_t at = service_position(service, name);
    bool found =
        at < service->application_count && strcmp(service->applications[at]->name, name) == 0;
    return found ? service->applications[at] : NULL;
}

bool service_insert(struct service *service, struct application *application)
{
    size_t count = service->application_count;
    struct application **all =
        reallocarray(service->applications, count + 1, sizeof(struct application *));
    if (!all)
        return false;
    service->applications = all;
    size_t at = service_position(service, application->name);
    memmove(all + at + 1, all + at, (count - at) * sizeof(struct application *));
    all[at] = application;
    service->application_count++;
    return true;
}

void service_remove(struct service *service, const struct application *application)
{
    size_t at = service_position(service, application->name);
    memmove(service->applications + at, service->applications + at + 1,
            (--service->application_count - at) * sizeof(struct application *));
}

struct application *service_add(struct service *service, const char *name)
{
    struct application *application = application_new(service, name);
    if (!application || service_insert(service, application))
        return application;
    application_free(application);
    return NULL;
}

const char *service_store_error(const struct service *service)
{
    const char *error = recorder_health(service->recorder).error;
    return error ? error : cluster_error(service->cluster);
}

static void on_tick(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    struct service *service = context;
    retirement_advance(service);
    if (cluster_is_waking(service->cluster))
        return;
    bool tidy = service->ticks++ % TICKS_PER_TIDYING == 0;
    for (size_t i = 0; i < service->application_count; i++)
        outcome_tick(service->applications[i], tidy);
}

static void on_signal(evutil_socket_t number, short what, void *context)
{
    (void)what;
    struct service *service = context;
    if (number == SIGHUP) {
        reload_run(service);
        return;
    }
    log_info("stopping on %s", number == SIGINT ? "SIGINT" : "SIGTERM");
    event_base_loopbreak(service->base);
}

static void on_libevent_log(int severity, const char *message)
{
    if (severity >= EVENT_LOG_WARN)
        log_warning("libevent: %s", message);
}

static void raise_descriptor_limit(uint64_t connections)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return;
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
    if (limit.rlim_max < connections)
        log_info("the system allows %" PRIu64 " open files, and so fewer than %" PRIu64 " agents",
                 (uint64_t)limit.rlim_max, connections);
}

static struct event_base *new_base(void)
{
    event_set_log_callback(on_libevent_log);
    struct event_config *options = evthread_use_pthreads() == 0 ? event_config_new() : NULL;
    if (!options)
        return NULL;
    /* The coarse clock would wake a coordinator before its deadline, again and again. */
    event_config_set_flag(options, EVENT_BASE_FLAG_PRECISE_TIMER | EVENT_BASE_FLAG_NO_CACHE_TIME);
    struct event_base *base = event_base_new_with_config(options);
    event_config_free(options);
    return base;
}

static bool start_machinery(struct service *service, struct store *store)
{
    static const int signals[SERVICE_SIGNALS] = {SIGINT, SIGTERM, SIGHUP};
    service->base = new_base();
    if (!service->base)
        return false;
    /* A write beyond the limit on file size should fail as on a full disk, not kill. */
    signal(SIGXFSZ, SIG_IGN);
    for (size_t i = 0; i < SERVICE_SIGNALS; i++) {
        service->signals[i] = evsignal_new(service->base, signals[i], on_signal, service);
        if (!service->signals[i] || event_add(service->signals[i], NULL) != 0)
            return false;
    }
    long cores = sysconf(_SC_NPROCESSORS_ONLN);
    long count = cores < LEAST_WORKERS  ? LEAST_WORKERS
                 : cores > MOST_WORKERS ? MOST_WORKERS
                                        : cores;
    service->workers = workers_new(service->base, "judge", (unsigned)count);
    service->recorder =
        recorder_new(service->base, store, &service->config->retention, &outcome_handlers);
    service->tick = event_new(service->base, -1, EV_PERSIST, on_tick, service);
    struct timeval period = clock_span_ms(TICK_MS);
    return service->workers && service->recorder && service->tick &&
           event_add(service->tick, &period) == 0;
}

static void adopt_config(void *context)
{
    struct service *service = context;
    const struct config_applications *listed = &service->config->applications;
    recorder_set_retention(service->recorder, &service->config->retention);
    /* Among several servers, an application is added by the one that takes its lease. */
    for (size_t i = 0; i < listed->count && !service->cluster; i++) {
        const char *name = listed->items[i].name;
        if (!service_find(service, name) && !service_add(service, name))
            log_error("%s: out of memory; it starts when an agent connects", name);
    }
    for (size_t i = 0; i < service->application_count; i++)
        application_reconfigure(service->applications[i]);
    agent_port_review(service->agents);
}

struct service *service_open(const struct service_plan *plan, struct store *store,
                             struct text_buffer *error)
{
    struct service *service = malloc(sizeof *service);
    if (!service) {
        text_print(error, "out of memory");
        return NULL;
    }
    *service = (struct service){
        .config = plan->config,
        .reload = {plan->config_path, plan->from_file, .loaded_ms = clock_wall_ms()},
        .reloader = {.commit = adopt_config, .context = service},
        .protection = plan->protection,
        .started_ms = clock_wall_ms(),
    };
    LL_APPEND(service->reload.reloaders, &plan->protection->reloader);
    LL_APPEND(service->reload.reloaders, &service->reloader);
    raise_descriptor_limit(plan->config->limits.connections);
    if (!start_machinery(service, store))
        text_print(error, "cannot start: out of memory, threads or open files");
    else if ((service->alerts = alerts_open(service, error)) &&
             (store_is_shared(store)
                  ? (service->cluster = cluster_open(service, store, error)) != NULL
                  : restore_all(service, store, error)))
        service->agents =
            agent_port_open(service, plan->places.listen, &service->agent_endpoint, error);
    if (service->agents)
        return service;
    service_close(service);
    return NULL;
}

/* In the order that data flows. Doing it again does nothing. */
static void wind_down(struct service *service)
{
    /* From here on a second signal ends the process at once. */
    for (size_t i = 0; i < SERVICE_SIGNALS; i++) {
        if (service->signals[i])
            event_free(service->signals[i]);
        service->signals[i] = NULL;
    }
    reload_stop(&service->reload);
    cluster_stop(service->cluster);
    agent_port_close(service->agents);
    service->agents = NULL;
    for (size_t i = 0; i < service->application_count; i++)
        chamber_drain(&service->applications[i]->chamber);
    for (struct application *it = service->retired; it; it = it->next)
        chamber_drain(&it->chamber);
    workers_free(service->workers);
    service->workers = NULL;
    for (size_t i = 0; i < service->application_count; i++)
        outcome_close(service->applications[i]);
    if (service->recorder)
        retirement_advance(service);
    alerts_stop(service->alerts);
    recorder_free(service->recorder);
    service->recorder = NULL;
    cluster_leave(service->cluster);
}

bool service_run(struct service *service)
{
    bool ran = event_base_dispatch(service->base) == 0;
    /* What the coordinators have just decided, such as a departure, must not be lost. */
    for (size_t i = 0; i < service->application_count; i++)
        application_settle(service->applications[i]);
    wind_down(service);
    return ran;
}

void service_close(struct service *service)
{
    wind_down(service);
    alerts_close(service->alerts);
    for (size_t i = 0; i < service->application_count; i++)
        application_free(service->applications[i]);
    free(service->applications);
    for (struct application *next; service->retired; service->retired = next) {
        next = service->retired->next;
        application_free(service->retired);
    }
    cluster_close(service->cluster);
    if (service->tick)
        event_free(service->tick);
    if (service->base)
        event_base_free(service->base);
    config_free(service->reload.config);
    free(service);
}
