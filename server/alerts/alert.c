#include "server/alerts/alert.h"

#include <stdlib.h>
#include <string.h>

struct alert alert_of(const struct incident *incident, const char *receiver)
{
    return (struct alert){.receiver = receiver,
                          .incident = incident->id,
                          .kind = incident->kind,
                          .application = incident->application,
                          .detector = incident->detector,
                          .summary = incident->summary,
                          .opened_ms = incident->opened_ms,
                          .resolved_ms = incident->resolved_ms,
                          .first_bad_epoch = incident->first_bad_epoch};
}

static const char *place(char **end, const char *text)
{
    const char *start = *end;
    *end = stpcpy(*end, text) + 1;
    return start;
}

struct alert *alert_copy(const struct alert *alert)
{
    struct alert *copy =
        malloc(sizeof *copy + strlen(alert->receiver) + strlen(alert->application) +
               strlen(alert->detector) + strlen(alert->summary) + 4);
    if (!copy)
        return NULL;
    char *end = (char *)(copy + 1);
    *copy = *alert;
    copy->receiver = place(&end, alert->receiver);
    copy->application = place(&end, alert->application);
    copy->detector = place(&end, alert->detector);
    copy->summary = place(&end, alert->summary);
    copy->next = NULL;
    return copy;
}

struct silence *silence_copy(const struct silence *silence)
{
    struct silence *copy =
        malloc(sizeof *copy + strlen(silence->application) + strlen(silence->detector) + 2);
    if (!copy)
        return NULL;
    char *end = (char *)(copy + 1);
    *copy = *silence;
    copy->application = place(&end, silence->application);
    copy->detector = place(&end, silence->detector);
    copy->next = NULL;
    return copy;
}
