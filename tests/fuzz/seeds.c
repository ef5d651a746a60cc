/*
 * usage: fuzz_seeds FOLDER
 * Lets three agents talk with a coordinator at random, and saves what each side heard in
 * FOLDER/TARGET/, so that the fuzzers start from conversations that make sense.
 */
#include <limits.h>

#include "agents/wire/channel_frame.h"
#include "tests/fuzz/agent_player.h"
#include "tests/fuzz/harness.h"
#include "tests/fuzz/server_player.h"

enum { CONVERSATIONS = 24, TURNS = 30 };

struct world {
    struct agent_player agents[SCRIPT_PEERS];
    struct server_player server;
    struct wire_writer travelling[SCRIPT_PEERS]; /* Stamps, as moves of their receiver. */
    struct wire_writer coordinator, session, stamp, channel;
    unsigned incarnations;
    uint64_t random;
};

static unsigned draw(struct world *world, unsigned bound)
{
    world->random = world->random * 6364136223846793005u + 1442695040888963407u;
    return (unsigned)(world->random >> 33) % bound;
}

static void at_server(struct world *world, struct move move)
{
    script_write(&world->coordinator, move);
    server_player_move(&world->server, move);
}

static void at_agent(struct world *world, unsigned peer, struct move move)
{
    if (peer == 0)
        script_write(&world->session, move);
    agent_player_move(&world->agents[peer], move);
}

static bool deliver(struct world *world, unsigned peer, bool to_server)
{
    struct wire_writer *source =
        to_server ? &world->agents[peer].session.out : &world->server.sent[peer];
    struct wire_writer frames = *source;
    *source = (struct wire_writer){0};
    struct wire_reader reader = wire_reader_of(wire_written(&frames));
    while (wire_reader_more(&reader)) {
        uint32_t size = wire_read_fixed(&reader, WIRE_FRAME_HEAD_BYTES);
        struct move move = {MOVE_FRAME, peer, wire_read_bytes(&reader, size)};
        if (to_server)
            at_server(world, move);
        else
            at_agent(world, peer, move);
    }
    wire_writer_free(&frames);
    return reader.offset > 0;
}

static void settle(struct world *world)
{
    for (bool busy = true; busy;) {
        busy = false;
        for (unsigned peer = 0; peer < SCRIPT_PEERS; peer++) {
            busy |= deliver(world, peer, true);
            busy |= deliver(world, peer, false);
        }
    }
}

static void send_message(struct world *world, unsigned peer, unsigned number)
{
    at_agent(world, peer, (struct move){MOVE_SEND, .number = number});
    struct wire_span stamp = wire_written(&world->agents[peer].stamp);
    if (draw(world, 8) != 0)
        script_write(&world->travelling[number % SCRIPT_PEERS],
                     (struct move){MOVE_ACCEPT, .bytes = stamp});
    wire_write_bytes(&world->stamp, stamp.bytes, stamp.size);
    size_t start = wire_message_begin(&world->channel, wire_span_of("pay"), (struct wire_span){0},
                                      wire_span_of("wine"));
    wire_write_bytes(&world->channel, stamp.bytes, stamp.size);
    wire_frame_end(&world->channel, start);
}

static void accept_messages(struct world *world, unsigned peer)
{
    struct wire_reader script = wire_reader_of(wire_written(&world->travelling[peer]));
    for (struct move move; script_read(&script, &move);)
        at_agent(world, peer, move);
    wire_writer_reset(&world->travelling[peer]);
}

static void replace(struct world *world, unsigned peer, bool leaves)
{
    if (leaves)
        at_agent(world, peer, (struct move){.type = MOVE_LEAVE});
    settle(world);
    at_server(world, (struct move){MOVE_HANG_UP, .number = peer});
    agent_player_free(&world->agents[peer]);
    agent_player_init(&world->agents[peer], ++world->incarnations * SCRIPT_PEERS + peer);
}

static void take_turn(struct world *world)
{
    unsigned peer = draw(world, SCRIPT_PEERS);
    unsigned number = draw(world, 210);
    unsigned choice = draw(world, 32);
    if (choice < 9) {
        send_message(world, peer, number);
    } else if (choice < 14) {
        accept_messages(world, peer);
    } else if (choice < 20) {
        at_agent(world, peer, (struct move){MOVE_TASK, .number = number});
    } else if (choice < 29) {
        for (unsigned i = 0; i < SCRIPT_PEERS; i++)
            at_agent(world, i, (struct move){MOVE_PAUSE, .number = 110});
        settle(world);
        at_server(world, (struct move){MOVE_PAUSE, .number = 110});
    } else if (choice < 31 && peer != 0) {
        replace(world, peer, number % 2);
    } else {
        at_server(world, (struct move){.type = MOVE_RESTART});
        for (unsigned i = 0; i < SCRIPT_PEERS; i++)
            at_agent(world, i, (struct move){.type = MOVE_HANG_UP});
    }
    settle(world);
}

static void open_channel(struct wire_writer *channel)
{
    struct wire_credit credit = {1, {1, 20}};
    wire_write_channel_hello(
        channel, &(struct wire_channel_hello){WIRE_CHANNEL_VERSION, WIRE_CHANNEL_VERSION,
                                              wire_span_of("default"), wire_span_of("paris"),
                                              wire_span_of("rome"), 1, 1, .window = {8, 4096}});
    wire_write_channel_welcome(channel,
                               &(struct wire_channel_welcome){WIRE_CHANNEL_VERSION, 2, credit});
    wire_write_credit(channel, &credit);
    wire_write_marker(channel, 1, 0);
}

static void save(const char *folder, const char *target, unsigned seed, struct wire_writer *input)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s/conversation-%02u", folder, target, seed);
    FILE *file = fopen(path, "wb");
    require(file);
    require(input->size == 0 || fwrite(input->bytes, input->size, 1, file) == 1);
    require(fclose(file) == 0);
    wire_writer_free(input);
}

int main(int argc, char **argv)
{
    require(argc == 2);
    for (unsigned seed = 0; seed < CONVERSATIONS; seed++) {
        struct world world = {.random = seed};
        server_player_init(&world.server);
        for (unsigned peer = 0; peer < SCRIPT_PEERS; peer++)
            agent_player_init(&world.agents[peer], peer);
        open_channel(&world.channel);
        for (unsigned turn = 0; turn < TURNS; turn++)
            take_turn(&world);
        require(world.server.epoch > 0);
        save(argv[1], "coordinator", seed, &world.coordinator);
        save(argv[1], "session", seed, &world.session);
        save(argv[1], "stamp", seed, &world.stamp);
        save(argv[1], "channel", seed, &world.channel);
        for (unsigned peer = 0; peer < SCRIPT_PEERS; peer++) {
            agent_player_free(&world.agents[peer]);
            wire_writer_free(&world.travelling[peer]);
        }
        server_player_free(&world.server);
    }
    return 0;
}
