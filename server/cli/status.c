#include <inttypes.h>

#include "server/cli/answer.h"
#include "server/cli/commands.h"
#include "server/cli/remote.h"
#include "server/json/unicode.h"

struct overview {
    bool json;
    size_t count;
    enum judge_status status;
};

static void print_heading(struct json_document *document, const cJSON *application, bool judged)
{
    const cJSON *members = json_object(document, json_require(document, application, "members"));
    terminal_print(stdout, answer_text(document, application, "name"));
    if (!members)
        return;
    printf(": %" PRIu64 " connected, %" PRIu64 " missing, %" PRIu64 " left%s\n",
           answer_count(document, members, "connected"), answer_count(document, members, "missing"),
           answer_count(document, members, "left"), judged ? "" : "; no round yet");
}

static bool print_application(struct json_document *document, const cJSON *application,
                              void *context)
{
    struct overview *overview = context;
    bool judged = answer_count(document, application, "epoch") > 0;
    if (overview->json) {
        answer_print_json(document, application);
    } else {
        if (overview->count > 0)
            putchar('\n');
        print_heading(document, application, judged);
    }
    overview->count++;

    enum judge_status status = JUDGE_UNKNOWN;
    if (judged)
        status = answer_print_result(document, application,
                                     overview->json ? RESULT_SILENT : RESULT_FULL);
    const cJSON *incidents = json_array(document, json_member(application, "open_incidents"));
    for (const cJSON *item = incidents ? incidents->child : NULL; item; item = item->next) {
        status = answer_worse_status(status, answer_incident_status(document, item));
        if (!overview->json)
            answer_print_incident(document, item);
    }
    overview->status = answer_worse_status(overview->status, status);
    return true;
}

static bool warn_of_store(struct remote *remote)
{
    struct json_document *document = NULL;
    if (!remote_send(remote, CLIENT_GET, 0, "/status") || !(document = remote_parse(remote)))
        return false;
    const cJSON *store = json_require(document, json_root(document), "store");
    if (!json_flag(document, json_member(store, "ok"), true))
        command_fail("warning: the server cannot store results: %s",
                     json_text(document, json_member(store, "error"), "no reason given"));
    return remote_release(remote, document);
}

static bool print_applications(struct remote *remote, struct overview *overview)
{
    if (remote->scope.length == 0)
        return remote_list(remote, "/applications", "", print_application, overview);
    struct json_document *document = NULL;
    if (!remote_send(remote, CLIENT_GET, 0, "%s", remote->scope.data) ||
        !(document = remote_parse(remote)))
        return false;
    print_application(document, json_root(document), overview);
    return remote_release(remote, document);
}

static int run_status(struct remote *remote, void *context)
{
    (void)context;
    struct overview overview = {.json = remote->json};
    if (!warn_of_store(remote) || !print_applications(remote, &overview))
        return remote_fail(remote);
    if (overview.count == 0 && !remote->json)
        puts("The server is running. No application has connected yet.");
    return (int)overview.status;
}

int command_status(int argc, char **argv)
{
    const struct command_usage usage = {
        .name = "status",
        .description =
            "Shows the members, latest verdicts and open incidents of every application,\n"
            "or of the one that is named.",
    };
    return remote_command(usage, argc, argv, run_status, NULL);
}
