#include "server/core/incident.h"

#include <stdlib.h>
#include <string.h>

const char *incident_kind_name(enum incident_kind kind)
{
    static const char *const names[INCIDENT_KINDS] = {"alarm", "unknown", "stalled"};
    return names[kind];
}

static const char *pack(char **space, const char *text)
{
    const char *copy = *space;
    *space = stpcpy(*space, text) + 1;
    return copy;
}

struct incident *incident_copy(const struct incident *incident)
{
    const char *by = incident->acknowledged_by ? incident->acknowledged_by : "";
    const char *reason = incident->acknowledged_reason ? incident->acknowledged_reason : "";
    struct incident *copy = malloc(sizeof *copy + strlen(incident->application) +
                                   strlen(incident->detector) + strlen(incident->summary) +
                                   strlen(incident->evidence) + strlen(by) + strlen(reason) + 6);
    if (!copy)
        return NULL;
    char *space = (char *)(copy + 1);
    *copy = *incident;
    copy->application = pack(&space, incident->application);
    copy->detector = pack(&space, incident->detector);
    copy->summary = pack(&space, incident->summary);
    copy->evidence = pack(&space, incident->evidence);
    copy->acknowledged_by = pack(&space, by);
    copy->acknowledged_reason = pack(&space, reason);
    copy->next = NULL;
    return copy;
}

void incident_free_list(struct incident *first)
{
    while (first) {
        struct incident *next = first->next;
        free(first);
        first = next;
    }
}
