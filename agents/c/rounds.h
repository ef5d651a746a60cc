/* The loop's part in rounds: it acts on what the server says, and asks for rounds of its own. */
#ifndef AGENTS_C_ROUNDS_H
#define AGENTS_C_ROUNDS_H

#include "agents/c/state.h"

void rounds_init(still_agent *agent);
/* Takes the cutter's report, if there is a new one, and sends it if the server is waiting for it.
 */
void rounds_offer_report(still_agent *agent);
/* Does what is due. Returns when it next should be called. */
uint64_t rounds_poll(still_agent *agent, uint64_t now_ms);

#endif
