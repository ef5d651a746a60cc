/* The arithmetic of a stream into a topic: how far each subscriber has yet to read. */
#ifndef SERVER_CORE_TOPIC_H
#define SERVER_CORE_TOPIC_H

#include "server/core/sharing.h"

/* Adds a link to each subscriber of the survey's link at `index`. */
void topic_balance(struct survey *survey, size_t index, struct shares arrivals,
                   struct shares subscriptions);

#endif
