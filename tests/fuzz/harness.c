#include "tests/fuzz/harness.h"

#include <sys/mman.h>
#include <unistd.h>

#include "server/judge/judge.h"
#include "server/snapshot/document.h"

static struct judgement *judge(const still_snapshot *snapshot)
{
    struct judge_detector detectors[JUDGE_BUILTIN_COUNT];
    judge_builtins(detectors);
    struct judgement *judgement = judge_run(detectors, JUDGE_BUILTIN_COUNT, snapshot);
    require(judgement);
    require(judge_line_status(judgement->line, judgement->line_length) ==
            judgement_status(judgement));
    return judgement;
}

bool judge_both_ways(const still_snapshot *snapshot)
{
    struct json_writer writer = {0};
    struct json_error error;
    snapshot_write(&writer, NULL, snapshot);
    still_snapshot *copy = snapshot_parse("copy", writer.text.data, writer.text.length, &error);
    if (!copy)
        violated(__FILE__, __LINE__, error.message);
    struct judgement *first = judge(snapshot);
    struct judgement *second = judge(copy);
    for (size_t i = 0; i < JUDGE_BUILTIN_COUNT; i++)
        require(first->results[i].verdict == second->results[i].verdict);
    bool confirming = judgement_find(first, "deadlock")->confirming;
    judgement_free(second);
    judgement_free(first);
    snapshot_free(copy);
    text_free(&writer.text);
    return confirming;
}

int file_of(struct wire_span bytes)
{
    int descriptor = memfd_create("input", 0);
    require(descriptor >= 0);
    require(bytes.size == 0 || pwrite(descriptor, bytes.bytes, bytes.size, 0) == (long)bytes.size);
    return descriptor;
}

void require_message(const char *message, const char *name)
{
    require(strncmp(message, name, strlen(name)) == 0);
    require(wire_span_is_text(wire_span_of(message)));
    for (; *message; message++)
        require((unsigned char)*message >= ' ' && *message != '\x7f');
}
