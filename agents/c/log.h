/* Messages for the host. agent_log(), for the ordinary ones, is declared in transport.h. */
#ifndef AGENTS_C_LOG_H
#define AGENTS_C_LOG_H

#include <stillpoint/agent.h>

/* For what only a person can mend. It is written even when logging is off. */
__attribute__((format(printf, 2, 3))) void agent_complain(still_agent *agent, const char *format,
                                                          ...);

#endif
