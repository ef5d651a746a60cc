#include <inttypes.h>
#include <stdlib.h>

#include "server/cli/answer.h"
#include "server/cli/commands.h"
#include "server/cli/remote.h"
#include "server/config/units.h"
#include "server/json/unicode.h"
#include "server/json/writer.h"

#define NOT_GIVEN UINT64_MAX

struct request {
    uint64_t duration_ms;
    const char *detector;
    bool all;
};

/* `object` is a silence, or with `of_incident` an incident. */
static void print_silence(const struct remote *remote, struct json_document *document,
                          const cJSON *object, bool of_incident)
{
    if (remote->json) {
        answer_print_json(document, object);
        return;
    }
    const char *until = of_incident ? "silenced_until_ms" : "until_ms";
    uint64_t id = json_count(document, json_member(object, of_incident ? "id" : "incident"), 0);
    terminal_print(stdout, answer_text(document, object, "application"));
    fputs(", ", stdout);
    terminal_print(stdout, json_text(document, json_member(object, "detector"), "every detector"));
    if (id)
        printf(", incident %" PRIu64, id);
    if (json_member(object, until))
        printf(": silenced until %s\n", answer_time(document, object, until).text);
    else
        puts(": the silence is lifted");
}

struct listing {
    struct remote *remote;
    bool any;
};

static bool list_silence(struct json_document *document, const cJSON *item, void *context)
{
    struct listing *listing = context;
    listing->any = true;
    print_silence(listing->remote, document, item, false);
    return true;
}

static int list_silences(struct remote *remote)
{
    struct listing listing = {.remote = remote};
    if (!remote_list(remote, "/silences", "", list_silence, &listing))
        return remote_fail(remote);
    if (!listing.any && !remote->json)
        puts("No silences.");
    return 0;
}

static int send_silence(struct remote *remote, const struct request *request, uint64_t id)
{
    struct json_writer body = {0};
    json_begin_object(&body, NULL);
    json_write_text(&body, "duration", units_format(UNITS_DURATION, request->duration_ms).text);
    if (request->detector)
        json_write_text(&body, "detector", request->detector);
    json_end_object(&body);
    char *text = text_take(&body.text);
    if (!text)
        return command_fail("out of memory");
    remote->body = text;
    bool sent = id ? remote_send(remote, CLIENT_POST, 0, "/incidents/%" PRIu64 "/silence", id)
                   : remote_send(remote, CLIENT_POST, 0, "%s/silence", remote->scope.data);
    remote->body = NULL;
    free(text);
    struct json_document *document = sent ? remote_parse(remote) : NULL;
    if (!document)
        return remote_fail(remote);
    print_silence(remote, document, json_root(document), id != 0);
    return remote_release(remote, document) ? 0 : remote_fail(remote);
}

static int run_silence(struct remote *remote, void *context)
{
    const struct request *request = context;
    const char *incident = remote->operands[0];
    int targets = (incident != NULL) + (request->detector != NULL) + request->all;
    if (targets == 0 && request->duration_ms == NOT_GIVEN)
        return list_silences(remote);
    if (targets != 1)
        return command_fail("say what to silence: an incident, or --detector NAME, or --all");
    if (request->duration_ms == NOT_GIVEN)
        return command_fail("say for how long, as in --for 1h; --for 0 lifts a silence");
    uint64_t id = 0;
    if (incident && (!units_parse(UNITS_COUNT, incident, &id) || id == 0))
        return command_fail("an incident's id is a whole number from 1, not '%s'", incident);
    if (!incident && !remote_choose_application(remote))
        return remote_fail(remote);
    return send_silence(remote, request, id);
}

int command_silence(int argc, char **argv)
{
    struct request request = {.duration_ms = NOT_GIVEN};
    const struct command_option options[] = {
        {"for", "DURATION", "how long, from now; 0 lifts the silence",
         .duration_ms = &request.duration_ms},
        {"detector", "NAME", "this detector's incidents in the application, future ones too",
         .text = &request.detector},
        {"all", .help = "all the application's incidents, future ones too", .flag = &request.all},
        {0},
    };
    const struct command_usage usage = {
        .name = "silence",
        .operands = "[INCIDENT]",
        .most = 1,
        .description = "Holds back the alerts of an incident, a detector or an application for a\n"
                       "time. With no arguments, lists the silences.",
        .options = options,
    };
    return remote_command(usage, argc, argv, run_silence, &request);
}
