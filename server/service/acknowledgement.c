#include "server/service/acknowledgement.h"

#include <stdlib.h>
#include <utlist.h>

#include "server/service/clock.h"
#include "server/service/service.h"

static bool rebases(const struct incident *incident)
{
    return incident->kind == INCIDENT_ALARM && !incident->resolved_ms &&
           strcmp(incident->detector, AUDIT_DETECTOR) == 0;
}

/* The totals detector's part of a recent result, to be freed. NULL if it is not at hand. */
static char *recent_result(const struct application *application, uint64_t epoch)
{
    const struct bulletin_result *result = application->bulletin.results;
    while (result && result->epoch != epoch)
        result = result->next;
    struct json_error error;
    struct json_document *document =
        result ? json_parse("", result->json, result->length, 0, &error) : NULL;
    if (!document)
        return NULL;
    struct json_writer writer = {0};
    json_write_value(&writer, NULL, document,
                     json_member(json_member(json_root(document), "results"), AUDIT_DETECTOR));
    json_free(document);
    return text_take(&writer.text);
}

/* Every round since the incident opened was judged with the same acknowledgements, so its findings
 * add to them. An earlier round's might count twice. */
static const char *rebase(struct application *application, const struct incident *incident,
                          uint64_t epoch)
{
    if (epoch == 0 || epoch == incident->first_bad_epoch)
        return audit_keeper_acknowledge(application->audit, incident, incident->first_bad_epoch,
                                        incident->evidence);
    if (epoch < incident->first_bad_epoch)
        return "that epoch is from before the incident";
    char *result = recent_result(application, epoch);
    const char *error = result
                            ? audit_keeper_acknowledge(application->audit, incident, epoch, result)
                            : "that epoch is not among the recent results; name a newer one";
    free(result);
    return error;
}

static const char *find_objection(const struct application *application,
                                  const struct acknowledgement *acknowledgement)
{
    const struct incident *incident = &acknowledgement->incident;
    const struct incident *open = incidents_find(application->incidents, incident->id);
    if (incident->acknowledged_ms || (open && open->acknowledged_ms))
        return "the incident has been acknowledged already";
    if (!open && !incident->resolved_ms)
        return "the incident has just been resolved; look at it again";
    if (acknowledgement->epoch && !rebases(incident))
        return "only an open alarm of the totals detector takes an epoch";
    return NULL;
}

static void carry_out(struct application *application, struct acknowledgement *acknowledgement)
{
    struct incident *incident = &acknowledgement->incident;
    if (application->retired) {
        acknowledgement->done(acknowledgement, ACKNOWLEDGEMENT_UNAVAILABLE,
                              "the application is moving to another server; try again");
        return;
    }
    const char *objection = find_objection(application, acknowledgement);
    if (objection) {
        acknowledgement->done(acknowledgement, ACKNOWLEDGEMENT_REFUSED, objection);
        return;
    }
    if (service_store_error(application->service)) {
        acknowledgement->done(acknowledgement, ACKNOWLEDGEMENT_UNAVAILABLE,
                              "the store is failing, so nothing can be acknowledged");
        return;
    }
    incident->acknowledged_ms = clock_wall_ms();
    struct incident *kept = incident_copy(incident);
    struct record *record = record_new(application, application->name);
    if (!kept || !record || !(record->entry.incidents = incident_copy(incident))) {
        acknowledgement->done(acknowledgement, ACKNOWLEDGEMENT_UNAVAILABLE,
                              "the server is out of memory");
        goto failed;
    }
    outcome_flush(application);
    if (rebases(incident)) {
        if ((objection = rebase(application, incident, acknowledgement->epoch))) {
            acknowledgement->done(acknowledgement, ACKNOWLEDGEMENT_REFUSED, objection);
            goto failed;
        }
        incident->resolved_ms = incident->acknowledged_ms;
        record->entry.incidents->resolved_ms = kept->resolved_ms = incident->resolved_ms;
        /* So that the latest verdict is not the alarm for long. */
        application_step(application, &(struct coordinator_event){.type = COORDINATOR_START},
                         &(struct coordinator_reply){0});
    } else {
        record->entry.incidents->only_acknowledged = true;
    }
    incidents_replace(application->incidents, kept);
    record->acknowledgement = acknowledgement;
    application->draft = record;
    outcome_flush(application);
    return;
failed:
    record_free(record);
    free(kept);
}

void acknowledgement_submit(struct application *application,
                            struct acknowledgement *acknowledgement)
{
    /* A snapshot that was marked before the re-basing would raise the same alarm again. */
    if (application->hearing)
        LL_APPEND(application->acknowledgements, acknowledgement);
    else
        carry_out(application, acknowledgement);
}

void acknowledgements_resume(struct application *application)
{
    while (application->acknowledgements) {
        struct acknowledgement *acknowledgement = application->acknowledgements;
        application->acknowledgements = acknowledgement->next;
        carry_out(application, acknowledgement);
    }
}

void acknowledgement_finish(const struct record *record)
{
    struct acknowledgement *acknowledgement = record->acknowledgement;
    if (recorder_health(record->application->service->recorder).error)
        acknowledgement->done(acknowledgement, ACKNOWLEDGEMENT_UNAVAILABLE,
                              "the acknowledgement is in effect, but the store is failing: it is "
                              "lost if the server stops first");
    else
        acknowledgement->done(acknowledgement, ACKNOWLEDGEMENT_STORED, NULL);
}
