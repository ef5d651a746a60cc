/* The handlers of the API, by the file that has them. exchange.h says what a handler must do. */
#ifndef SERVER_HTTP_ROUTES_H
#define SERVER_HTTP_ROUTES_H

#include "server/http/exchange.h"

/* routes.c */
void routes_dispatch(struct exchange *exchange);

/* applications.c */
void route_status(struct exchange *exchange);
void route_applications(struct exchange *exchange);
void route_application(struct exchange *exchange);
void route_start_round(struct exchange *exchange);
struct members_count {
    size_t connected, missing, left;
};
struct members_count members_count(const struct application *application);

/* health.c */
void route_alive(struct exchange *exchange);
void route_ready(struct exchange *exchange);

/* metrics.c */
void route_metrics(struct exchange *exchange);

/* openapi.c */
void route_openapi(struct exchange *exchange);

/* stream.c */
void route_stream(struct exchange *exchange);
void stream_publish(struct http *http, const struct store_entry *entry);
/* Closes the streams whose token is no longer good. */
void stream_review(struct http *http);
/* After the servers may have changed: follows the others while anyone wants their events. */
void stream_follow(struct http *http);
/* An event of another server; and the news that some may have been missed. */
void stream_relay(struct http *http, const char *application, const char *type, const char *json);
void stream_cut_off(struct http *http);
/* Greets those who wait for it, once no event can be missed. */
void stream_greet(struct http *http);

/* membership.c */
void route_processes(struct exchange *exchange);
void route_forget(struct exchange *exchange);
void route_events(struct exchange *exchange);
/* All but the id, which only the store knows. */
void event_write_fields(struct json_writer *body, const char *application,
                        const struct store_event *event);

/* results.c */
void route_results(struct exchange *exchange);
/* Answers those who wait for this entry's round. */
void results_wake(const struct http *http, const struct store_entry *entry);
/* Refuses those who wait with a token that is no longer good. */
void results_review(struct http *http);
/* Sends on those who wait for an application that is now on another server. */
void results_follow(struct http *http);
/* Answers all who wait. */
void results_dismiss(struct http *http);

/* history.c */
void route_history(struct exchange *exchange);

/* web.c */
/* Answers, and returns true, if `path` is a file of the page. Those need no token. */
bool web_serve(struct exchange *exchange, const char *path);

/* snapshots.c */
void route_snapshots(struct exchange *exchange);
void route_snapshot(struct exchange *exchange);

/* trace.c */
void route_incident_trace(struct exchange *exchange);

/* incidents.c */
void route_incidents(struct exchange *exchange);
void route_incident(struct exchange *exchange);
void incident_write(struct json_writer *writer, const struct incident *incident, bool evidence);
/* The same without its braces and its evidence. */
void incident_write_fields(struct json_writer *writer, const struct incident *incident);
/* Looks for the incident whose id is the first name. Unless it answers, it then calls `done`, where
 * incident_found() gives the incident, or answers and gives NULL. */
void incident_look_up(struct exchange *exchange, void (*done)(struct reading *, const char *error));
const struct incident *incident_found(struct exchange *exchange, const char *error);

/* alerts.c */
void route_alert_test(struct exchange *exchange);
void route_silences(struct exchange *exchange);
void route_silence_incident(struct exchange *exchange);
void route_silence_application(struct exchange *exchange);
/* The member `receivers` of the status. */
void alerts_write(struct json_writer *body, const struct service *service);

/* acknowledge.c */
void route_acknowledge(struct exchange *exchange);

/* audit.c */
void route_audit(struct exchange *exchange);

#endif
