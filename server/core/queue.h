/*
 * The arithmetic of a stream into a work queue. What is pending is what was sent, less what all its
 * consumers received and what was given up; the digests prove that no message counts twice.
 */
#ifndef SERVER_CORE_QUEUE_H
#define SERVER_CORE_QUEUE_H

#include "server/core/sharing.h"

/* Works out the survey's link at `index`, and adds a link to each consumer that is to be asked. If
 * their answers settle the stream, that goes into the server's memory at once. */
void queue_balance(struct survey *survey, size_t index, struct shares shares);
/* At the end of a round: notes the counts, by which the next sees whether anything has moved. */
void queue_end_round(struct survey *survey, const struct link *link);

#endif
