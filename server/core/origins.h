/* Finds out, from its id, whose stream an inbound one is that no sender lists. */
#ifndef SERVER_CORE_ORIGINS_H
#define SERVER_CORE_ORIGINS_H

#include "server/core/survey.h"

/* Adds the survey's orphans, strangers and latecomers. */
void origins_trace(struct survey *survey);

#endif
