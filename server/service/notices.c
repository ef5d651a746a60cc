#include "server/service/notices.h"

#include "agents/wire/notice.h"
#include "server/service/agent_port.h"
#include "server/service/clock.h"
#include "server/service/service.h"

void notices_prepare(struct application *application)
{
    const struct config_application *settings = application_settings(application);
    struct herald *herald = &application->herald;
    herald->sends_victims = settings->victims;
    herald->victim_patience_ms = settings->victim_patience_ms;
    herald->now_ms = clock_steady_ms();
    for (size_t i = 0; i < application_member_count(application); i++) {
        struct coordinator_member member = application_member_at(application, i);
        /* Frames must not pile up on a silent member. */
        if (member.state == COORDINATOR_MEMBER_CONNECTED &&
            member.notices & ~(uint64_t)WIRE_WANTS_RECALL &&
            !herald_add_listener(herald, member.incarnation, member.connection, member.notices))
            log_error("%s: no memory to tell %s its verdicts", application->name, member.name);
    }
}

void notices_send(struct application *application)
{
    struct herald *herald = &application->herald;
    struct agent_port *port = application->service->agents;
    for (size_t i = 0; port && i < herald->listener_count; i++) {
        const struct herald_listener *listener = &herald->listeners[i];
        if (listener->frames.size > 0 && !listener->frames.failed)
            agent_port_send(port, listener->connection, wire_written(&listener->frames));
    }
    herald_dismiss_listeners(herald);
}
