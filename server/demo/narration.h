/* What a demo prints for people, on standard output. */
#ifndef SERVER_DEMO_NARRATION_H
#define SERVER_DEMO_NARRATION_H

#include "server/demo/demo.h"

enum outcome {
    OUTCOME_RIGHT,
    OUTCOME_WRONG, /* Something was found that was not planted. */
    OUTCOME_OPEN   /* The rounds ran out before the verdict that was due. */
};

void narrate_opening(const struct demo_settings *settings, const struct scenario *scenario);
void narrate_event(const struct scenario *scenario);
/* `entry` is one detector's result in `round`, a result of the HTTP API. */
void narrate_round(const struct demo_settings *settings, const cJSON *round, const cJSON *entry,
                   bool explain);
void narrate_outcome(const struct demo_settings *settings, const struct scenario *scenario,
                     enum outcome outcome);
/* With --json it goes to standard error. False if it could not be written. */
bool narrate_page(const struct demo_settings *settings, const char *url);

#endif
