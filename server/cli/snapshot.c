#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "server/cli/answer.h"
#include "server/cli/commands.h"
#include "server/cli/follow.h"
#include "server/config/units.h"

enum { QUIET_SECONDS = 10 };

struct snapshot_request {
    const char *output;
    uint64_t timeout_ms;
    enum result_style style;
    enum judge_status status;
    uint64_t epoch;
};

static bool take_result(struct json_document *document, const cJSON *result, void *context)
{
    struct snapshot_request *request = context;
    request->epoch = answer_count(document, result, "epoch");
    request->status = answer_print_result(document, result, request->style);
    return false;
}

static void write_line(FILE *file, const struct text_buffer *text)
{
    fwrite(text_string(text), 1, text->length, file);
    if (text->length > 0 && text->data[text->length - 1] != '\n')
        fputc('\n', file);
}

static bool save(const char *path, const struct text_buffer *document)
{
    FILE *file = fopen(path, "we");
    if (!file)
        return false;
    write_line(file, document);
    bool written = !ferror(file);
    return fclose(file) == 0 && written;
}

static int run_snapshot(struct remote *remote, void *context)
{
    struct snapshot_request *request = context;
    bool piped = request->output && strcmp(request->output, "-") == 0;
    request->style = piped ? RESULT_SILENT : remote->json ? RESULT_JSON : RESULT_FULL;
    remote_set_timeout(remote, request->timeout_ms);
    const struct follow_plan plan = {
        .fresh = true, .quiet_s = QUIET_SECONDS, .visit = take_result, .context = request};
    enum follow_end end = follow_results(remote, &plan);
    if (end == FOLLOW_FAILED)
        return remote_fail(remote);
    if (end == FOLLOW_TIMED_OUT) {
        command_fail("the round did not end within %s",
                     units_format(UNITS_DURATION, request->timeout_ms).text);
        return JUDGE_UNKNOWN;
    }
    if (!request->output)
        return (int)request->status;

    remote_set_timeout(remote, 0);
    if (!remote_send(remote, CLIENT_GET, QUIET_SECONDS, "%s/snapshots/%" PRIu64, remote->scope.data,
                     request->epoch))
        return remote_fail(remote);
    if (piped)
        write_line(stdout, &remote->answer.body);
    else if (!save(request->output, &remote->answer.body))
        return command_fail("cannot write %s: %s", request->output, strerror(errno));
    return (int)request->status;
}

int command_snapshot(int argc, char **argv)
{
    struct snapshot_request request = {.timeout_ms = UNITS_MINUTE};
    const struct command_option options[] = {
        {"output", "FILE", "save the snapshot document; - prints it in place of the verdicts",
         .text = &request.output},
        {"timeout", "DURATION", "give up after this long (default: 1m)",
         .duration_ms = &request.timeout_ms},
        {0},
    };
    const struct command_usage usage = {
        .name = "snapshot",
        .description = "Starts a round, waits for it, and prints its verdicts.",
        .options = options,
    };
    return remote_command(usage, argc, argv, run_snapshot, &request);
}
