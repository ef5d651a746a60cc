/*
 * One scenario, running: a real server, the example processes, and the HTTP requests that follow
 * them. Rounds happen only on request, so none is taken before every process is at work.
 * agents/examples/example.h gives the conversation with the processes.
 *
 * A function that fails returns false or NULL, with the cause in `error`.
 */
#ifndef SERVER_DEMO_STAGE_H
#define SERVER_DEMO_STAGE_H

#include "server/client/client.h"
#include "server/demo/crew.h"
#include "server/demo/demo.h"

enum { STAGE_LINE_SIZE = 256 };

struct stage {
    const struct scenario *scenario;
    const struct demo_settings *settings;
    struct text_buffer *error;

    struct crew crew;
    const struct child *server;
    char config[PATH_MAX];
    bool scheduled; /* The server takes rounds unasked. */
    char server_log[PATH_MAX];
    char agent_address[STAGE_LINE_SIZE];
    char url[STAGE_LINE_SIZE];
    char application[SCENARIO_NAME_SIZE];
    struct child *processes[DEMO_PROCESS_MAX];

    struct client *client;
    struct client_answer answer;
    uint64_t seen_epoch;
    uint64_t requested_epoch;
};

/* The first three fields are set and the rest are zero. After a failure there is nothing to close.
 */
bool stage_open(struct stage *stage);
/* Also fails if the server did not stop cleanly. */
bool stage_close(struct stage *stage);

/* Gives the scenario's cue, and waits until it has been acted on. */
bool stage_cue(struct stage *stage);

/* Has the server take a round every second from now on. */
bool stage_schedule(struct stage *stage);
/* Waits for the signal that ends the demo. It returns, as a failure, only if the server exits. */
bool stage_linger(struct stage *stage);

/* Has a round taken. `*result` is the next one, as the HTTP API gives it, in the document. */
struct json_document *stage_next_result(struct stage *stage, const cJSON **result);
/* The snapshot of that result. */
struct json_document *stage_snapshot(struct stage *stage);

#endif
