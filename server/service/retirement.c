#include "server/service/retirement.h"

#include <utlist.h>

#include "server/alerts/alerts.h"
#include "server/service/agent_port.h"
#include "server/service/errand.h"
#include "server/service/inquest.h"
#include "server/service/service.h"

static void retire(struct application *application)
{
    struct service *service = application->service;
    application->retired = true;
    inquest_close(application);
    service_remove(service, application);
    LL_PREPEND(service->retired, application);
    agent_port_send_away(service->agents, application);
    alerts_forget(service->alerts, application->name);
}

void retirement_hand_over(struct application *application)
{
    log_info("%s: handing it over to a server that has fewer", application->name);
    application_settle(application);
    retire(application);
}

void retirement_lose(struct application *application)
{
    if (application->lost)
        return;
    log_warning("%s: this server's lease has ended; what was not stored is dropped",
                application->name);
    application->lost = true;
    if (!application->retired)
        retire(application);
}

static bool is_finished(struct application *application)
{
    if (application->hearing || application->traces_due > 0 || errand_is_away(application->errand))
        return false;
    if (!application->closed && !application->lost)
        outcome_close(application);
    application->closed = true;
    return chamber_vacate(&application->chamber) &&
           !recorder_holds(application->service->recorder, application);
}

void retirement_advance(struct service *service)
{
    for (struct application **link = &service->retired; *link;) {
        struct application *application = *link;
        if (is_finished(application)) {
            *link = application->next;
            application_free(application);
        } else {
            link = &application->next;
        }
    }
}

bool retirement_is_under_way(const struct service *service, const char *name)
{
    for (const struct application *it = service->retired; it; it = it->next)
        if (strcmp(it->name, name) == 0)
            return true;
    return false;
}
