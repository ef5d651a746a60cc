#include "server/demo/stage.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "server/json/writer.h"

enum { PACE_MS = 200, HTTP_NOT_FOUND = 404, LINE_SIZE = 256 };

static void write_defaults(struct json_writer *writer, const struct stage *stage)
{
    char pace[LINE_SIZE];
    snprintf(pace, sizeof pace, "%dms", PACE_MS);
    json_write_text(writer, "interval", stage->scheduled ? "1s" : "0s");
    json_write_text(writer, "suspicion", "0s");
    json_write_text(writer, "min_gap", pace);
    /* The bank keeps every core busy. */
    json_write_text(writer, "report_timeout", "30s");
    json_write_text(writer, "grace", "2s");
    json_write_flag(writer, "victims", stage->settings->act);

    json_begin_array(writer, "members");
    for (size_t index = 0; index < stage->settings->processes; index++) {
        char name[SCENARIO_NAME_SIZE];
        scenario_process_name(index, name);
        json_write_text(writer, NULL, name);
    }
    json_end_array(writer);

    still_amount opening = scenario_opening_balance(stage->scenario);
    if (opening) {
        json_begin_object(writer, "totals");
        json_begin_object(writer, "money");
        json_write_amount(writer, "expected", opening * (int64_t)stage->settings->processes);
        json_end_object(writer);
        json_end_object(writer);
    }
}

/* For the caller to free, or NULL. */
static char *make_config(struct stage *stage)
{
    struct json_writer writer = {0};
    json_begin_object(&writer, NULL);
    json_begin_object(&writer, "defaults");
    write_defaults(&writer, stage);
    json_end_object(&writer);
    json_end_object(&writer);
    char *config = text_take(&writer.text);
    if (!config)
        own_server_fail(&stage->server, "out of memory");
    return config;
}

/* In a store that earlier demos used, their processes would be missing from this one. */
static bool choose_new_application(struct stage *stage)
{
    snprintf(stage->server.application, sizeof stage->server.application, "%s",
             stage->scenario->demo);
    for (unsigned number = 2; own_server_send(&stage->server, CLIENT_GET, "") / 100 == 2; number++)
        snprintf(stage->server.application, sizeof stage->server.application, "%s-%u",
                 stage->scenario->demo, number);
    return stage->server.answer.status == HTTP_NOT_FOUND ||
           own_server_fail(&stage->server, "the demo's server does not answer at %s",
                           stage->server.url);
}

static const char *last_argument(const struct stage *stage)
{
    if (strcmp(stage->scenario->demo, "deadlock") == 0)
        return stage->server.crew.folder;
    return stage->settings->sockets || stage->scenario->needs_sockets ? "sockets" : NULL;
}

static bool start_process(struct stage *stage, const char *program, size_t index)
{
    char name[SCENARIO_NAME_SIZE], settings[3][2 * LINE_SIZE];
    scenario_process_name(index, name);
    snprintf(settings[0], sizeof *settings, "STILLPOINT_NAME=%s", name);
    snprintf(settings[1], sizeof *settings, "STILLPOINT_APPLICATION=%s", stage->server.application);
    snprintf(settings[2], sizeof *settings, "STILLPOINT_SERVER=%s", stage->server.agent_address);

    const char *arguments[] = {program, index == SCENARIO_CULPRIT ? stage->scenario->fault : "none",
                               last_argument(stage), NULL};
    const char *act = stage->settings->act ? "STILLPOINT_EXAMPLE_ACT=1" : NULL;
    const char *all[] = {
        settings[0], settings[1], settings[2], "STILLPOINT_FLIGHT_RECORDER_KB=1024", act, NULL};
    struct child_plan plan = {program, arguments, .settings = all};
    stage->processes[index] = crew_start(&stage->server.crew, &plan);
    return stage->processes[index] ||
           own_server_fail(&stage->server, "cannot start %s: %s", program, strerror(errno));
}

static bool hear(struct stage *stage, size_t index, char line[LINE_SIZE])
{
    char name[SCENARIO_NAME_SIZE];
    scenario_process_name(index, name);
    return child_read_line(stage->processes[index], line, LINE_SIZE) ||
           own_server_fail(&stage->server, "the demo's process %s has exited or does not answer",
                           name);
}

static bool introduce_processes(struct stage *stage)
{
    size_t count = stage->settings->processes;
    char name[SCENARIO_NAME_SIZE], line[LINE_SIZE];
    struct text_buffer list = {0};
    bool good = true;
    for (size_t index = 0; good && index < count; index++) {
        scenario_process_name(index, name);
        good = hear(stage, index, line);
        if (good)
            text_print(&list, "%s %s\n", name, line);
    }
    text_print(&list, "\n");
    if (list.failed)
        good = own_server_fail(&stage->server, "out of memory");
    /* A process that cannot be written to cannot be heard either, which says so. */
    for (size_t index = 0; good && index < count; index++)
        child_write(stage->processes[index], list.data);
    for (size_t index = 0; good && index < count; index++)
        good = hear(stage, index, line);
    text_free(&list);
    return good;
}

bool stage_open(struct stage *stage)
{
    struct own_server *server = &stage->server;
    char program[PATH_MAX];
    if (!own_program_path(stage->scenario->demo, program))
        return own_server_fail(server, "cannot run the demo's program %s: %s", program,
                               strerror(errno));
    server->store = stage->settings->store;
    char *config = make_config(stage);
    bool good = config && own_server_open(server, config, stage->settings->data);
    free(config);
    if (!good)
        return false;

    good = choose_new_application(stage);
    for (size_t index = 0; good && index < stage->settings->processes; index++)
        good = start_process(stage, program, index);
    if (good && introduce_processes(stage))
        return true;
    own_server_close(server);
    return false;
}

bool stage_cue(struct stage *stage)
{
    bool everyone = stage->scenario->cue == CUE_EVERYONE;
    size_t first = everyone ? 0 : SCENARIO_CULPRIT;
    size_t end = everyone ? stage->settings->processes : SCENARIO_CULPRIT + 1;
    char line[LINE_SIZE];
    for (size_t index = first; index < end; index++)
        child_write(stage->processes[index], "cue\n");
    for (size_t index = first; index < end; index++)
        if (!hear(stage, index, line))
            return false;
    return true;
}

bool stage_schedule(struct stage *stage)
{
    stage->scheduled = true;
    char *config = make_config(stage);
    bool good = config && own_server_configure(&stage->server, config);
    free(config);
    return good;
}

struct json_document *stage_next_result(struct stage *stage, const cJSON **result)
{
    if (!stage->server.seen_epoch)
        usleep(PACE_MS * 1000); /* The server paces all rounds but the first. */
    return own_server_next_result(&stage->server, result);
}
