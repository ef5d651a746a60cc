/* A list of silences, and which of them cover an alert. The time is an argument. */
#ifndef SERVER_ALERTS_SILENCES_H
#define SERVER_ALERTS_SILENCES_H

#include "server/alerts/alert.h"

/* Of all that cover an alert: the earliest start and the latest end. Both are 0 if none does. */
struct silence_span {
    int64_t since_ms;
    int64_t until_ms;
};

struct silence_span silences_covering(const struct silence *list, const struct alert *alert,
                                      int64_t now_ms);
/* The one with the same identity, if it has not ended; otherwise NULL. */
const struct silence *silences_find(const struct silence *list, const struct silence *like,
                                    int64_t now_ms);
size_t silences_count(const struct silence *list, int64_t now_ms);

/* Puts a copy in place of its like, and forgets those that have ended. False if out of memory. */
bool silences_put(struct silence **list, const struct silence *silence, int64_t now_ms);
void silences_forget(struct silence **list, const char *application);
void silences_free(struct silence *list);

#endif
