#include "tests/fuzz/server_player.h"

#include "server/snapshot/builder.h"
#include "tests/fuzz/harness.h"

static void restart(struct server_player *player)
{
    struct coordinator_settings settings = coordinator_default_settings();
    const char *error;
    coordinator_free(player->coordinator);
    player->coordinator = coordinator_new(&settings, wire_written(&player->memory), player->epoch,
                                          player->now, &error);
    if (!player->coordinator)
        violated(__FILE__, __LINE__, error);
    memset(player->connections, 0, sizeof player->connections);
}

static void feed(struct server_player *player, struct coordinator_event event)
{
    require(coordinator_step(player->coordinator, &event, player->now, NULL) !=
            COORDINATOR_NO_MEMORY);
}

static void carry_out(struct server_player *player, const struct coordinator_action *action)
{
    if (action->type == COORDINATOR_SNAPSHOT) {
        require(action->epoch > player->epoch);
        player->epoch = action->epoch;
        bool confirm = judge_both_ways(action->snapshot);
        snapshot_free(action->snapshot);
        feed(player, (struct coordinator_event){COORDINATOR_JUDGED, .epoch = player->epoch,
                                                .confirm = confirm});
    } else if (action->type == COORDINATOR_REMEMBER) {
        wire_writer_reset(&player->memory);
        wire_write_bytes(&player->memory, action->bytes.bytes, action->bytes.size);
        feed(player, (struct coordinator_event){COORDINATOR_STORED, .serial = action->serial});
    } else if (action->type == COORDINATOR_NOTE) {
        require(action->text[0] != '\0');
    } else {
        for (size_t i = 0; i < SCRIPT_PEERS; i++) {
            if (player->connections[i] != action->connection)
                continue;
            wire_write_bytes(&player->sent[i], action->bytes.bytes, action->bytes.size);
            if (action->type == COORDINATOR_CLOSE)
                player->connections[i] = 0;
        }
    }
}

static void receive(struct server_player *player, uint64_t *connection, struct wire_span frame)
{
    struct wire_reader reader = wire_reader_of(frame);
    struct wire_hello hello;
    if (*connection != 0) {
        feed(player, (struct coordinator_event){COORDINATOR_FRAME, *connection, .frame = frame});
    } else if (wire_read_fixed(&reader, 1) == WIRE_HELLO && wire_read_hello(&reader, &hello)) {
        *connection = ++player->connections_made;
        feed(player, (struct coordinator_event){COORDINATOR_HELLO, *connection, .hello = &hello});
    }
}

void server_player_init(struct server_player *player)
{
    *player = (struct server_player){.now = {1000000, INT64_C(1700000000000000)}};
    restart(player);
}

void server_player_move(struct server_player *player, struct move move)
{
    uint64_t *connection = &player->connections[move.number % SCRIPT_PEERS];
    if (move.type == MOVE_FRAME) {
        receive(player, connection, move.bytes);
    } else if (move.type == MOVE_HANG_UP && *connection != 0) {
        feed(player, (struct coordinator_event){COORDINATOR_DISCONNECT, .connection = *connection});
        *connection = 0;
    } else if (move.type == MOVE_PAUSE) {
        player->now.monotonic_us += (uint64_t)move.number * 10000;
        feed(player, (struct coordinator_event){.type = COORDINATOR_TICK});
    } else if (move.type == MOVE_ROUND) {
        feed(player, (struct coordinator_event){.type = COORDINATOR_START});
    } else if (move.type == MOVE_FORGET) {
        feed(player, (struct coordinator_event){.type = COORDINATOR_FORGET});
    } else if (move.type == MOVE_RESTART) {
        restart(player);
    }
    struct coordinator_action action;
    while (coordinator_next_action(player->coordinator, &action))
        carry_out(player, &action);
}

void server_player_free(struct server_player *player)
{
    restart(player); /* The last memory must load too. */
    coordinator_free(player->coordinator);
    for (size_t i = 0; i < SCRIPT_PEERS; i++)
        wire_writer_free(&player->sent[i]);
    wire_writer_free(&player->memory);
}
