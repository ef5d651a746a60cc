#include <inttypes.h>
#include <string.h>

#include "server/cli/answer.h"
#include "server/cli/commands.h"
#include "server/cli/remote.h"
#include "server/config/units.h"
#include "server/json/writer.h"

struct listing {
    bool all;
    bool json;
    size_t count;
    enum judge_status status;
};

static bool print_item(struct json_document *document, const cJSON *incident, void *context)
{
    struct listing *listing = context;
    if (listing->json)
        answer_print_json(document, incident);
    else
        answer_print_incident(document, incident);
    listing->count++;
    listing->status =
        answer_worse_status(listing->status, answer_incident_status(document, incident));
    return !ferror(stdout);
}

/* The evidence is one detector's result, so it is printed as a round that had only that one. */
static void print_evidence(struct json_document *document, const cJSON *incident)
{
    const cJSON *evidence = json_member(incident, "evidence");
    if (!evidence)
        return;
    struct json_writer writer = {0};
    json_begin_object(&writer, NULL);
    json_write_value(&writer, "epoch", document, json_member(incident, "first_bad_epoch"));
    json_begin_object(&writer, "results");
    json_write_value(&writer, answer_text(document, incident, "detector"), document, evidence);
    json_end_object(&writer);
    json_end_object(&writer);
    putchar('\n');
    judge_print(stdout, text_string(&writer.text), writer.text.length, judge_color_option(stdout));
    text_free(&writer.text);
}

static void print_details(struct json_document *document, const cJSON *incident)
{
    static const struct {
        const char *key, *label;
    } epochs[] = {{"last_good_epoch", "last good epoch"},
                  {"first_bad_epoch", "first bad epoch"},
                  {"resolved_epoch", "resolved in epoch"}};
    for (size_t i = 0; i < sizeof epochs / sizeof *epochs; i++)
        if (json_member(incident, epochs[i].key))
            printf("  %s %" PRIu64 "\n", epochs[i].label,
                   answer_count(document, incident, epochs[i].key));
    if (json_member(incident, "resolved_ms"))
        printf("  resolved at %s\n", answer_time(document, incident, "resolved_ms").text);
    print_evidence(document, incident);
}

static int show_one(struct remote *remote, struct listing *listing, const char *typed)
{
    uint64_t id;
    if (!units_parse(UNITS_COUNT, typed, &id))
        return command_fail("an incident's ID is a number, not '%s'", typed);
    struct json_document *document = NULL;
    if (!remote_send(remote, CLIENT_GET, 0, "/incidents/%" PRIu64, id) ||
        !(document = remote_parse(remote)))
        return remote_fail(remote);
    print_item(document, json_root(document), listing);
    if (!listing->json)
        print_details(document, json_root(document));
    return remote_release(remote, document) ? (int)listing->status : remote_fail(remote);
}

static int run_incidents(struct remote *remote, void *context)
{
    struct listing *listing = context;
    listing->json = remote->json;
    if (remote->operands[0])
        return show_one(remote, listing, remote->operands[0]);
    struct text_buffer path = {0};
    text_print(&path, "%s/incidents", text_string(&remote->scope));
    bool listed = remote_list(remote, text_string(&path), listing->all ? "state=all&" : "",
                              print_item, listing);
    text_free(&path);
    if (!listed)
        return remote_fail(remote);
    if (listing->count == 0 && !listing->json)
        puts(listing->all ? "No incidents." : "No open incidents.");
    return (int)listing->status;
}

int command_incidents(int argc, char **argv)
{
    struct listing listing = {0};
    const struct command_option options[] = {
        {"all", .flag = &listing.all, .help = "list resolved incidents too"},
        {0},
    };
    const struct command_usage usage = {
        .name = "incidents",
        .operands = "[ID]",
        .most = 1,
        .description = "Lists the open incidents, newest first, or shows one with its evidence.",
        .options = options,
    };
    return remote_command(usage, argc, argv, run_incidents, &listing);
}
