#include <string.h>

#include "server/cli/answer.h"
#include "server/cli/commands.h"
#include "server/cli/follow.h"
#include "server/config/suggestion.h"
#include "server/config/units.h"

struct wait {
    const char *detector;
    uint64_t timeout_ms;
    uint64_t interval_ms;
    enum result_style style;
    enum judge_status status;
    struct text_buffer latest; /* What the detector last said, to explain a timeout. */
};

static bool is_found(const cJSON *entry)
{
    const char *verdict = cJSON_GetStringValue(json_member(entry, "verdict"));
    return verdict && strcmp(verdict, "found") == 0;
}

static void refuse_detector(const char *detector, const cJSON *results)
{
    struct suggestion suggestion = {.typed = detector};
    struct text_buffer names = {0};
    for (const cJSON *entry = results->child; entry; entry = entry->next) {
        suggestion_consider(&suggestion, entry->string);
        text_print(&names, "%s%s", names.length ? ", " : "", entry->string);
    }
    if (suggestion.best)
        command_fail("the application has no detector '%s'; did you mean '%s'?", detector,
                     suggestion.best);
    else
        command_fail("the application has no detector '%s'; it has: %s", detector,
                     names.length ? names.data : "none");
    text_free(&names);
}

static bool consider_round(struct json_document *document, const cJSON *result, void *context)
{
    struct wait *wait = context;
    const cJSON *results = json_object(document, json_require(document, result, "results"));
    const cJSON *entry = json_member(results, wait->detector);
    if (!entry) {
        if (results)
            refuse_detector(wait->detector, results);
        wait->status = JUDGE_BAD_INPUT;
        return false;
    }
    /* A waiting task rules out termination, and a stuck one waits for ever. */
    bool hopeless =
        strcmp(wait->detector, "termination") == 0 && is_found(json_member(results, "deadlock"));
    bool done = hopeless || is_found(entry);
    enum judge_status status =
        answer_print_result(document, result, done ? wait->style : RESULT_SILENT);
    wait->status = judge_status_after(wait->status, status);
    if (hopeless)
        command_fail("the application is deadlocked, so it cannot terminate");

    const cJSON *reason = json_member(entry, "reason");
    const char *why = json_text(document, reason ? reason : json_member(entry, "summary"), "");
    text_clear(&wait->latest);
    text_print(&wait->latest, "the last verdict was %s%s%s",
               answer_text(document, entry, "verdict"), *why ? ": " : "", why);
    return !done;
}

static int run_wait(struct remote *remote, void *context)
{
    struct wait *wait = context;
    if (!wait->detector)
        return command_fail("wait needs --for DETECTOR, such as --for termination");
    wait->style = remote->json ? RESULT_JSON : RESULT_FULL;
    remote_set_timeout(remote, wait->timeout_ms);
    const struct follow_plan plan = {.fresh = true,
                                     .patient = true,
                                     .quiet_s = (unsigned)(wait->interval_ms / UNITS_SECOND),
                                     .visit = consider_round,
                                     .context = wait};
    enum follow_end end = follow_results(remote, &plan);
    if (end == FOLLOW_TIMED_OUT) {
        command_fail("%s was not found within %s; %s", wait->detector,
                     units_format(UNITS_DURATION, wait->timeout_ms).text,
                     wait->latest.length ? wait->latest.data : "no new round has ended");
        wait->status = judge_status_after(wait->status, JUDGE_UNKNOWN);
    }
    text_free(&wait->latest);
    return end == FOLLOW_FAILED ? remote_fail(remote) : (int)wait->status;
}

int command_wait(int argc, char **argv)
{
    struct wait wait = {.interval_ms = 2 * UNITS_SECOND};
    const struct command_option options[] = {
        {"for", "DETECTOR", "termination, deadlock, garbage, totals or your own",
         .text = &wait.detector},
        {"timeout", "DURATION", "give up after this long, such as 30s (default: never)",
         .duration_ms = &wait.timeout_ms},
        {"interval", "DURATION", "ask for a round after this long without one (default: 2s)",
         .duration_ms = &wait.interval_ms, .minimum = UNITS_SECOND, .maximum = UNITS_MINUTE},
        {0},
    };
    const struct command_usage usage = {
        .name = "wait",
        .description =
            "Waits until a detector says 'found' of a snapshot taken after this command\n"
            "started, and prints that round. A deadlock ends a wait for termination.",
        .options = options,
        .epilogue = "Exit status: 0 found, with no alarm; 1 an alarm was seen; 2 bad usage or no\n"
                    "server; 3 the time ran out, or deadlock or totals is unknown.",
    };
    return remote_command(usage, argc, argv, run_wait, &wait);
}
