#include "server/cli/answer.h"
#include "server/cli/commands.h"
#include "server/cli/remote.h"
#include "server/json/unicode.h"

static bool forget(struct remote *remote, const char *process)
{
    struct text_buffer name = {0};
    client_encode(&name, process);
    bool sent = remote_send(remote, CLIENT_POST, 0, "%s/processes/%s/forget", remote->scope.data,
                            text_string(&name));
    text_free(&name);
    struct json_document *document = sent ? remote_parse(remote) : NULL;
    if (!document)
        return false;
    const char *forgotten = answer_text(document, json_root(document), "forgotten");
    if (*forgotten && remote->json) {
        answer_print_json(document, json_root(document));
    } else if (*forgotten) {
        fputs("forgot ", stdout);
        terminal_print(stdout, forgotten);
        putchar('\n');
    }
    return remote_release(remote, document);
}

static int run_forget(struct remote *remote, void *context)
{
    (void)context;
    if (!remote_choose_application(remote))
        return remote_fail(remote);
    int status = 0;
    for (char **process = remote->operands; *process; process++) {
        if (forget(remote, *process))
            continue;
        bool only_this = remote->status == REMOTE_NOT_FOUND || remote->status == REMOTE_CONFLICT;
        status = remote_fail(remote);
        if (!only_this)
            break;
    }
    return status;
}

int command_forget(int argc, char **argv)
{
    const struct command_usage usage = {
        .name = "forget",
        .operands = "PROCESS...",
        .least = 1,
        .most = OPERANDS_UNLIMITED,
        .description = "Tells the server that a missing process is gone for good, so that rounds\n"
                       "stop waiting for it. Be sure that it is: later verdicts rest on your word.",
    };
    return remote_command(usage, argc, argv, run_forget, NULL);
}
