#include <inttypes.h>
#include <stdlib.h>
#include <utlist.h>

#include "server/http/forward.h"
#include "server/http/routes.h"
#include "server/service/clock.h"

void incident_write_fields(struct json_writer *body, const struct incident *incident)
{
    json_write_count(body, "id", incident->id);
    json_write_text(body, "application", incident->application);
    json_write_text(body, "detector", incident->detector);
    json_write_text(body, "kind", incident_kind_name(incident->kind));
    json_write_text(body, "state", incident->resolved_ms ? "resolved" : "open");
    json_write_text(body, "summary", incident->summary);
    json_write_integer(body, "opened_ms", incident->opened_ms);
    write_if_any(body, "resolved_ms", (uint64_t)incident->resolved_ms);
    write_if_any(body, "last_good_epoch", incident->last_good_epoch);
    write_if_any(body, "first_bad_epoch", incident->first_bad_epoch);
    write_if_any(body, "resolved_epoch", incident->resolved_epoch);
    bool acknowledged = incident->acknowledged_ms != 0;
    write_if_any(body, "acknowledged_ms", (uint64_t)incident->acknowledged_ms);
    json_write_text(body, "acknowledged_by", acknowledged ? incident->acknowledged_by : NULL);
    json_write_text(body, "acknowledged_reason",
                    acknowledged ? incident->acknowledged_reason : NULL);
    bool silenced = incident->silenced_until_ms > clock_wall_ms();
    write_if_any(body, "silenced_until_ms", silenced ? (uint64_t)incident->silenced_until_ms : 0);
}

void incident_write(struct json_writer *body, const struct incident *incident, bool evidence)
{
    json_begin_object(body, NULL);
    incident_write_fields(body, incident);
    if (evidence)
        json_write_raw(body, "evidence", incident->evidence, strlen(incident->evidence));
    json_end_object(body);
}

/* Adds a copy to the exchange's own. Only a query for one incident needs its evidence. */
static bool collect(struct exchange *exchange, const struct incident *incident)
{
    struct incident wanted = *incident;
    if (exchange->query.first != exchange->query.last)
        wanted.evidence = "";
    struct incident *copy = incident_copy(&wanted);
    if (copy)
        LL_PREPEND(exchange->incidents, copy);
    else
        exchange->body.text.failed = true;
    return copy != NULL;
}

static int newest_first(const struct incident *a, const struct incident *b)
{
    return (a->id < b->id) - (a->id > b->id);
}

/* The bulletins are never behind the store. The sort is stable, so of two with one id, theirs comes
 * first. */
static void collect_from_bulletins(struct exchange *exchange)
{
    const struct store_query *query = &exchange->query;
    for (size_t i = 0; i < exchange->service->application_count; i++) {
        const struct application *application = exchange->service->applications[i];
        if (query->application && strcmp(query->application, application->name) != 0)
            continue;
        for (const struct incident *it = application->bulletin.incidents; it; it = it->next)
            if (it->id >= query->first && it->id <= query->last &&
                !(query->open_only && it->resolved_ms))
                collect(exchange, it);
    }
    LL_SORT(exchange->incidents, newest_first);
}

/* One more than fits, to tell whether there is another page. */
static bool collect_stored(void *context, const struct incident *incident)
{
    struct exchange *exchange = context;
    return collect(exchange, incident) && ++exchange->page.count <= exchange->page.limit;
}

static bool read_incidents(struct reading *reading, struct store *store)
{
    struct exchange *exchange = (struct exchange *)reading;
    bool ok = store->operations->incidents(store, &exchange->query, collect_stored, exchange);
    exchange->page.count = 0;
    return ok;
}

static void reply_with_list(struct reading *reading, const char *error)
{
    struct exchange *exchange = (struct exchange *)reading;
    collect_from_bulletins(exchange);
    for (const struct incident *it = exchange->incidents; it; it = it->next)
        if (it->id != exchange->page.cursor && page_admit(exchange, it->id))
            incident_write(&exchange->body, it, false);
    page_reply_read(reading, error);
}

void route_incidents(struct exchange *exchange)
{
    const char *state = exchange_parameter(exchange, "state");
    bool all = state && strcmp(state, "all") == 0;
    if (state && !all && strcmp(state, "open") != 0) {
        exchange_fail(exchange, HTTP_BADREQUEST, "state must be open or all, not \"%s\"", state);
        return;
    }
    uint64_t after = 0;
    if ((exchange->names[0] && !exchange_application(exchange)) || !page_begin(exchange, &after) ||
        (!exchange->names[0] && merge_gather(exchange, MERGE_NEWEST_FIRST)))
        return;
    exchange->query = (struct store_query){
        exchange->names[0], .last = after ? after - 1 : STORE_LAST, .open_only = !all};
    if (all || merge_is_partial(exchange))
        exchange_read(exchange, read_incidents, reply_with_list);
    else
        reply_with_list(&exchange->reading, NULL);
}

const struct incident *incident_found(struct exchange *exchange, const char *error)
{
    const struct incident *incident = exchange->incidents;
    if (incident) {
        bool away = !service_find(exchange->service, incident->application) &&
                    forward_to_owner(exchange, incident->application);
        return away ? NULL : incident;
    }
    if (error && forward_to_author(exchange, exchange->query.first))
        return NULL;
    if (error)
        exchange_fail_reading(exchange, error);
    else
        exchange_fail(exchange, HTTP_NOTFOUND, "there is no incident %" PRIu64,
                      exchange->query.first);
    return NULL;
}

void incident_look_up(struct exchange *exchange, void (*done)(struct reading *, const char *error))
{
    struct store_query *query = &exchange->query;
    if (!exchange_number(exchange, "the id", exchange->names[0], 0, STORE_LAST, &query->first))
        return;
    query->last = query->first;
    collect_from_bulletins(exchange);
    if (exchange->incidents)
        done(&exchange->reading, NULL);
    else
        exchange_read(exchange, read_incidents, done);
}

static void reply_with_one(struct reading *reading, const char *error)
{
    struct exchange *exchange = (struct exchange *)reading;
    const struct incident *incident = incident_found(exchange, error);
    if (!incident)
        return;
    incident_write(&exchange->body, incident, true);
    exchange_reply(exchange, HTTP_OK);
}

void route_incident(struct exchange *exchange)
{
    incident_look_up(exchange, reply_with_one);
}
