#include <stdlib.h>
#include <unistd.h>

#include "server/cluster/state.h"
#include "server/security/access.h"
#include "server/service/agent_port.h"
#include "server/service/clock.h"

enum { BEATS_PER_PULSE = 2, LEAST_GAP_MS = 20, RECONNECTION_MS = 1000 };

static uint64_t lease_us(const struct cluster *cluster)
{
    return cluster->lease_ms * 1000;
}

void cluster_spread_news(struct cluster *cluster)
{
    agent_port_route(cluster->service->agents);
    for (struct service_observer *it = cluster->service->observers; it; it = it->next)
        if (it->moved)
            it->moved(it->context);
}

static void fail(struct cluster *cluster)
{
    if (!cluster_error(cluster))
        log_error("cannot renew the leases: %s; detection goes on, but no application can move",
                  cluster->beat.error.message);
    cluster->error = cluster->beat.error;
    directory_free(&cluster->beat.directory);
}

static void log_changes(const struct directory *from, const struct directory *to, const char *what)
{
    for (size_t i = 0; i < from->server_count; i++)
        if (!directory_server(to, from->servers[i].row.id))
            log_info("the server at %s %s the store", from->servers[i].row.listen, what);
}

static bool is_settled(const struct directory *directory, const struct directory *earlier)
{
    for (size_t i = 0; i < directory->server_count; i++)
        if (!directory_is_responsive(&directory->servers[i]) ||
            !directory_server(earlier, directory->servers[i].row.id))
            return false;
    return directory->server_count == earlier->server_count;
}

static void adopt_directory(struct cluster *cluster)
{
    struct directory *directory = &cluster->beat.directory;
    uint64_t now_us = clock_steady_us();
    uint64_t watched_us = cluster->began_us - cluster->directory_us;
    /* While this server could not look, the others may not have been able to renew. */
    if (cluster_error(cluster) || watched_us > lease_us(cluster) / 2) {
        watched_us = 0;
        cluster->evicts_from_us = now_us + lease_us(cluster) + RECONNECTION_MS * UINT64_C(1000);
    }
    if (cluster_error(cluster))
        log_info("the leases are being renewed again");
    directory_reckon(directory, &cluster->directory, watched_us / 1000);
    if (!is_settled(directory, &cluster->directory))
        cluster->balances_from_us = now_us + lease_us(cluster);
    log_changes(&cluster->directory, directory, "has left");
    log_changes(directory, &cluster->directory, "has joined");
    directory_free(&cluster->directory);
    cluster->directory = *directory;
    *directory = (struct directory){0};
    cluster->directory_us = cluster->began_us;
    cluster->error = (struct store_error){0};
    cluster->deputy = 0;
    inquiry_cancel(cluster);
    caller_review(cluster->caller, &cluster->directory);
}

static void run_beat(struct job *job)
{
    beat_run(&((struct cluster *)job)->beat);
}

static void finish_beat(struct job *job)
{
    struct cluster *cluster = (struct cluster *)job;
    cluster->beating = false;
    cluster->tried_us = cluster->began_us;
    if (cluster->beat.ok)
        adopt_directory(cluster);
    else
        fail(cluster);
    if (cluster->beat.ok && !cluster->stopped)
        tenure_follow(cluster);
    chore_free_list(cluster->beat.chores);
    cluster->beat.chores = NULL;
    if (cluster->stopped)
        return;
    if (cluster->hurried || cluster->chores)
        cluster_hurry(cluster);
    cluster_spread_news(cluster);
}

static void prepare_beat(struct cluster *cluster)
{
    cluster->certificate = call_fingerprint_of(&cluster->service->protection->contexts);
    cluster->beat.self = (struct lease_server){.lease_ms = cluster->lease_ms,
                                               .listen = cluster->listen.data,
                                               .http = cluster->http.data,
                                               .token = cluster->token.text,
                                               .certificate = cluster->certificate.digits};
    cluster->beat.chores = cluster->chores;
    cluster->chores = NULL;
    for (const struct chore *it = cluster->wishes; it; it = it->next)
        if (!directory_lease(&cluster->directory, it->application))
            chore_add(&cluster->beat.chores, CHORE_ANNOUNCE, it->application, 0, 0);
    cluster->beating = true;
    cluster->hurried = false;
    cluster->began_us = clock_steady_us();
}

/* The loop sets off each beat, so a loop that hangs loses its leases. */
static void on_due(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    struct cluster *cluster = context;
    if (cluster->beating)
        return;
    prepare_beat(cluster);
    workers_submit(cluster->thread, &cluster->job);
}

static bool has_stood_still(const struct cluster *cluster)
{
    return clock_steady_us() - cluster->ticked_us > lease_us(cluster) / 2;
}

static void on_tick(evutil_socket_t unused, short what, void *context)
{
    struct cluster *cluster = context;
    uint64_t now_us = clock_steady_us();
    if (has_stood_still(cluster)) {
        cluster->woke_us = now_us;
        cluster->hurried = true;
    }
    cluster->ticked_us = now_us;
    if (cluster->ticks++ % BEATS_PER_PULSE == 0)
        agent_port_pulse(cluster->service->agents);
    if (now_us - cluster->directory_us > lease_us(cluster) && !cluster->deputy)
        inquiry_ask(cluster);
    on_due(unused, what, cluster);
}

void cluster_hurry(struct cluster *cluster)
{
    cluster->hurried = true;
    if (cluster->beating || cluster->stopped || cluster_error(cluster) ||
        evtimer_pending(cluster->soon, NULL))
        return;
    uint64_t since_ms = (clock_steady_us() - cluster->began_us) / 1000;
    struct timeval span = clock_span_ms(since_ms < LEAST_GAP_MS ? LEAST_GAP_MS - since_ms : 0);
    event_add(cluster->soon, &span);
}

struct cluster *cluster_open(struct service *service, struct store *store,
                             struct text_buffer *error)
{
    struct cluster *cluster = malloc(sizeof *cluster);
    if (cluster) {
        *cluster = (struct cluster){
            .job = {.run = run_beat, .done = finish_beat},
            .service = service,
            .thread = workers_new(service->base, "leases", 1),
            .beat.leases = leases_open(store),
            .tick = event_new(service->base, -1, EV_PERSIST, on_tick, cluster),
            .soon = evtimer_new(service->base, on_due, cluster),
            .lease_ms = service->config->lease_ms,
            .caller = caller_new(service->base, service->protection->contexts.http != NULL),
        };
        struct token *token = &cluster->token;
        if (cluster->thread && cluster->beat.leases && cluster->tick && cluster->soon &&
            cluster->caller && token_generate(token) &&
            token_digest_of(&cluster->token_digest, token->text, strlen(token->text)))
            return cluster;
    }
    text_print(error, "cannot start: out of memory, threads or open files");
    cluster_close(cluster);
    return NULL;
}

/* The host of `like`, or of this machine if that is every address; and the port of `bound`. */
static void name_address(struct text_buffer *address, const char *like, const char *bound)
{
    char host[256] = "";
    snprintf(host, sizeof host, "%.*s", (int)(strrchr(like, ':') - like), like);
    if (address_is_wildcard(like))
        gethostname(host, sizeof host - 1);
    text_print(address, "%s%s", host, strrchr(bound, ':'));
}

bool cluster_join(struct cluster *cluster, const struct places *places, const struct endpoint *http,
                  struct text_buffer *error)
{
    if (places->advertise)
        text_print(&cluster->listen, "%s", places->advertise);
    else
        name_address(&cluster->listen, places->listen, cluster->service->agent_endpoint.text);
    if (places->advertise_http)
        text_print(&cluster->http, "%s", places->advertise_http);
    else
        name_address(&cluster->http,
                     address_is_wildcard(http->text) && places->advertise ? places->advertise
                                                                          : http->text,
                     http->text);
    struct timeval period = clock_span_us(lease_us(cluster) / BEATS_PER_LEASE);
    if (cluster->listen.failed || cluster->http.failed || event_add(cluster->tick, &period) != 0) {
        text_print(error, "out of memory");
        return false;
    }
    prepare_beat(cluster);
    beat_run(&cluster->beat);
    if (!cluster->beat.ok) {
        text_print(error, "cannot join the servers of the store: %s", cluster->beat.error.message);
        return false;
    }
    cluster->directory_us = cluster->began_us;
    cluster->ticked_us = clock_steady_us();
    finish_beat(&cluster->job);
    return true;
}

void cluster_stop(struct cluster *cluster)
{
    if (!cluster || cluster->stopped)
        return;
    cluster->stopped = true;
    workers_free(cluster->thread);
    if (cluster->tick)
        event_free(cluster->tick);
    if (cluster->soon)
        event_free(cluster->soon);
    inquiry_cancel(cluster);
}

void cluster_leave(struct cluster *cluster)
{
    if (!cluster || !cluster->directory_us || cluster_error(cluster))
        return;
    cluster->directory_us = 0;
    if (!leases_leave(cluster->beat.leases))
        log_warning("cannot free the leases, so they must run out: %s",
                    leases_error(cluster->beat.leases));
}

void cluster_close(struct cluster *cluster)
{
    if (!cluster)
        return;
    cluster_stop(cluster);
    tenure_free(cluster);
    caller_free(cluster->caller);
    leases_close(cluster->beat.leases);
    chore_free_list(cluster->chores);
    chore_free_list(cluster->wishes);
    directory_free(&cluster->beat.directory);
    directory_free(&cluster->directory);
    text_free(&cluster->listen);
    text_free(&cluster->http);
    free(cluster);
}

bool cluster_is_waking(const struct cluster *cluster)
{
    return cluster && (has_stood_still(cluster) || cluster->tried_us < cluster->woke_us);
}
