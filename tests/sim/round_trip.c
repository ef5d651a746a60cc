#include "tests/sim/round_trip.h"

#include <string.h>

#include "server/snapshot/document.h"

void round_trip_check(struct world *world, const still_snapshot *snapshot,
                      const struct judgement *judgement)
{
    struct json_writer writer = {0};
    struct json_error error;
    snapshot_write(&writer, NULL, snapshot);
    still_snapshot *copy = snapshot_parse("document", writer.text.data, writer.text.length, &error);
    text_free(&writer.text);
    if (!copy) {
        world_fail(world, "round trip: %s", error.message);
        return;
    }
    struct judge_detector detectors[JUDGE_BUILTIN_COUNT];
    judge_builtins(detectors);
    struct judgement *again = allocated(judge_run(detectors, JUDGE_BUILTIN_COUNT, copy));
    if (strcmp(again->line, judgement->line) != 0)
        world_fail(world, "round trip: the document gives another result: %s", again->line);
    tally(world, ROUND_TRIPS);
    judgement_free(again);
    snapshot_free(copy);
}

void round_trip_print(const still_snapshot *snapshot, const struct judgement *judgement)
{
    struct json_writer writer = {0};
    snapshot_write(&writer, NULL, snapshot);
    printf("snapshot %s\nresults %s\n", text_string(&writer.text), judgement->line);
    text_free(&writer.text);
}
