/* Where agents connect. It decides who is admitted, and then carries frames between each connection
 * and its application. */
#ifndef SERVER_SERVICE_AGENT_PORT_H
#define SERVER_SERVICE_AGENT_PORT_H

#include "agents/wire/bytes.h"
#include "server/service/listener.h"

struct agent_port;
struct application;
struct service;

/* NULL on failure, with a sentence added to `error`. */
struct agent_port *agent_port_open(struct service *service, const char *address,
                                   struct endpoint *bound, struct text_buffer *error);
/* Drops every connection without telling its application: nobody has crashed. NULL is fine. */
void agent_port_close(struct agent_port *port);
size_t agent_port_count(const struct agent_port *port);

/* Refuses every agent that the service's config and certificates no longer admit. */
void agent_port_review(struct agent_port *port);

/* These do nothing for a connection that has gone. */
void agent_port_send(struct agent_port *port, uint64_t connection, struct wire_span bytes);
void agent_port_finish(struct agent_port *port, uint64_t connection);
/* Reads again from the agents that were paused for this application. */
void agent_port_resume(struct agent_port *port, const struct application *application);
/* Refuses every connection of one application. Their agents will try again. */
void agent_port_dismiss(struct agent_port *port, const struct application *application,
                        const char *reason);

/* ---- Among several servers ---- */

/* Has the agents of an application that has left ask again where it is. NULL is fine. */
void agent_port_send_away(struct agent_port *port, const struct application *application);
/* Admits or sends on the agents that wait for their application to have an owner. */
void agent_port_route(struct agent_port *port);
/* Tells every agent that this server is alive. */
void agent_port_pulse(struct agent_port *port);

#endif
