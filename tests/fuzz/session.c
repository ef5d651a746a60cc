/* Frames from the server, among the application's own calls. */
#include "tests/fuzz/agent_player.h"
#include "tests/fuzz/harness.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct wire_reader script = wire_reader_of((struct wire_span){bytes, size});
    struct agent_player player;
    agent_player_init(&player, 0);
    for (struct move move; script_read(&script, &move);)
        agent_player_move(&player, move);
    agent_player_free(&player);
    return 0;
}
