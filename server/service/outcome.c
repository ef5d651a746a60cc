#include <inttypes.h>
#include <utlist.h>

#include "server/alerts/alerts.h"
#include "server/service/acknowledgement.h"
#include "server/service/application.h"
#include "server/service/clock.h"
#include "server/service/hearing.h"
#include "server/service/inquest.h"
#include "server/service/notices.h"
#include "server/service/retirement.h"
#include "server/service/service.h"
#include "server/snapshot/builder.h"

static struct incident_moment moment(void)
{
    return (struct incident_moment){clock_wall_ms(), clock_steady_ms()};
}

/* NULL if out of memory. */
static struct record *draft(struct application *application)
{
    if (!application->draft)
        application->draft = record_new(application, application->name);
    return application->draft;
}

void outcome_flush(struct application *application)
{
    struct record *record = application->draft;
    application->draft = NULL;
    if (!record)
        return;
    audit_keeper_take(application->audit, &record->entry.audit);
    application->unshown_rounds += record->entry.round.epoch != 0;
    application->unshown_bytes += record->entry.round.document.size;
    inquest_open(application, record->entry.incidents);
    alerts_address(application->service->alerts, &record->entry);
    recorder_add(application->service->recorder, record);
}

/* Drops a draft that has nothing but what the audit may have to add. */
static void flush_if(struct application *application, bool needed)
{
    audit_keeper_take(application->audit, &application->draft->entry.audit);
    if (needed || application->draft->entry.audit.memory) {
        outcome_flush(application);
    } else {
        record_free(application->draft);
        application->draft = NULL;
    }
}

void outcome_close(struct application *application)
{
    bool had_draft = application->draft != NULL;
    audit_keeper_tick(application->audit, INT64_MAX);
    if (draft(application))
        flush_if(application, had_draft);
}

static void lose_round(struct application *application)
{
    log_error("%s: no memory to judge epoch %" PRIu64, application->name, application->epoch);
    audit_keeper_skip(application->audit, "the server ran out of memory");
}

static void audit(struct application *application, const struct hearing *hearing)
{
    if (!hearing->audit)
        audit_keeper_skip(application->audit, "the totals detector gave no result");
    else if (!recorder_has_audit_room(application->service->recorder))
        audit_keeper_skip(application->audit, "the store was failing");
    else
        audit_keeper_round(application->audit, hearing->audit, hearing->round.time_ms,
                           application_settings(application));
}

static void conclude(struct application *application)
{
    application->hearing = false;
    application->judged = true;
    acknowledgements_resume(application);
    application_wake(application);
}

static void record_hearing(struct application *application, struct hearing *hearing)
{
    struct store_entry *entry = &application->draft->entry;
    audit(application, hearing);
    tally_add(&application->tally, &hearing->measures, hearing->judgement, clock_steady_us());
    entry->round = hearing->round;
    hearing->round = (struct store_round){0};
    entry->incidents =
        incidents_judge(application->incidents, hearing->judgement, hearing->panel->detectors,
                        application_settings(application)->unknown_after_ms, moment());
    entry->baselines = incidents_baselines(application->incidents, &entry->baseline_count);
    for (size_t i = 0; i < hearing->judgement->result_count; i++)
        application->confirm |= hearing->judgement->results[i].confirming;
    outcome_flush(application);
}

static void on_heard(struct job *job)
{
    struct hearing *hearing = (struct hearing *)job;
    struct application *application = hearing->application;
    if (hearing->judgement && draft(application))
        record_hearing(application, hearing);
    else
        lose_round(application);
    notices_send(application);
    hearing_free(hearing);
    conclude(application);
}

static bool refresh_chamber(struct application *application)
{
    return chamber_refresh(&application->chamber, application_settings(application),
                           application->service->base);
}

void outcome_judge(struct application *application, still_snapshot *snapshot)
{
    application->epoch = snapshot->epoch;
    application->confirm = false;
    struct hearing *hearing = NULL;
    if (refresh_chamber(application) && audit_keeper_mark(application->audit, snapshot))
        hearing = hearing_new(snapshot, application->chamber.panel);
    else
        snapshot_free(snapshot);
    if (!hearing) {
        lose_round(application);
        conclude(application);
        return;
    }
    hearing->application = application;
    notices_prepare(application);
    hearing->herald = &application->herald;
    hearing->job.done = on_heard;
    application->hearing = true;
    chamber_submit(&application->chamber, application->service->workers, &hearing->job);
}

void outcome_note(struct application *application, const struct coordinator_action *note)
{
    struct store_event event = {.time_ms = clock_wall_ms(),
                                .epoch = note->epoch,
                                .kind = coordinator_note_name(note->note),
                                .process = note->name ? note->name : "",
                                .detail = note->text ? note->text : ""};
    bool ordinary = note->note == COORDINATOR_NOTE_JOINED || note->note == COORDINATOR_NOTE_LEFT ||
                    note->note == COORDINATOR_NOTE_FORGOTTEN;
    if (log_allowed(&application->notes, application->name))
        log_write(ordinary ? LOG_LEVEL_INFO : LOG_LEVEL_WARNING, "%s: %s", application->name,
                  event.detail);
    if (!draft(application) || !record_add_event(application->draft, &event))
        log_error("%s: no memory to record that %s", application->name, event.detail);
}

bool outcome_remember(struct application *application, struct wire_span memory, uint64_t serial)
{
    struct text_buffer copy = {0};
    text_append(&copy, memory.bytes, memory.size);
    application->serial = application->serial_base + serial;
    if (copy.failed || !draft(application) ||
        !record_set_memory(application->draft, (struct store_bytes){memory.bytes, memory.size},
                           application->serial)) {
        text_free(&copy);
        return false;
    }
    text_free(&application->memory);
    application->memory = copy;
    return true;
}

static bool rounds_due(const struct application *application)
{
    const struct config_application *settings =
        config_application(application->service->config, application->name);
    if (!settings || !settings->interval_ms)
        return false;
    for (size_t i = 0; i < application_member_count(application); i++)
        if (application_member_at(application, i).state != COORDINATOR_MEMBER_LEFT)
            return true;
    return !application->coordinator;
}

/* A removed detector's process and incidents end even if no round ever comes. */
static struct incident *follow_config(struct application *application)
{
    if (application->hearing || application->chamber.current || !refresh_chamber(application))
        return NULL;
    const struct panel *panel = application->chamber.panel;
    return incidents_keep(application->incidents, panel->detectors, panel->count, moment());
}

void outcome_tick(struct application *application, bool tidy)
{
    const struct config_application *settings = application_settings(application);
    /* A round that waits out a silent member is slow, not stalled. */
    uint64_t round_ms = settings->interval_ms + settings->report_timeout_ms;
    uint64_t patience_ms = settings->unknown_after_ms ? settings->unknown_after_ms + round_ms : 0;
    bool had_draft = application->draft != NULL;
    if (!draft(application))
        return;
    application->draft->entry.incidents =
        incidents_tick(application->incidents, rounds_due(application), patience_ms, moment());
    struct incident *dropped = follow_config(application);
    LL_CONCAT(application->draft->entry.incidents, dropped);
    audit_keeper_tick(application->audit, clock_wall_ms());
    flush_if(application, had_draft || tidy || application->draft->entry.incidents);
}

static void refuse(const struct record *record)
{
    static const char error[] = "the application has moved to another server; try again";
    alerts_refuse(record->application->service->alerts, &record->entry, error);
    if (record->acknowledgement)
        record->acknowledgement->done(record->acknowledgement, ACKNOWLEDGEMENT_UNAVAILABLE, error);
}

static void show(const struct record *record)
{
    struct application *application = record->application;
    application->traces_due -= record->entry.traces != NULL;
    if (application->lost) {
        refuse(record);
        return;
    }
    const struct store_entry *entry = &record->entry;
    bool posted = true;
    if (entry->round.epoch) {
        application->unshown_rounds--;
        application->unshown_bytes -= entry->round.document.size;
        posted = bulletin_post_result(&application->bulletin, &entry->round);
        application_wake(application);
    }
    for (const struct incident *incident = entry->incidents; incident; incident = incident->next) {
        posted &= bulletin_post_incident(&application->bulletin, incident);
        if (record->acknowledgement)
            log_info("%s: incident %" PRIu64 " acknowledged by %s: %s", application->name,
                     incident->id, incident->acknowledged_by, incident->acknowledged_reason);
        if (incident->only_acknowledged)
            continue;
        log_write(incident->resolved_ms ? LOG_LEVEL_INFO : LOG_LEVEL_ERROR,
                  "%s: incident %" PRIu64 " %s (%s, %s): %s", application->name, incident->id,
                  incident->resolved_ms ? "resolved" : "opened", incident->detector,
                  incident_kind_name(incident->kind), incident->summary);
    }
    if (!posted)
        log_error("%s: no memory to show the latest result or incident", application->name);
    for (struct service_observer *it = application->service->observers; it; it = it->next)
        it->shown(it->context, entry);
    if (record->acknowledgement)
        acknowledgement_finish(record);
}

static void stored(const struct record *record)
{
    struct application *application = record->application;
    for (const struct incident *it = record->entry.incidents; it; it = it->next)
        if (it->resolved_ms)
            bulletin_remove_incident(&application->bulletin, it->id);
    if (record->entry.memory.data) {
        application->stored_serial = record->memory_serial;
        application_wake(application);
    }
}

const struct recorder_handlers outcome_handlers = {show, stored, retirement_lose};
