/* Sends a test alert to receivers, all at once and past their queues, and says what each answered.
 */
#ifndef SERVER_ALERTS_TRIAL_H
#define SERVER_ALERTS_TRIAL_H

#include <event2/event.h>

#include "server/config/config.h"
#include "server/json/writer.h"

struct trial;

/* The config and the texts are needed only during trial_start(). */
struct trial_plan {
    const struct config *config;
    const char *receiver; /* NULL for all. */
    const char *public_url;
    int cancel; /* As for sender_send(). */
    /* Gets {"ok", "items"}, on the loop, just before `done`, which may be NULL. */
    struct json_writer *report;
    void (*done)(void *context);
    void *context;
};

/* NULL on failure, with a sentence added to `error`. */
struct trial *trial_start(struct event_base *base, const struct trial_plan *plan,
                          struct text_buffer *error);
bool trial_finished(const struct trial *trial);
/* Blocks until it has finished. Not from `done`. Accepts NULL. */
void trial_free(struct trial *trial);

#endif
