/* Plays scenarios on real processes, and tells on standard output what the server makes of them. */
#ifndef SERVER_DEMO_DEMO_H
#define SERVER_DEMO_DEMO_H

#include "server/demo/scenario.h"
#include "server/json/buffer.h"
#include "server/judge/judge.h"

enum { DEMO_PROCESS_MAX = 64 };

struct demo_settings {
    uint64_t processes;
    uint64_t rounds;   /* 0 for the default. */
    const char *data;  /* NULL for a temporary store. */
    const char *store; /* A database's URL, in place of `data`; or NULL. */
    bool sockets;      /* The bank uses its own sockets, not managed channels. */
    bool keep;         /* It goes on running after its last round, until it is interrupted. */
    bool act;          /* The processes act on the verdict, in a scenario that has a remedy. */
    bool json;
    bool color;
};

/* The status of its results, or JUDGE_BAD_INPUT with the cause in `error`. That stays empty if the
 * cause is a failure of standard output. */
enum judge_status demo_run(const struct scenario *scenario, const struct demo_settings *settings,
                           struct text_buffer *error);

/* Every scenario in turn. JUDGE_NO_ALARM if all that was planted was found and nothing else was,
 * otherwise JUDGE_ALARM; or it fails like demo_run(). */
enum judge_status demo_tour(const struct demo_settings *settings, struct text_buffer *error);

#endif
