#include <string.h>

#include "server/cli/answer.h"
#include "server/cli/commands.h"
#include "server/cli/follow.h"

enum { QUIET_SECONDS = 5 };

struct watch {
    uint64_t rounds; /* Still to print. 0 is no limit. */
    bool json;
    enum judge_status status;
    struct text_buffer verdicts; /* Of the round before. */
};

/* Whether a verdict differs from the round before. Those of the first round do unless clear. */
static bool note_verdicts(struct watch *watch, struct json_document *document, const cJSON *result)
{
    struct text_buffer verdicts = {0};
    const cJSON *results = json_object(document, json_require(document, result, "results"));
    for (const cJSON *entry = results ? results->child : NULL; entry; entry = entry->next) {
        const char *verdict = answer_text(document, entry, "verdict");
        if (strcmp(verdict, "clear") != 0)
            text_print(&verdicts, "%s=%s\n", entry->string, verdict);
    }
    bool changed = strcmp(text_string(&verdicts), text_string(&watch->verdicts)) != 0;
    text_free(&watch->verdicts);
    watch->verdicts = verdicts;
    return changed;
}

static bool print_round(struct json_document *document, const cJSON *result, void *context)
{
    struct watch *watch = context;
    enum result_style style = RESULT_JSON;
    if (!watch->json) {
        bool explain = note_verdicts(watch, document, result) && watch->verdicts.length > 0;
        style = explain ? RESULT_FULL : RESULT_BRIEF;
    }
    watch->status = judge_status_after(watch->status, answer_print_result(document, result, style));
    return command_flush() && (watch->rounds == 0 || --watch->rounds > 0);
}

static int run_watch(struct remote *remote, void *context)
{
    struct watch *watch = context;
    watch->json = remote->json;
    const struct follow_plan plan = {
        .patient = true, .quiet_s = QUIET_SECONDS, .visit = print_round, .context = watch};
    enum follow_end end = follow_results(remote, &plan);
    text_free(&watch->verdicts);
    return end == FOLLOW_FAILED ? remote_fail(remote) : (int)watch->status;
}

int command_watch(int argc, char **argv)
{
    struct watch watch = {0};
    const struct command_option options[] = {
        {"rounds", "N", "stop after N rounds", .number = &watch.rounds, .minimum = 1},
        {0},
    };
    const struct command_usage usage = {
        .name = "watch",
        .description = "Prints a line for the latest round and for each that follows, and the\n"
                       "explanation whenever a verdict changes. It carries on when the server\n"
                       "restarts.",
        .options = options,
    };
    return remote_command(usage, argc, argv, run_watch, &watch);
}
