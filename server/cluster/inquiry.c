/* A server that cannot reach the store cannot tell whether the store is down, or it alone is cut
 * off. In the second case it would keep its agents from their new owner, so it asks the others. */
#include <event2/buffer.h>
#include <stdlib.h>
#include <utlist.h>

#include "server/cluster/state.h"
#include "server/json/reader.h"

struct inquiry {
    struct cluster *cluster;
    int64_t server;
    struct call *call;
    struct inquiry *next;
};

/* A status lists the servers. It counts only while its own server is in touch with the store. */
static bool says_evicted(const cJSON *status, int64_t id)
{
    const cJSON *servers = json_member(status, "servers");
    if (!cJSON_IsTrue(json_member(json_member(status, "store"), "ok")) || !cJSON_IsArray(servers))
        return false;
    for (const cJSON *it = servers->child; it; it = it->next) {
        const char *listed = cJSON_GetStringValue(json_member(it, "id"));
        if (!listed || strtoll(listed, NULL, 10) == id)
            return false;
    }
    return true;
}

static void on_answer(void *context, struct call_answer *answer)
{
    struct inquiry *inquiry = context;
    struct cluster *cluster = inquiry->cluster;
    inquiry->call = NULL;
    struct json_document *status = answer->status == HTTP_OK ? call_parse(answer) : NULL;
    if (status && !cluster->deputy && says_evicted(json_root(status), cluster_id(cluster))) {
        cluster->deputy = inquiry->server;
        log_error("this server alone is cut off from the store, and others have replaced it");
        if (!cluster_error(cluster))
            cluster->error = (struct store_error){.message = "the database does not answer"};
        tenure_forfeit(cluster);
        cluster_spread_news(cluster);
    }
    json_free(status);
}

static void ask(struct cluster *cluster, const struct lease_server *server)
{
    struct inquiry *inquiry;
    LL_SEARCH_SCALAR(cluster->inquiries, inquiry, server, server->id);
    if (!inquiry && (inquiry = malloc(sizeof *inquiry))) {
        *inquiry = (struct inquiry){cluster, server->id, NULL, cluster->inquiries};
        cluster->inquiries = inquiry;
    }
    if (inquiry && !inquiry->call)
        inquiry->call = call_start(cluster->caller, server,
                                   &(struct call_plan){.target = "/api/v1/status",
                                                       .as_server = true,
                                                       .silence_ms = cluster->lease_ms,
                                                       .done = on_answer,
                                                       .context = inquiry});
}

void inquiry_ask(struct cluster *cluster)
{
    for (size_t i = 0; i < cluster->directory.server_count; i++)
        if (cluster->directory.servers[i].row.id != cluster_id(cluster))
            ask(cluster, &cluster->directory.servers[i].row);
}

void inquiry_cancel(struct cluster *cluster)
{
    for (struct inquiry *next; cluster->inquiries; cluster->inquiries = next) {
        next = cluster->inquiries->next;
        call_cancel(cluster->inquiries->call);
        free(cluster->inquiries);
    }
}
