#include "server/alerts/receiver.h"

#include <inttypes.h>
#include <stdlib.h>
#include <utlist.h>

#include "server/cluster/cluster.h"
#include "server/service/application.h"
#include "server/service/clock.h"

enum { WAKING_POLL_MS = 50 };

static struct incident_moment moment(void)
{
    return (struct incident_moment){clock_wall_ms(), clock_steady_ms()};
}

/* If this is lost, the alerts are only sent again after a restart. */
static void record_settled(struct receiver *receiver)
{
    struct queue *queue = &receiver->queue;
    struct service *service = receiver->alerts->service;
    while (queue->settled) {
        struct alert *alert = queue->settled;
        queue->settled = alert->next;
        alert->next = NULL;
        struct application *application = service_find(service, alert->application);
        struct record *record = application ? record_new(application, application->name) : NULL;
        if (record) {
            record->entry.alerts = alert;
            recorder_add(service->recorder, record);
        } else {
            free(alert);
        }
    }
    if (queue->dropped > receiver->logged_drops && log_allowed(&receiver->complaints, "alerts")) {
        log_error("receiver %s: its queue is full; %" PRIu64 " alerts have been dropped in all",
                  receiver->name, queue->dropped);
        receiver->logged_drops = queue->dropped;
    }
}

static void send_message(struct job *job)
{
    struct receiver *receiver = (struct receiver *)job;
    receiver->delivery =
        sender_send(receiver->in_use, &receiver->message, receiver->alerts->cancel);
}

static void conclude(struct job *job)
{
    struct receiver *receiver = (struct receiver *)job;
    const struct delivery *delivery = &receiver->delivery;
    if (receiver->in_use != receiver->sender)
        sender_free(receiver->in_use);
    receiver->in_use = NULL;
    free(receiver->message.body);
    /* The application may have left this server meanwhile. */
    struct alert *sent = alert_copy(receiver->queue.sending->alert);
    if (delivery->delivered) {
        receiver->sent++;
        queue_delivered(&receiver->queue, moment());
        if (receiver->error[0])
            log_info("receiver %s takes alerts again", receiver->name);
        receiver->error[0] = '\0';
    } else {
        receiver->failed++;
        queue_failed(&receiver->queue, moment());
        /* A server's answer might repeat a secret. */
        const char *said = receiver->type == CONFIG_RECEIVER_COMMAND ? delivery->said : "";
        if (strcmp(receiver->error, delivery->outcome) != 0 &&
            log_allowed(&receiver->complaints, "alerts"))
            log_warning("receiver %s: alert %s will be tried again: %s%s%s", receiver->name,
                        receiver->message.id, delivery->outcome, *said ? ": " : "", said);
        memcpy(receiver->error, delivery->outcome, sizeof receiver->error);
    }
    if (sent && !service_find(receiver->alerts->service, sent->application))
        queue_forget(&receiver->queue, sent->application);
    free(sent);
    receiver_wake(receiver);
}

/* Alertmanager would take the end of the repeats for a resolution, so it goes on getting them. */
static bool wants_reminder(const struct receiver *receiver, const struct alert *alert)
{
    const struct service *service = receiver->alerts->service;
    const struct application *application = service_find(service, alert->application);
    const struct incident *incident = application ? application->bulletin.incidents : NULL;
    while (incident && incident->id != alert->incident)
        incident = incident->next;
    return config_routes(config_receiver(service->config, receiver->name), alert->application,
                         alert->detector) &&
           (alert->resolved_ms ||
            (incident && !incident->resolved_ms &&
             (!incident->acknowledged_ms || receiver->type == CONFIG_RECEIVER_ALERTMANAGER)));
}

static void start_sending(struct receiver *receiver, const struct queue_item *item)
{
    const struct message_context context = {alerts_public_url(receiver->alerts), clock_wall_ms(),
                                            receiver->queue.policy.repeat_ms, item->reminder};
    receiver->message = message_make(receiver->type, item->alert, &context);
    receiver->in_use = receiver->sender;
    if (!receiver->thread)
        receiver->thread = workers_new(receiver->alerts->service->base, "alerts", 1);
    if (receiver->thread) {
        workers_submit(receiver->thread, &receiver->job);
    } else {
        receiver->delivery = (struct delivery){.outcome = "cannot start a thread"};
        conclude(&receiver->job);
    }
}

static void on_timer(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    struct receiver *receiver = context;
    struct queue *queue = &receiver->queue;
    uint64_t wait_ms = 0;
    /* What a server made of its own standing still is not for sending, if it has been replaced. */
    if (cluster_is_waking(receiver->alerts->service->cluster)) {
        struct timeval span = clock_span_ms(WAKING_POLL_MS);
        event_add(receiver->timer, &span);
        return;
    }
    while (receiver->sender && !queue->sending) {
        const struct queue_item *item =
            queue_take(queue, receiver->alerts->silences, moment(), &wait_ms);
        if (item && item->reminder && !wants_reminder(receiver, item->alert)) {
            queue_withdraw(queue);
            continue;
        }
        struct timeval span = clock_span_ms(wait_ms);
        if (item)
            start_sending(receiver, item);
        else if (wait_ms)
            event_add(receiver->timer, &span);
        break;
    }
    record_settled(receiver);
}

void receiver_wake(struct receiver *receiver)
{
    if (!receiver->alerts->stopping)
        event_active(receiver->timer, EV_TIMEOUT, 0);
}

struct receiver *receiver_named(struct alerts *alerts, const char *name)
{
    for (struct receiver *it = alerts->receivers; it; it = it->next)
        if (strcmp(it->name, name) == 0)
            return it;
    struct receiver *receiver = malloc(sizeof *receiver);
    if (!receiver)
        return NULL;
    *receiver = (struct receiver){.job = {.run = send_message, .done = conclude},
                                  .alerts = alerts,
                                  .name = strdup(name),
                                  .queue.policy.capacity = alerts->service->config->alerts.queue,
                                  .timer = evtimer_new(alerts->service->base, on_timer, receiver)};
    if (!receiver->name || !receiver->timer) {
        receiver_free(receiver);
        return NULL;
    }
    LL_APPEND(alerts->receivers, receiver);
    return receiver;
}

void receiver_remind(struct receiver *receiver, const struct application *application)
{
    if (!receiver->sender || !receiver->queue.policy.repeat_ms)
        return;
    uint64_t due_ms = receiver->type == CONFIG_RECEIVER_ALERTMANAGER
                          ? 0
                          : moment().steady_ms + receiver->queue.policy.repeat_ms;
    for (const struct incident *it = application->bulletin.incidents; it; it = it->next) {
        struct alert alert = alert_of(it, receiver->name);
        if (!it->resolved_ms && wants_reminder(receiver, &alert) &&
            !queue_add_reminder(&receiver->queue, &alert, due_ms))
            log_error("receiver %s: no memory to repeat an alert", receiver->name);
    }
    receiver_wake(receiver);
}

void receiver_adopt(struct receiver *receiver)
{
    const struct config *config = receiver->alerts->service->config;
    const struct config_receiver *settings = config_receiver(config, receiver->name);
    if (receiver->sender != receiver->in_use)
        sender_free(receiver->sender);
    receiver->sender = receiver->prepared;
    receiver->prepared = NULL;
    if (!settings) {
        if (receiver->queue.waiting)
            log_warning("%" PRIu64 " alerts wait for receiver %s, which the config does not list",
                        receiver->queue.waiting, receiver->name);
        return;
    }
    receiver->type = settings->type;
    receiver->queue.policy =
        (struct queue_policy){config->alerts.queue, config->alerts.retry_ms, settings->repeat_ms,
                              settings->type == CONFIG_RECEIVER_ALERTMANAGER};
    queue_hurry(&receiver->queue, moment());
    const struct service *service = receiver->alerts->service;
    for (size_t i = 0; i < service->application_count; i++)
        receiver_remind(receiver, service->applications[i]);
    receiver_wake(receiver);
}

void receiver_stop(struct receiver *receiver)
{
    workers_free(receiver->thread);
    receiver->thread = NULL;
    event_del(receiver->timer);
    record_settled(receiver);
}

void receiver_free(struct receiver *receiver)
{
    if (receiver->timer)
        event_free(receiver->timer);
    queue_free(&receiver->queue);
    sender_free(receiver->sender);
    sender_free(receiver->prepared);
    free(receiver->name);
    free(receiver);
}
