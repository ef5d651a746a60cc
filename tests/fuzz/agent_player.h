/* Plays a script to an agent's core, as the simplest of shells. Each report must be readable. */
#ifndef TESTS_FUZZ_AGENT_PLAYER_H
#define TESTS_FUZZ_AGENT_PLAYER_H

#include "agents/core/session.h"
#include "tests/fuzz/script.h"

struct agent_player {
    const char *name;
    struct process process;
    struct session session; /* Its `out` gathers every frame, reports too. */
    struct task *task;
    struct outbound *links[SCRIPT_PEERS];
    struct wire_writer stamp; /* The last one made. */
    struct recording recording;
    struct image image;
    struct wire_writer report;
    int64_t balance;
    uint64_t clock;
    uint64_t now_ms;
    bool collecting;
};

/* The incarnation, modulo SCRIPT_PEERS, says which peer this is. */
void agent_player_init(struct agent_player *player, unsigned incarnation);
void agent_player_move(struct agent_player *player, struct move move);
void agent_player_free(struct agent_player *player);

#endif
