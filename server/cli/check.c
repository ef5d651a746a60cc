/* `stillpoint check`: runs the detectors on snapshot documents. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "server/cli/commands.h"
#include "server/cli/lineup.h"
#include "server/cli/options.h"
#include "server/cli/wait_graph.h"
#include "server/json/stream.h"
#include "server/json/unicode.h"
#include "server/snapshot/document.h"

struct check {
    bool json;
    bool dot;
    bool name_files;
    unsigned print_options;
    struct lineup *lineup;
    enum judge_status status;
};

static bool show(const struct check *check, const char *name, const still_snapshot *snapshot,
                 const struct judgement *judgement)
{
    if (check->dot)
        return wait_graph_print(stdout, snapshot, judgement_find(judgement, "deadlock"));
    if (check->json) {
        puts(judgement->line);
        return true;
    }
    if (check->name_files) {
        terminal_print(stdout, name);
        fputs(": ", stdout);
    }
    return judge_print(stdout, judgement->line, judgement->line_length, check->print_options);
}

static bool check_snapshot(struct check *check, const char *name, const still_snapshot *snapshot)
{
    struct judgement *judgement = lineup_judge(check->lineup, snapshot);
    if (!judgement)
        return false;
    bool drawable = !check->dot || judgement_find(judgement, "deadlock");
    bool shown = drawable && show(check, name, snapshot, judgement);
    if (shown)
        check->status = judge_status_after(check->status, judgement_status(judgement));
    else
        command_fail("%s: %s", name,
                     drawable ? "out of memory" : "--dot needs the deadlock detector");
    judgement_free(judgement);
    /* The input may be a live pipe, and whoever reads the output may have gone. */
    return fflush(stdout) == 0 && shown;
}

/* A document that is JSON but not a snapshot does not keep the rest from being checked. */
static bool check_stream(struct check *check, const char *name, struct json_stream *stream)
{
    bool all_read = true;
    struct json_error error;
    struct json_document *document;
    int outcome = json_stream_next(stream, &document, &error);
    if (outcome == 0) {
        command_fail("%s: there is no snapshot: the input is empty", name);
        return false;
    }
    for (; outcome > 0; outcome = json_stream_next(stream, &document, &error)) {
        still_snapshot *snapshot = snapshot_read(document, &error);
        json_free(document);
        if (!snapshot) {
            command_fail("%s", error.message);
            all_read = false;
            continue;
        }
        bool checked = check_snapshot(check, name, snapshot);
        snapshot_free(snapshot);
        if (!checked)
            return false;
    }
    if (outcome < 0)
        command_fail("%s", error.message);
    return all_read && outcome == 0;
}

static bool check_file(struct check *check, const char *path)
{
    bool standard_input = strcmp(path, "-") == 0;
    const char *name = standard_input ? "standard input" : path;
    int descriptor = standard_input ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) {
        command_fail("%s: %s", name, strerror(errno));
        return false;
    }
    struct json_stream *stream = json_stream_open(name, descriptor);
    if (!stream)
        command_fail("%s: out of memory", name);
    bool checked = stream && check_stream(check, name, stream);
    json_stream_close(stream);
    if (!standard_input)
        close(descriptor);
    return checked;
}

int command_check(int argc, char **argv)
{
    struct check check = {0};
    struct lineup_options chosen = {0};
    const struct command_option options[] = {
        {"json", .flag = &check.json, .help = "print one JSON line a snapshot"},
        {"dot", .flag = &check.dot, .help = "print each snapshot's wait graph, for Graphviz"},
        {"config", "FILE", "run this config's detectors, rules and plugins",
         .text = &chosen.config},
        {"application", "NAME", "those of this application (default: each snapshot's own)",
         .text = &chosen.application},
        {"plugin", "FILE", "also run this shared object", .text = &chosen.library},
        {"program", "COMMAND", "also run this program, with its arguments",
         .text = &chosen.program},
        {"settings", "JSON", "the settings of --plugin and --program", .text = &chosen.settings},
        {0}};
    const struct command_usage usage = {
        .name = "check",
        .operands = "FILE...",
        .least = 1,
        .most = OPERANDS_UNLIMITED,
        .description =
            "Runs the detectors on snapshot documents. A file may hold several, as JSON\n"
            "Lines or one after another, and - is standard input.",
        .options = options,
        .epilogue = "Exit status: 0 no alarm; 1 an alarm in any snapshot; 2 bad usage or input;\n"
                    "3 no alarm, but deadlock or totals is unknown in the last snapshot."};
    int first = options_parse(&usage, argc, argv);
    if (check.json && check.dot)
        return command_fail("--json and --dot cannot be used together");

    check.lineup = lineup_open(&chosen);
    if (!check.lineup)
        return COMMAND_FAILED;
    check.name_files = argc - first > 1;
    check.print_options = judge_color_option(stdout);
    for (int i = first; i < argc && !ferror(stdout); i++)
        if (!check_file(&check, argv[i]))
            check.status = JUDGE_BAD_INPUT;
    lineup_close(check.lineup);
    return (int)check.status;
}
