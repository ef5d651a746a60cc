#include <event2/thread.h>
#include <string.h>

#include "server/alerts/trial.h"
#include "server/cli/answer.h"
#include "server/cli/commands.h"
#include "server/cli/remote.h"
#include "server/json/unicode.h"

enum { LONGEST_TIMEOUT_S = 60, SOME_FAILED = 1 };

static int print_report(struct json_document *document, bool json)
{
    const cJSON *root = json_root(document);
    const cJSON *items = json_array(document, json_require(document, root, "items"));
    int status = 0;
    for (const cJSON *item = items ? items->child : NULL; item; item = item->next) {
        bool ok = json_flag(document, json_require(document, item, "ok"), false);
        status = ok ? status : SOME_FAILED;
        if (json) {
            answer_print_json(document, item);
            continue;
        }
        const char *answer = answer_text(document, item, "answer");
        struct text_buffer line = {0};
        text_print(&line, "%-6s  %s (%s): %s%s%s", ok ? "ok" : "FAILED",
                   answer_text(document, item, "name"), answer_text(document, item, "type"),
                   answer_text(document, item, "outcome"), *answer ? ": " : "", answer);
        terminal_print(stdout, text_string(&line));
        putchar('\n');
        text_free(&line);
    }
    return status;
}

static void run_trial(const struct config *config, const char *receiver, struct json_writer *report,
                      struct text_buffer *error)
{
    struct text_buffer url = {0};
    text_print(&url, "%s://%s", config->tls.certificate ? "https" : "http", config->http);
    const struct trial_plan plan = {config, receiver,
                                    config->public_url ? config->public_url : text_string(&url),
                                    .cancel = -1, .report = report};
    struct event_base *base = evthread_use_pthreads() == 0 ? event_base_new() : NULL;
    if (base) {
        trial_free(trial_start(base, &plan, error));
        event_base_free(base);
    } else {
        text_print(error, "cannot make an event loop");
    }
    text_free(&url);
}

static int test_here(const char *path, const char *receiver, bool json)
{
    struct config_error fault;
    struct config *config = config_load(path, &fault);
    if (!config)
        return command_fail("%s", fault.message);
    struct json_writer report = {0};
    struct text_buffer error = {0};
    run_trial(config, receiver, &report, &error);
    struct json_error unused;
    struct json_document *document =
        json_parse("", text_string(&report.text), report.text.length, 0, &unused);
    int status = document ? print_report(document, json)
                          : command_fail("%s", error.length ? error.data : "out of memory");
    json_free(document);
    text_free(&error);
    text_free(&report.text);
    config_free(config);
    return status;
}

static int run_alert_test(struct remote *remote, void *context)
{
    const char *path = *(const char **)context, *receiver = remote->operands[0];
    if (path)
        return test_here(path, receiver, remote->json);
    struct text_buffer query = {0};
    if (receiver) {
        text_print(&query, "?receiver=");
        client_encode(&query, receiver);
    }
    bool sent =
        remote_send(remote, CLIENT_POST, LONGEST_TIMEOUT_S, "/alerts/test%s", text_string(&query));
    text_free(&query);
    struct json_document *document = sent ? remote_parse(remote) : NULL;
    if (!document)
        return remote_fail(remote);
    int status = print_report(document, remote->json);
    return remote_release(remote, document) ? status : remote_fail(remote);
}

int command_alert_test(int argc, char **argv)
{
    const char *path = NULL;
    const struct command_option options[] = {
        {"config", "FILE", "try this file's receivers from here, with no server", .text = &path},
        {0},
    };
    const struct command_usage usage = {
        .name = "alert-test",
        .operands = "[RECEIVER]",
        .most = 1,
        .description = "Has the server send a test alert to each receiver, or to the one named,\n"
                       "and prints what each answered.",
        .options = options,
        .epilogue = "Exit status: 0 all took it, 1 some did not, 2 the test could not be made.",
    };
    return remote_command(usage, argc, argv, run_alert_test, &path);
}
