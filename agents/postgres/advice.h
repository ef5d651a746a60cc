/* Says what to set when a deadlock could go unseen. */
#ifndef AGENTS_POSTGRES_ADVICE_H
#define AGENTS_POSTGRES_ADVICE_H

#include "agents/postgres/picture.h"

/* Prints on standard error whatever applies and has not been said of this server before. */
void advice_give(struct picture *picture, const struct census *census);
/* The same, for a role that may not cancel statements. */
void advice_give_on_cancelling(struct picture *picture, const struct census *census);

#endif
