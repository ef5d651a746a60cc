/* The detectors that `check` runs. As in the server, each application has its own, so that one's
 * snapshots do not disturb the state that a plugin keeps for another. */
#ifndef SERVER_CLI_LINEUP_H
#define SERVER_CLI_LINEUP_H

#include "server/plugin/panel.h"

/* From the command line. Each may be NULL. */
struct lineup_options {
    const char *config;
    const char *application;
    const char *library;
    const char *program;
    const char *settings;
};

struct lineup;

/* These print the reason for a NULL. The options are borrowed. */
struct lineup *lineup_open(const struct lineup_options *options);
struct judgement *lineup_judge(struct lineup *lineup, const still_snapshot *snapshot);
/* NULL is fine. */
void lineup_close(struct lineup *lineup);

#endif
