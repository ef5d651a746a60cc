/* Each server gives the page that it would have given alone, and the first items of them all are
 * the answer. */
#include <stdlib.h>
#include <utlist.h>

#include "server/cluster/cluster.h"
#include "server/http/forward.h"

/* One server's page. */
struct part {
    struct merge *merge;
    int64_t server;
    struct call *call;
    struct json_document *document;
    const cJSON *item; /* The next to be taken. */
};

struct merge {
    struct exchange *exchange;
    enum merge_order order;
    size_t pending;
    size_t applications; /* On the servers that have answered. */
    bool partial;
    size_t count;
    struct part parts[]; /* This server's is the last. */
};

void merge_free(struct merge *merge)
{
    for (size_t i = 0; merge && i < merge->count; i++) {
        call_cancel(merge->parts[i].call);
        json_free(merge->parts[i].document);
    }
    free(merge);
}

bool merge_is_partial(const struct exchange *exchange)
{
    return exchange->merge && exchange->merge->partial;
}

/* An application that is changing hands is on no server, and must not seem to have vanished. */
static bool awaits_takeover(struct exchange *exchange)
{
    const struct service *service = exchange->service;
    struct merge *merge = exchange->merge;
    merge->partial = merge->applications + service->application_count <
                     cluster_directory(service->cluster)->lease_count;
    if (!merge->partial || !forward_postpone(exchange))
        return false;
    merge_free(merge);
    exchange->merge = NULL;
    return true;
}

static void on_answer(void *context, struct call_answer *answer)
{
    struct part *part = context;
    struct merge *merge = part->merge;
    const char *count = evhttp_find_header(answer->headers, CALL_HEADER_APPLICATIONS);
    part->call = NULL;
    if (answer->status == HTTP_OK && count && (part->document = call_parse(answer)))
        merge->applications += strtoul(count, NULL, 10);
    if (--merge->pending > 0)
        return;
    struct exchange *exchange = merge->exchange;
    DL_DELETE(exchange->http->away, exchange);
    if (!awaits_takeover(exchange))
        exchange_restart(exchange);
}

static void ask_others(struct merge *merge, const char *target)
{
    const struct cluster *cluster = merge->exchange->service->cluster;
    const struct directory *directory = cluster_directory(cluster);
    for (size_t i = 0; i < directory->server_count; i++) {
        const struct lease_server *server = &directory->servers[i].row;
        if (server->id == cluster_id(cluster))
            continue;
        struct part *part = &merge->parts[merge->count++];
        *part = (struct part){.merge = merge, .server = server->id};
        part->call = call_start(cluster_caller(cluster), server,
                                &(struct call_plan){.target = target,
                                                    .as_server = true,
                                                    .silence_ms = cluster_lease_ms(cluster),
                                                    .done = on_answer,
                                                    .context = part});
        merge->pending += part->call != NULL;
    }
    merge->parts[merge->count++] = (struct part){.server = cluster_id(cluster)};
}

bool merge_gather(struct exchange *exchange, enum merge_order order)
{
    const struct cluster *cluster = exchange->service->cluster;
    if (!cluster || exchange->local || exchange->merge)
        return false;
    if (cluster_deputy(cluster))
        return forward_to_owner(exchange, "");
    size_t servers = cluster_directory(cluster)->server_count + 1;
    struct merge *merge = exchange->merge = malloc(sizeof *merge + servers * sizeof(struct part));
    char *target = forward_target(exchange);
    if (merge)
        *merge = (struct merge){.exchange = exchange, .order = order};
    bool fits = merge && target;
    if (fits)
        ask_others(merge, target);
    free(target);
    if (!fits)
        exchange_fail(exchange, HTTP_SERVUNAVAIL, "the server is out of memory");
    else if (merge->pending)
        DL_APPEND(exchange->http->away, exchange);
    else
        return awaits_takeover(exchange);
    return true;
}

static const char *text_of(const struct part *part, const char *key)
{
    return json_text(part->document, json_member(part->item, key), "");
}

static uint64_t id_of(const struct part *part)
{
    return json_count(part->document, json_member(part->item, "id"), 0);
}

static int compare(const struct merge *merge, const struct part *a, const struct part *b)
{
    if (merge->order == MERGE_BY_NAME)
        return strcmp(text_of(a, "name"), text_of(b, "name"));
    return (id_of(a) < id_of(b)) - (id_of(a) > id_of(b));
}

static bool is_owner(const struct merge *merge, const struct part *part)
{
    const struct lease *lease =
        directory_lease(cluster_directory(merge->exchange->service->cluster),
                        text_of(part, merge->order == MERGE_BY_NAME ? "name" : "application"));
    return lease && lease->server == part->server;
}

/* Of two that have one item, the application's owner knows best. NULL if none is left, or if what
 * comes next may be on a page that was not fetched. */
static struct part *find_first(struct merge *merge, bool *more)
{
    struct part *first = NULL;
    for (struct part *part = merge->parts; part < merge->parts + merge->count; part++) {
        if (!part->item) {
            *more |= part->document && json_member(json_root(part->document), "next");
            continue;
        }
        int order = first ? compare(merge, part, first) : -1;
        if (order < 0 || (order == 0 && is_owner(merge, part)))
            first = part;
    }
    return *more ? NULL : first;
}

void merge_pages(struct exchange *exchange)
{
    struct merge *merge = exchange->merge;
    struct json_writer *body = &exchange->body;
    struct json_error error;
    struct part *own = &merge->parts[merge->count - 1];
    if (body->text.failed ||
        !(own->document = json_parse("", body->text.data, body->text.length, 0, &error))) {
        body->text.failed = true;
        return;
    }
    for (struct part *part = merge->parts; part <= own; part++) {
        const cJSON *items =
            part->document ? json_member(json_root(part->document), "items") : NULL;
        part->item = items ? items->child : NULL;
    }
    page_restart(exchange);
    for (const struct part *first; (first = find_first(merge, &exchange->page.more));) {
        struct part taken = *first;
        if (!(merge->order == MERGE_BY_NAME ? page_admit_name(exchange, text_of(&taken, "name"))
                                            : page_admit(exchange, id_of(&taken))))
            break;
        json_write_value(body, NULL, taken.document, taken.item);
        for (struct part *part = merge->parts; part <= own; part++)
            if (part->item && compare(merge, part, &taken) == 0)
                part->item = part->item->next;
    }
    page_end(exchange);
}
