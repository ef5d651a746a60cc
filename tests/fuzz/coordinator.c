/* Frames from agents, through to snapshots, verdicts and documents. */
#include "tests/fuzz/harness.h"
#include "tests/fuzz/server_player.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct wire_reader script = wire_reader_of((struct wire_span){bytes, size});
    struct server_player player;
    server_player_init(&player);
    for (struct move move; script_read(&script, &move);)
        server_player_move(&player, move);
    server_player_free(&player);
    return 0;
}
