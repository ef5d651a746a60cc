/* COLLECT and COLLECTED: asking receivers what crossed the cut, and checking what they say. */
#ifndef SERVER_CORE_COLLECT_H
#define SERVER_CORE_COLLECT_H

#include "server/core/survey.h"

/* Sends the frames and leaves each receiver its `questions`. Returns the longest grace given. */
uint64_t collect_ask(struct survey *survey);
/* `entries` follow the frame's epoch. Returns what is wrong with them, or NULL. */
const char *collect_take_answers(struct coordinator *coordinator, struct member *member,
                                 struct wire_span entries);
/* The receiver's answer to just what this link would ask now, or NULL. */
const struct wire_collected *collect_answer(const struct link *link);

#endif
