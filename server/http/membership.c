#include <inttypes.h>
#include <stdlib.h>

#include "server/http/routes.h"

static int by_name(const void *a, const void *b)
{
    return strcmp(((const struct coordinator_member *)a)->name,
                  ((const struct coordinator_member *)b)->name);
}

static void write_process(struct json_writer *body, const struct coordinator_member *member)
{
    char incarnation[17];
    snprintf(incarnation, sizeof incarnation, "%016" PRIx64, member->incarnation);
    json_begin_object(body, NULL);
    json_write_text(body, "name", member->name);
    json_write_text(body, "state", coordinator_member_state_name(member->state));
    json_write_text(body, "incarnation", incarnation);
    write_if_any(body, "report_epoch", member->report_epoch);
    write_if_any(body, "reported_ms", (uint64_t)member->report_wall_us / 1000);
    json_end_object(body);
}

void route_processes(struct exchange *exchange)
{
    const struct application *application = exchange_application(exchange);
    if (!application || !page_begin(exchange, NULL))
        return;
    const char *after = exchange_parameter(exchange, "after");
    size_t all = application_member_count(application);
    struct coordinator_member *members = calloc(all + 1, sizeof *members);
    if (!members) {
        exchange_fail(exchange, HTTP_SERVUNAVAIL, "the server is out of memory");
        return;
    }
    size_t count = 0;
    for (size_t i = 0; i < all; i++) {
        members[count] = application_member_at(application, i);
        count += !after || strcmp(members[count].name, after) > 0;
    }
    qsort(members, count, sizeof *members, by_name);
    for (size_t i = 0; i < count && page_admit_name(exchange, members[i].name); i++)
        write_process(&exchange->body, &members[i]);
    free(members);
    page_reply(exchange);
}

static bool is_member(const struct application *application, const char *name)
{
    for (size_t i = 0; i < application_member_count(application); i++)
        if (strcmp(application_member_at(application, i).name, name) == 0)
            return true;
    return false;
}

void route_forget(struct exchange *exchange)
{
    struct application *application = exchange_application(exchange);
    if (!application)
        return;
    const char *name = exchange->names[1];
    struct coordinator_reply reply = {0};
    enum coordinator_status status = application_step(
        application, &(struct coordinator_event){COORDINATOR_FORGET, .name = name}, &reply);
    if (status == COORDINATOR_NO_MEMORY) {
        exchange_fail(exchange, HTTP_SERVUNAVAIL, "the server is out of memory");
    } else if (status == COORDINATOR_REFUSED) {
        exchange_fail(exchange,
                      name && !is_member(application, name) ? HTTP_NOTFOUND : HTTP_CONFLICT, "%s",
                      reply.reason);
    } else {
        json_begin_object(&exchange->body, NULL);
        json_write_text(&exchange->body, "forgotten", name);
        json_write_count(&exchange->body, "count", reply.count);
        json_end_object(&exchange->body);
        exchange_reply(exchange, HTTP_OK);
    }
}

void event_write_fields(struct json_writer *body, const char *application,
                        const struct store_event *event)
{
    json_write_text(body, "application", application);
    json_write_integer(body, "time_ms", event->time_ms);
    json_write_count(body, "epoch", event->epoch);
    json_write_text(body, "kind", event->kind);
    json_write_text(body, "process", event->process);
    json_write_text(body, "detail", event->detail);
}

static bool list_event(void *context, const struct store_event *event)
{
    struct exchange *exchange = context;
    struct json_writer *body = &exchange->body;
    if (!page_admit(exchange, event->id))
        return false;
    json_begin_object(body, NULL);
    json_write_count(body, "id", event->id);
    event_write_fields(body, exchange->query.application, event);
    json_end_object(body);
    return true;
}

static bool read_events(struct reading *reading, struct store *store)
{
    struct exchange *exchange = (struct exchange *)reading;
    return store->operations->events(store, &exchange->query, list_event, exchange);
}

void route_events(struct exchange *exchange)
{
    uint64_t after = 0;
    if (!exchange_application(exchange) || !page_begin(exchange, &after))
        return;
    exchange->query =
        (struct store_query){exchange->names[0], .first = after + 1, .last = STORE_LAST};
    exchange_read(exchange, read_events, page_reply_read);
}
