/*
 * One scenario, running: a real server, the example processes, and the HTTP requests that follow
 * them. Rounds happen only on request, so none is taken before every process is at work.
 * agents/examples/example.h gives the conversation with the processes.
 *
 * A function that fails returns false or NULL, with the cause in `server.error`.
 */
#ifndef SERVER_DEMO_STAGE_H
#define SERVER_DEMO_STAGE_H

#include "server/demo/demo.h"
#include "server/demo/own_server.h"

struct stage {
    const struct scenario *scenario;
    const struct demo_settings *settings;
    struct own_server server;
    bool scheduled; /* The server takes rounds unasked. */
    struct child *processes[DEMO_PROCESS_MAX];
};

/* The first two fields and the server's `error` are set, and the rest are zero. End it with
 * own_server_close(); after a failure there is nothing to close. */
bool stage_open(struct stage *stage);

/* Gives the scenario's cue, and waits until it has been acted on. */
bool stage_cue(struct stage *stage);

/* Has the server take a round every second from now on. */
bool stage_schedule(struct stage *stage);

/* As own_server_next_result(), at the demo's pace. */
struct json_document *stage_next_result(struct stage *stage, const cJSON **result);

#endif
