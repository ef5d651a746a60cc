/* The metrics of docs/metrics.md. No label holds the name of a process, a task or a channel. */
#include <math.h>

#include "server/alerts/alerts.h"
#include "server/cluster/cluster.h"
#include "server/http/routes.h"
#include "server/metrics/exposition.h"
#include "server/service/agent_port.h"
#include "server/service/clock.h"

#define OF(application, ...) LABELS("application", (application)->name, __VA_ARGS__)
#define ONLY(application) LABELS("application", (application)->name)

static void verdict(struct exposition *out, const struct application *application)
{
    for (const struct tally_detector *it = application->tally.detectors; it; it = it->next)
        for (unsigned each = 0; each < TALLY_VERDICTS; each++)
            expose_count(out,
                         OF(application, "detector", it->name, "verdict",
                            judge_verdict_name((still_verdict)each)),
                         it->verdict == (still_verdict)each);
}

static void verdicts(struct exposition *out, const struct application *application)
{
    for (const struct tally_detector *it = application->tally.detectors; it; it = it->next)
        for (unsigned each = 0; each < TALLY_VERDICTS; each++)
            expose_count(out,
                         OF(application, "detector", it->name, "verdict",
                            judge_verdict_name((still_verdict)each)),
                         it->verdicts[each]);
}

static void alarm_raised(struct exposition *out, const struct application *application)
{
    for (const struct tally_detector *it = application->tally.detectors; it; it = it->next)
        expose_count(out, OF(application, "detector", it->name), it->alarm);
}

static void detector_duration(struct exposition *out, const struct application *application)
{
    for (const struct tally_detector *it = application->tally.detectors; it; it = it->next)
        expose_histogram(out, OF(application, "detector", it->name), &it->durations);
}

static void open_incidents(struct exposition *out, const struct application *application)
{
    uint64_t counts[INCIDENT_KINDS] = {0};
    for (const struct incident *it = application->bulletin.incidents; it; it = it->next)
        counts[it->kind] += !it->resolved_ms;
    for (enum incident_kind kind = 0; kind < INCIDENT_KINDS; kind++)
        expose_count(out, OF(application, "kind", incident_kind_name(kind)), counts[kind]);
}

static void drift(struct exposition *out, const struct application *application)
{
    const struct tally *tally = &application->tally;
    for (const struct tally_drift *it = tally->drifts; it < tally->drifts + tally->drift_count;
         it++)
        if (!isnan(it->amount))
            expose_value(out, OF(application, "total", it->total), it->amount);
}

static void drifting_totals(struct exposition *out, const struct application *application)
{
    if (application->tally.rounds)
        expose_count(out, ONLY(application), application->tally.drifting_totals);
}

static void unlabeled_totals(struct exposition *out, const struct application *application)
{
    expose_count(out, ONLY(application), application->tally.unlabeled_totals);
}

static void round_duration(struct exposition *out, const struct application *application)
{
    expose_histogram(out, ONLY(application), &application->tally.durations);
}

static void round_interval(struct exposition *out, const struct application *application)
{
    expose_value(out, ONLY(application),
                 (double)application_settings(application)->interval_ms / 1e3);
}

static void round_age(struct exposition *out, const struct application *application)
{
    expose_value(out, ONLY(application),
                 (double)(clock_steady_us() - application->tally.complete_us) / 1e6);
}

static void connected_processes(struct exposition *out, const struct application *application)
{
    expose_count(out, ONLY(application), members_count(application).connected);
}

static void missing_processes(struct exposition *out, const struct application *application)
{
    expose_count(out, ONLY(application), members_count(application).missing);
}

static void in_flight(struct exposition *out, const struct application *application)
{
    if (application->tally.rounds)
        expose_count(out, ONLY(application), application->tally.in_flight);
}

static void agent_pause(struct exposition *out, const struct application *application)
{
    expose_histogram(out, ONLY(application), &application->tally.pauses);
}

static const struct family {
    const char *name;
    const char *type;
    const char *help;
    void (*write)(struct exposition *out, const struct application *application);
} families[] = {
    {"stillpoint_verdict", "gauge", "1 for a detector's latest verdict, 0 for the others.",
     verdict},
    {"stillpoint_verdicts_total", "counter", "Verdicts given.", verdicts},
    {"stillpoint_alarm", "gauge", "1 if a detector's latest verdict is an alarm.", alarm_raised},
    {"stillpoint_open_incidents", "gauge", "Incidents that are open.", open_incidents},
    {"stillpoint_drift", "gauge", "A total's drift in its smallest unit, while it is known.",
     drift},
    {"stillpoint_drifting_totals", "gauge", "Totals whose drift is known and not 0.",
     drifting_totals},
    {"stillpoint_unlabeled_totals", "gauge", "Totals left out of stillpoint_drift by its limit.",
     unlabeled_totals},
    {"stillpoint_round_duration_seconds", "histogram", "From a round's start to its snapshot.",
     round_duration},
    {"stillpoint_round_interval_seconds", "gauge", "Between scheduled rounds; 0 if there are none.",
     round_interval},
    {"stillpoint_last_complete_round_age_seconds", "gauge",
     "Since the last round with no process missing.", round_age},
    {"stillpoint_connected_processes", "gauge", "Processes that are connected and reporting.",
     connected_processes},
    {"stillpoint_missing_processes", "gauge", "Processes that are silent or disconnected.",
     missing_processes},
    {"stillpoint_messages_in_flight", "gauge", "Messages pending in the latest snapshot.",
     in_flight},
    {"stillpoint_agent_pause_seconds", "histogram", "How long a cut paused a process.",
     agent_pause},
    {"stillpoint_detector_duration_seconds", "histogram", "How long a detector took on a snapshot.",
     detector_duration},
};

static void write_receivers(struct exposition *out, const struct alerts *alerts)
{
    struct alert_counters of;
    expose_family(out, "stillpoint_alerts_sent_total", "counter", "Alerts delivered.");
    for (size_t i = 0; alerts_counters(alerts, i, &of); i++)
        expose_count(out, LABELS("receiver", of.receiver), of.sent);
    expose_family(out, "stillpoint_alert_failures_total", "counter", "Deliveries that failed.");
    for (size_t i = 0; alerts_counters(alerts, i, &of); i++)
        expose_count(out, LABELS("receiver", of.receiver), of.failed);
    expose_family(out, "stillpoint_alerts_dropped_total", "counter",
                  "Alerts lost to a full queue.");
    for (size_t i = 0; alerts_counters(alerts, i, &of); i++)
        expose_count(out, LABELS("receiver", of.receiver), of.dropped);
    expose_family(out, "stillpoint_alerts_queued", "gauge", "Alerts that wait to be delivered.");
    for (size_t i = 0; alerts_counters(alerts, i, &of); i++)
        expose_count(out, LABELS("receiver", of.receiver), of.queued);
}

static void write_gauge(struct exposition *out, const char *name, const char *help, uint64_t value)
{
    expose_family(out, name, "gauge", help);
    expose_count(out, NULL, value);
}

static void write_server(struct exposition *out, const struct http *http)
{
    const struct service *service = http->service;
    struct recorder_health store = recorder_health(service->recorder);
    expose_family(out, "stillpoint_build_info", "gauge", "Always 1.");
    expose_count(out, LABELS("version", STILLPOINT_VERSION), 1);
    write_gauge(out, "stillpoint_start_time_seconds", "When the server started, from 1970.",
                (uint64_t)service->started_ms / 1000);
    write_gauge(out, "stillpoint_agent_connections", "Connections on the agents' port.",
                agent_port_count(service->agents));
    write_gauge(out, "stillpoint_event_streams", "Event streams that are open.",
                http->subscriber_count);
    expose_family(out, "stillpoint_http_rate_refusals_total", "counter",
                  "Requests refused for their rate.");
    expose_count(out, NULL, http->rate_refusals);
    write_gauge(out, "stillpoint_config_last_reload_successful", "0 if the latest reload failed.",
                !service->reload.error[0]);
    write_gauge(out, "stillpoint_store_healthy", "0 while the store fails or stalls.",
                !service_store_error(service));
    write_gauge(out, "stillpoint_servers", "Servers that share the store, this one included.",
                service->cluster ? cluster_directory(service->cluster)->server_count : 1);
    write_gauge(out, "stillpoint_store_backlog_rounds", "Rounds that wait to be stored.",
                store.backlog);
    expose_family(out, "stillpoint_store_dropped_rounds_total", "counter",
                  "Rounds that will never be stored.");
    expose_count(out, NULL, store.dropped);
}

void route_metrics(struct exchange *exchange)
{
    const struct service *service = exchange->service;
    struct exposition out = {.text = &exchange->body.text};
    write_server(&out, exchange->http);
    write_receivers(&out, service->alerts);
    for (size_t f = 0; f < sizeof families / sizeof *families; f++) {
        expose_family(&out, families[f].name, families[f].type, families[f].help);
        for (size_t i = 0; i < service->application_count; i++)
            families[f].write(&out, service->applications[i]);
    }
    evhttp_add_header(evhttp_request_get_output_headers(exchange->request), "Content-Type",
                      EXPOSITION_TYPE);
    exchange_reply(exchange, HTTP_OK);
}
