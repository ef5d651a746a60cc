#include <inttypes.h>
#include <stdlib.h>
#include <utlist.h>

#include "server/cluster/state.h"
#include "server/service/clock.h"
#include "server/service/errand.h"
#include "server/service/restore.h"
#include "server/service/retirement.h"
#include "server/store/limits.h"

/* The first leaves the store's thread some time for writing. */
enum { READINGS_AT_ONCE = 32, RETRY_MS = 1000 };

/* An application whose lease has been taken, on its way from the store. */
struct arrival {
    struct reading reading;
    struct cluster *cluster;
    struct restoration restoration; /* It has an application while it is being read. */
    uint64_t fence;
    uint64_t due_us;
    bool complained;
    struct arrival *next;
    char name[];
};

static bool holds(const struct cluster *cluster, const char *name, uint64_t fence)
{
    const struct lease *lease = directory_lease(&cluster->directory, name);
    return !cluster->deputy && lease && lease->server == cluster_id(cluster) &&
           lease->fence == fence;
}

static void remove_arrival(struct cluster *cluster, struct arrival *arrival)
{
    LL_DELETE(cluster->arrivals, arrival);
    free(arrival);
}

static bool read_arrival(struct reading *reading, struct store *store)
{
    return restoration_read(&((struct arrival *)reading)->restoration, store);
}

static void start_readings(struct cluster *cluster);

static void finish_arrival(struct reading *reading, const char *error)
{
    struct arrival *arrival = (struct arrival *)reading;
    struct cluster *cluster = arrival->cluster;
    cluster->readings--;
    bool wanted = !cluster->stopped && holds(cluster, arrival->name, arrival->fence);
    if (wanted && !error)
        error = restoration_finish(&arrival->restoration);
    restoration_free(&arrival->restoration);
    if (!wanted)
        return;
    if (error) {
        if (!arrival->complained)
            log_error("%s: cannot resume it, and will keep trying: %s", arrival->name, error);
        arrival->complained = true;
        arrival->due_us = clock_steady_us() + RETRY_MS * UINT64_C(1000);
        return;
    }
    log_info("%s: it runs here, under lease %" PRIu64, arrival->name, arrival->fence);
    remove_arrival(cluster, arrival);
    if (cluster->readings == 0) {
        start_readings(cluster);
        cluster_spread_news(cluster);
    }
}

static void start_readings(struct cluster *cluster)
{
    for (struct arrival *it = cluster->arrivals, *next; it; it = next) {
        next = it->next;
        if (it->restoration.application)
            continue;
        if (!holds(cluster, it->name, it->fence)) {
            remove_arrival(cluster, it);
        } else if (cluster->readings < READINGS_AT_ONCE && it->due_us <= clock_steady_us() &&
                   restoration_begin(&it->restoration, cluster->service, it->name, it->fence)) {
            cluster->readings++;
            it->reading = (struct reading){.read = read_arrival, .done = finish_arrival};
            recorder_read(cluster->service->recorder, &it->reading);
        }
    }
}

/* Without memory it is not expected, and so its lease is given up. */
static void expect(struct cluster *cluster, const char *name, uint64_t fence)
{
    size_t size = strlen(name) + 1;
    struct arrival *arrival = malloc(sizeof *arrival + size);
    if (!arrival)
        return;
    *arrival = (struct arrival){.cluster = cluster, .fence = fence};
    memcpy(arrival->name, name, size);
    LL_PREPEND(cluster->arrivals, arrival);
}

static bool is_in_use(const struct cluster *cluster, const struct lease *lease)
{
    if (service_find(cluster->service, lease->application) ||
        retirement_is_under_way(cluster->service, lease->application))
        return true;
    for (const struct arrival *it = cluster->arrivals; it; it = it->next)
        if (it->fence == lease->fence && strcmp(it->name, lease->application) == 0)
            return true;
    return false;
}

void tenure_forfeit(struct cluster *cluster)
{
    struct service *service = cluster->service;
    for (size_t i = service->application_count; i-- > 0;)
        if (!holds(cluster, service->applications[i]->name, service->applications[i]->fence))
            retirement_lose(service->applications[i]);
}

/* Moving costs an application a moment's watch, so those that nobody is connected to go first. */
static void hand_over_surplus(struct cluster *cluster, const struct directory_server *self)
{
    struct service *service = cluster->service;
    if (clock_steady_us() < cluster->balances_from_us || recorder_health(service->recorder).error)
        return;
    for (int even_if_busy = 0; even_if_busy <= 1; even_if_busy++) {
        for (size_t i = service->application_count;
             i-- > 0 && service->application_count > self->share;) {
            struct application *application = service->applications[i];
            if (!errand_is_away(application->errand) &&
                (even_if_busy || !application_has_agents(application)))
                retirement_hand_over(application);
        }
    }
}

static bool plan_taking(void *context, const struct lease *lease)
{
    struct cluster *cluster = context;
    chore_add(&cluster->chores, CHORE_TAKE, lease->application, 0, lease->fence);
    return true;
}

static void plan_evictions(struct cluster *cluster)
{
    const struct directory *directory = &cluster->directory;
    for (size_t i = 0; i < directory->server_count; i++) {
        const struct directory_server *server = &directory->servers[i];
        if (directory_has_expired(server) && clock_steady_us() >= cluster->evicts_from_us) {
            log_warning("the server at %s has let its leases run out", server->row.listen);
            chore_add(&cluster->chores, CHORE_EVICT, "", server->row.id, server->row.beat);
        }
    }
}

static void plan_announcements(struct cluster *cluster)
{
    for (struct chore *it = cluster->wishes, *next; it; it = next) {
        next = it->next;
        if (directory_lease(&cluster->directory, it->application)) {
            /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): the list has this item. */
            DL_DELETE(cluster->wishes, it);
            free(it);
        }
    }
    const struct config_applications *listed = &cluster->service->config->applications;
    for (size_t i = 0; i < listed->count; i++)
        if (!directory_lease(&cluster->directory, listed->items[i].name))
            chore_add(&cluster->chores, CHORE_ANNOUNCE, listed->items[i].name, 0, 0);
}

void tenure_follow(struct cluster *cluster)
{
    const struct directory *directory = &cluster->directory;
    const struct directory_server *self = directory_server(directory, cluster_id(cluster));
    tenure_forfeit(cluster);
    if (!self)
        return;
    struct incident_ids *ids = &cluster->service->incident_ids;
    ids->step = LIMIT_SERVERS;
    ids->remainder = self->row.number % LIMIT_SERVERS;
    if (ids->last < cluster->beat.last_incident_id)
        ids->last = cluster->beat.last_incident_id;

    for (const struct chore *it = cluster->beat.chores; it; it = it->next)
        if (it->taken)
            expect(cluster, it->application, it->taken);
    start_readings(cluster);
    hand_over_surplus(cluster, self);
    retirement_advance(cluster->service);

    plan_evictions(cluster);
    for (size_t i = 0; i < directory->lease_count; i++) {
        const struct lease *lease = &directory->leases[i];
        if (lease->server == self->row.id && !is_in_use(cluster, lease))
            chore_add(&cluster->chores, CHORE_RELEASE, lease->application, 0, lease->fence);
    }
    directory_allot(directory, self->row.id, plan_taking, cluster);
    plan_announcements(cluster);
}

void tenure_free(struct cluster *cluster)
{
    for (struct arrival *it = cluster->arrivals, *next; it; it = next) {
        next = it->next;
        free(it);
    }
}
