/* Plays a script to a coordinator. Each snapshot is judged, and each memory must load again. */
#ifndef TESTS_FUZZ_SERVER_PLAYER_H
#define TESTS_FUZZ_SERVER_PLAYER_H

#include "server/core/coordinator.h"
#include "tests/fuzz/script.h"

struct server_player {
    struct coordinator *coordinator;
    struct coordinator_time now;
    uint64_t epoch; /* Of the last snapshot. */
    uint64_t connections_made;
    uint64_t connections[SCRIPT_PEERS];
    struct wire_writer sent[SCRIPT_PEERS];
    struct wire_writer memory;
};

void server_player_init(struct server_player *player);
void server_player_move(struct server_player *player, struct move move);
void server_player_free(struct server_player *player);

#endif
