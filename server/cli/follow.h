/* Follows an application's results in order, through restarts of the server. */
#ifndef SERVER_CLI_FOLLOW_H
#define SERVER_CLI_FOLLOW_H

#include "server/cli/remote.h"

struct follow_plan {
    /* Start a round, and take only results that describe a moment after this call. Otherwise begin
     * with the latest. */
    bool fresh;
    /* Wait for an application that is not there, or has nobody connected, instead of failing. */
    bool patient;
    /* After this many seconds without a result (1 to 60), a fresh plan asks for another round. */
    unsigned quiet_s;
    remote_visitor *visit;
    void *context;
};

enum follow_end {
    FOLLOW_STOPPED, /* By the visitor. */
    FOLLOW_TIMED_OUT,
    FOLLOW_FAILED /* For remote_fail() to explain. */
};

enum follow_end follow_results(struct remote *remote, const struct follow_plan *plan);

#endif
