#include <inttypes.h>
#include <pwd.h>
#include <stdlib.h>
#include <unistd.h>

#include "server/cli/answer.h"
#include "server/cli/commands.h"
#include "server/cli/remote.h"
#include "server/config/units.h"
#include "server/json/writer.h"

struct request {
    const char *reason;
    const char *by;
    uint64_t epoch;
};

static char *encode(const struct request *request)
{
    const struct passwd *user = request->by ? NULL : getpwuid(getuid());
    struct json_writer body = {0};
    json_begin_object(&body, NULL);
    json_write_text(&body, "reason", request->reason);
    json_write_text(&body, "by", user ? user->pw_name : request->by);
    if (request->epoch)
        json_write_count(&body, "epoch", request->epoch);
    json_end_object(&body);
    return text_take(&body.text);
}

static int run_acknowledge(struct remote *remote, void *context)
{
    const struct request *request = context;
    uint64_t id;
    if (!units_parse(UNITS_COUNT, remote->operands[0], &id))
        return command_fail("an incident's id is a whole number, not '%s'", remote->operands[0]);
    if (!request->reason)
        return command_fail("say why, with --reason TEXT");
    char *body = encode(request);
    if (!body)
        return command_fail("out of memory");
    remote->body = body;
    bool sent = remote_send(remote, CLIENT_POST, 0, "/incidents/%" PRIu64 "/acknowledge", id);
    remote->body = NULL;
    free(body);
    struct json_document *document = sent ? remote_parse(remote) : NULL;
    if (!document)
        return remote_fail(remote);
    if (remote->json)
        answer_print_json(document, json_root(document));
    else
        answer_print_incident(document, json_root(document));
    return remote_release(remote, document) ? 0 : remote_fail(remote);
}

int command_acknowledge(int argc, char **argv)
{
    struct request request = {0};
    const struct command_option options[] = {
        {"reason", "TEXT", "why; it is required, and goes on record", .text = &request.reason},
        {"by", "NAME", "who (default: your user name)", .text = &request.by},
        {"epoch", "EPOCH", "accept what this round shows (default: the incident's first)",
         .number = &request.epoch, .minimum = 1, .maximum = INT64_MAX},
        {0},
    };
    const struct command_usage usage = {
        .name = "acknowledge",
        .operands = "INCIDENT",
        .least = 1,
        .most = 1,
        .description = "Puts on record that an incident has been seen. For a broken total it also\n"
                       "accepts the amounts that the incident shows, so that the next loss is new.",
        .options = options,
    };
    return remote_command(usage, argc, argv, run_acknowledge, &request);
}
