#include "server/cluster/cluster.h"
#include "server/http/forward.h"
#include "server/http/routes.h"
#include "server/service/agent_port.h"

static void write_reload(struct json_writer *body, const struct reload *reload)
{
    json_begin_object(body, "config");
    json_write_flag(body, "ok", !reload->error[0]);
    json_write_text(body, "error", reload->error[0] ? reload->error : NULL);
    json_write_integer(body, "loaded_ms", reload->loaded_ms);
    json_write_count(body, "reloads", reload->attempts);
    json_begin_array(body, "needs_restart");
    for (const char *const *key = reload->restart_keys; *key; key++)
        json_write_text(body, NULL, *key);
    json_end_array(body);
    json_end_object(body);
}

static void write_servers(struct json_writer *body, const struct cluster *cluster)
{
    json_begin_array(body, "servers");
    for (size_t i = 0; cluster && i < cluster_directory(cluster)->server_count; i++) {
        const struct directory_server *server = &cluster_directory(cluster)->servers[i];
        json_begin_object(body, NULL);
        json_write_amount(body, "id", server->row.id);
        json_write_text(body, "listen", server->row.listen);
        json_write_text(body, "http", server->row.http);
        json_write_count(body, "applications", server->load);
        json_write_flag(body, "responsive", directory_is_responsive(server));
        json_write_flag(body, "self", server->row.id == cluster_id(cluster));
        json_end_object(body);
    }
    json_end_array(body);
}

void route_status(struct exchange *exchange)
{
    const struct service *service = exchange->service;
    struct recorder_health health = recorder_health(service->recorder);
    struct json_writer *body = &exchange->body;
    json_begin_object(body, NULL);
    json_write_text(body, "version", STILLPOINT_VERSION);
    json_write_integer(body, "started_ms", service->started_ms);
    json_write_text(body, "listen", service->agent_endpoint.text);
    json_write_count(body, "applications", service->application_count);
    json_write_count(body, "agents", agent_port_count(service->agents));
    write_reload(body, &service->reload);
    json_begin_object(body, "store");
    json_write_flag(body, "ok", !service_store_error(service));
    json_write_text(body, "error", service_store_error(service));
    json_write_count(body, "backlog", health.backlog);
    json_write_count(body, "dropped", health.dropped);
    json_end_object(body);
    write_servers(body, service->cluster);
    alerts_write(body, service);
    json_end_object(body);
    exchange_reply(exchange, HTTP_OK);
}

struct members_count members_count(const struct application *application)
{
    struct members_count count = {0};
    size_t all = application_member_count(application);
    for (size_t i = 0; i < all; i++) {
        struct coordinator_member member = application_member_at(application, i);
        count.connected += member.state == COORDINATOR_MEMBER_CONNECTED;
        count.left += member.state == COORDINATOR_MEMBER_LEFT;
    }
    count.missing = all - count.connected - count.left;
    return count;
}

static void write_members(struct json_writer *body, const struct application *application)
{
    struct members_count count = members_count(application);
    json_begin_object(body, "members");
    json_write_count(body, "connected", count.connected);
    json_write_count(body, "missing", count.missing);
    json_write_count(body, "left", count.left);
    json_end_object(body);
}

static void write_application(struct json_writer *body, const struct application *application)
{
    static const char no_result[] = "\"epoch\":0,\"time_ms\":null,\"missing\":[],\"alarm\":false,"
                                    "\"results\":{}";
    const struct bulletin_result *latest = bulletin_latest(&application->bulletin);
    json_begin_object(body, NULL);
    json_write_text(body, "name", application->name);
    const struct cluster *cluster = application->fence ? application->service->cluster : NULL;
    json_write_text(body, "server", cluster ? cluster_address(cluster) : NULL);
    /* Without its braces, the result's members become the application's. */
    if (latest)
        json_write_raw(body, NULL, latest->json + 1, latest->length - 2);
    else
        json_write_raw(body, NULL, no_result, sizeof no_result - 1);
    json_begin_array(body, "open_incidents");
    for (const struct incident *it = application->bulletin.incidents; it; it = it->next)
        if (!it->resolved_ms)
            incident_write(body, it, false);
    json_end_array(body);
    write_members(body, application);
    json_end_object(body);
}

/* One that no server answers for is listed too, as one of which nothing is known. */
static void list_leases(struct exchange *exchange, const char *after)
{
    const struct directory *directory = cluster_directory(exchange->service->cluster);
    for (size_t i = 0; i < directory->lease_count; i++) {
        const char *name = directory->leases[i].application;
        if ((after && strcmp(name, after) <= 0) || !page_admit_name(exchange, name))
            continue;
        const struct application *own = service_find(exchange->service, name);
        write_application(&exchange->body, own ? own : &(struct application){.name = (char *)name});
    }
    page_reply(exchange);
}

void route_applications(struct exchange *exchange)
{
    if (!page_begin(exchange, NULL) || merge_gather(exchange, MERGE_BY_NAME))
        return;
    const struct service *service = exchange->service;
    const char *after = exchange_parameter(exchange, "after");
    if (merge_is_partial(exchange)) {
        list_leases(exchange, after);
        return;
    }
    size_t i =
        after ? service_position(service, after) + (service_find(service, after) != NULL) : 0;
    for (; i < service->application_count &&
           page_admit_name(exchange, service->applications[i]->name);
         i++)
        write_application(&exchange->body, service->applications[i]);
    page_reply(exchange);
}

void route_application(struct exchange *exchange)
{
    const struct application *application = exchange_application(exchange);
    if (!application)
        return;
    write_application(&exchange->body, application);
    exchange_reply(exchange, HTTP_OK);
}

void route_start_round(struct exchange *exchange)
{
    struct application *application = exchange_application(exchange);
    if (!application)
        return;
    struct coordinator_reply reply = {0};
    enum coordinator_status status = application_step(
        application, &(struct coordinator_event){.type = COORDINATOR_START}, &reply);
    if (status != COORDINATOR_OK) {
        exchange_fail(exchange, HTTP_SERVUNAVAIL, "the server is out of memory");
    } else {
        json_begin_object(&exchange->body, NULL);
        json_write_count(&exchange->body, "epoch", reply.epoch);
        json_end_object(&exchange->body);
        exchange_reply(exchange, HTTP_ACCEPTED);
    }
}
