/*
 * Runs a coordinator's steps on a thread of their own, so that one application's large reports
 * never hold up the event loop. Events are posted, then sent off together with the coordinator.
 * Until it is back, the loop must not touch it, and sees its members as they were.
 */
#ifndef SERVER_SERVICE_ERRAND_H
#define SERVER_SERVICE_ERRAND_H

#include <event2/event.h>

#include "server/core/coordinator.h"

struct errand;

/* `back` is activated each time the coordinator returns. NULL without memory or threads. */
struct errand *errand_new(struct event_base *base, struct event *back);
/* Waits for the coordinator, and drops what is posted. NULL is fine, here and in the questions. */
void errand_free(struct errand *errand);

/* Copies an event that has no `name` or `settings`. False without memory. */
bool errand_post(struct errand *errand, const struct coordinator_event *event,
                 struct coordinator_time time);
/* Sends the coordinator off with all that is posted. False without memory. */
bool errand_send(struct errand *errand, struct coordinator *coordinator);
/* Waits for the coordinator, then runs the rest of what is posted on this thread. */
void errand_finish(struct errand *errand, struct coordinator *coordinator);

bool errand_has_post(const struct errand *errand);
bool errand_is_away(const struct errand *errand);
/* Away, with more than LIMIT_POSTED_BYTES waiting for its return. */
bool errand_is_behind(const struct errand *errand);

/* What the coordinator showed when it left. */
struct errand_view {
    uint64_t epoch;
    struct coordinator_member *members;
    size_t member_count;
};

/* NULL unless it is away. */
const struct errand_view *errand_view(const struct errand *errand);

#endif
