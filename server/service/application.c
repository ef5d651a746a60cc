#include "server/service/application.h"

#include <stdlib.h>

#include "server/service/agent_port.h"
#include "server/service/clock.h"
#include "server/service/errand.h"
#include "server/service/inquest.h"
#include "server/service/limits.h"
#include "server/service/service.h"

static struct coordinator_time now(void)
{
    return (struct coordinator_time){clock_steady_us(), clock_read_us(CLOCK_REALTIME)};
}

void application_wake(struct application *application)
{
    event_active(application->wake, 0, 0);
}

const struct config_application *application_settings(const struct application *application)
{
    const struct config *config = application->service->config;
    const struct config_application *settings = config_application(config, application->name);
    return settings ? settings : &config->defaults;
}

/* `totals` has room for all that the config lists. */
static struct coordinator_settings translate_settings(const struct application *application,
                                                      struct coordinator_total *totals)
{
    const struct config_application *given = application_settings(application);
    const struct config_limits *limits = &application->service->config->limits;
    struct coordinator_settings settings = coordinator_default_settings();
    settings.application = application->name;
    settings.interval_ms = given->interval_ms;
    settings.gap_ms = given->min_gap_ms;
    settings.report_timeout_ms = given->report_timeout_ms;
    settings.grace_ms = given->grace_ms;
    if (settings.settle_grace_ms < given->grace_ms)
        settings.settle_grace_ms = given->grace_ms;
    settings.suspicion_ms = given->suspicion_ms;
    settings.expected_members = given->members.names.items;
    settings.expected_member_count = given->members.names.count;
    settings.least_members = given->members.least;
    settings.frame_limit = limits->report_bytes;
    settings.member_limit = limits->members;
    settings.expected_totals = totals;
    for (size_t i = 0; i < given->totals.count; i++) {
        const struct config_total *total = &given->totals.items[i];
        if (total->has_expected)
            totals[settings.expected_total_count++] =
                (struct coordinator_total){total->name, total->expected};
    }
    return settings;
}

const char *application_start(struct application *application)
{
    const char *error = "out of memory";
    struct coordinator_total *totals =
        calloc(application_settings(application)->totals.count + 1, sizeof *totals);
    if (!totals)
        return error;
    struct coordinator_settings settings = translate_settings(application, totals);
    struct wire_span memory = {(const uint8_t *)application->memory.data,
                               application->memory.length};
    application->coordinator =
        coordinator_new(&settings, memory, application->epoch, now(), &error);
    free(totals);
    application->serial_base = application->serial;
    application->judged = false;
    application_wake(application);
    return application->coordinator ? NULL : error;
}

static void give_up_coordinator(struct application *application)
{
    log_error("%s: out of memory; its agents must join again", application->name);
    errand_free(application->errand);
    application->errand = NULL;
    application_wake(application);
    coordinator_free(application->coordinator);
    application->coordinator = NULL;
    agent_port_dismiss(application->service->agents, application, "the server is out of memory");
}

/* The memory holds the last reports of those that left, which are part of every snapshot. */
static bool needs_errand(const struct application *application)
{
    return errand_is_away(application->errand) || errand_has_post(application->errand) ||
           application->round_bytes + application->memory.length > LIMIT_LOOP_BYTES;
}

static enum coordinator_status post(struct application *application,
                                    const struct coordinator_event *event,
                                    struct coordinator_reply *reply)
{
    if (!application->errand)
        application->errand = errand_new(application->service->base, application->wake);
    if (!application->errand || !errand_post(application->errand, event, now()))
        return COORDINATOR_NO_MEMORY;
    /* No agent hears of a round that starts on the errand until it is back. */
    const struct errand_view *view = errand_view(application->errand);
    if (reply)
        *reply = (struct coordinator_reply){
            .epoch = 1 + (view ? view->epoch : coordinator_epoch(application->coordinator))};
    return COORDINATOR_OK;
}

static enum coordinator_status step(struct application *application,
                                    const struct coordinator_event *event,
                                    struct coordinator_reply *reply)
{
    if (!application->coordinator)
        return COORDINATOR_NO_MEMORY;
    application->round_bytes += event->frame.size;
    bool at_once = event->type == COORDINATOR_FORGET || event->type == COORDINATOR_SETTINGS;
    if (at_once && application->errand)
        errand_finish(application->errand, application->coordinator);
    enum coordinator_status status =
        !at_once && needs_errand(application)
            ? post(application, event, reply)
            : coordinator_step(application->coordinator, event, now(), reply);
    if (status == COORDINATOR_NO_MEMORY)
        give_up_coordinator(application);
    return status;
}

enum coordinator_status application_step(struct application *application,
                                         const struct coordinator_event *event,
                                         struct coordinator_reply *reply)
{
    if (!application->coordinator && !application->hearing)
        application_start(application);
    application_wake(application);
    return step(application, event, reply);
}

void application_reconfigure(struct application *application)
{
    application->chamber.current = false;
    struct coordinator_total *totals =
        calloc(application_settings(application)->totals.count + 1, sizeof *totals);
    if (!totals) {
        give_up_coordinator(application);
        return;
    }
    struct coordinator_settings settings = translate_settings(application, totals);
    struct coordinator_event event = {COORDINATOR_SETTINGS, .settings = &settings};
    application_step(application, &event, NULL);
    free(totals);
}

static void carry_out(struct application *application, const struct coordinator_action *action)
{
    switch (action->type) {
    case COORDINATOR_SEND:
        agent_port_send(application->service->agents, action->connection, action->bytes);
        break;
    case COORDINATOR_CLOSE:
        agent_port_finish(application->service->agents, action->connection);
        break;
    case COORDINATOR_SNAPSHOT:
        application->round_bytes = 0;
        outcome_judge(application, action->snapshot);
        break;
    case COORDINATOR_REMEMBER:
        if (!outcome_remember(application, action->bytes, action->serial))
            give_up_coordinator(application);
        break;
    case COORDINATOR_NOTE:
        outcome_note(application, action);
        break;
    }
}

static void act(struct application *application)
{
    struct coordinator_action action;
    while (application->coordinator && coordinator_next_action(application->coordinator, &action))
        carry_out(application, &action);
    /* Otherwise the draft joins the round's own transaction. */
    if (!application->hearing)
        outcome_flush(application);
}

void application_settle(struct application *application)
{
    if (application->errand)
        errand_finish(application->errand, application->coordinator);
    act(application);
    inquest_close(application);
    errand_free(application->errand);
    application->errand = NULL;
}

bool application_holds_input(struct application *application)
{
    bool behind = errand_is_behind(application->errand);
    application->holds_input |= behind;
    return behind;
}

static void report_progress(struct application *application)
{
    if (application->stored_serial > application->serial_base) {
        struct coordinator_event stored = {
            COORDINATOR_STORED, .serial = application->stored_serial - application->serial_base};
        application->stored_serial = 0;
        step(application, &stored, NULL);
    }
    /* Holding this back holds back the next round, so rounds cannot outrun a healthy store. */
    if (application->judged && application->unshown_rounds < LIMIT_UNSHOWN_ROUNDS &&
        application->unshown_bytes < LIMIT_UNSHOWN_BYTES) {
        struct coordinator_event judged = {COORDINATOR_JUDGED, .epoch = application->epoch,
                                           .confirm = application->confirm};
        application->judged = false;
        step(application, &judged, NULL);
    }
}

/* Runs at the coordinator's deadline, and after anything that may have given it work. */
static void on_turn(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    struct application *application = context;
    if (application->retired || errand_is_away(application->errand))
        return;
    if (application->holds_input)
        agent_port_resume(application->service->agents, application);
    application->holds_input = false;
    if (application->coordinator && coordinator_is_broken(application->coordinator))
        give_up_coordinator(application);
    report_progress(application);
    if (application->coordinator &&
        coordinator_deadline(application->coordinator) <= clock_steady_us())
        step(application, &(struct coordinator_event){.type = COORDINATOR_TICK}, NULL);
    act(application);
    if (errand_has_post(application->errand)) {
        if (!errand_send(application->errand, application->coordinator))
            give_up_coordinator(application);
        return;
    }

    uint64_t deadline = application->coordinator ? coordinator_deadline(application->coordinator)
                                                 : COORDINATOR_NEVER;
    if (deadline != COORDINATOR_NEVER) {
        uint64_t now_us = clock_steady_us();
        struct timeval span = clock_span_us(deadline > now_us ? deadline - now_us : 0);
        event_add(application->timer, &span);
    }
}

struct application *application_new(struct service *service, const char *name)
{
    struct application *application = malloc(sizeof *application);
    if (!application)
        return NULL;
    struct incident_moment moment = {clock_wall_ms(), clock_steady_ms()};
    *application = (struct application){
        .service = service,
        .name = strdup(name),
        .incidents = incidents_new(name, &service->incident_ids, moment),
        .audit = audit_keeper_new(name),
        .tally.complete_us = clock_steady_us(),
        .timer = evtimer_new(service->base, on_turn, application),
        .wake = event_new(service->base, -1, 0, on_turn, application),
    };
    if (application->name && application->incidents && application->audit && application->timer &&
        application->wake)
        return application;
    application_free(application);
    return NULL;
}

void application_free(struct application *application)
{
    chamber_close(&application->chamber);
    errand_free(application->errand);
    if (application->timer)
        event_free(application->timer);
    if (application->wake)
        event_free(application->wake);
    coordinator_free(application->coordinator);
    incidents_free(application->incidents);
    audit_keeper_free(application->audit);
    inquest_free(application->inquest);
    herald_free(&application->herald);
    tally_free(&application->tally);
    bulletin_free(&application->bulletin);
    record_free(application->draft);
    text_free(&application->memory);
    free(application->name);
    free(application);
}

bool application_has_agents(const struct application *application)
{
    for (size_t i = 0; i < application_member_count(application); i++)
        if (application_member_at(application, i).connection)
            return true;
    return false;
}

size_t application_member_count(const struct application *application)
{
    const struct errand_view *view = errand_view(application->errand);
    if (view)
        return view->member_count;
    return application->coordinator ? coordinator_member_count(application->coordinator) : 0;
}

struct coordinator_member application_member_at(const struct application *application, size_t index)
{
    const struct errand_view *view = errand_view(application->errand);
    return view ? view->members[index] : coordinator_member_at(application->coordinator, index);
}
