#include "server/demo/stage.h"

#include <errno.h>
#include <inttypes.h>
#include <libgen.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "server/json/writer.h"

enum { PACE_MS = 200, RESULT_WAIT_S = 60, REQUEST_LIMIT_MS = 90000 };
enum { HTTP_NOT_FOUND = 404, HTTP_BUSY = 503 };

/* Keeps the first cause, since later ones follow from it. */
__attribute__((format(printf, 2, 3))) static bool fail(struct stage *stage, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (!stage->error->length)
        text_vprint(stage->error, format, arguments);
    va_end(arguments);
    return false;
}

/* `rest` follows the application's path. Returns the HTTP status, or 0. */
static int send_request(struct stage *stage, enum client_method method, const char *rest)
{
    char path[2 * STAGE_LINE_SIZE];
    snprintf(path, sizeof path, "/api/v1/applications/%s%s", stage->application, rest);
    const struct client_request request = {method, path, .timeout_ms = REQUEST_LIMIT_MS};
    for (int waited_ms = 0;; waited_ms += PACE_MS) {
        client_send(stage->client, &request, &stage->answer);
        if (stage->answer.status != HTTP_BUSY || waited_ms >= REQUEST_LIMIT_MS)
            return stage->answer.status;
        usleep(PACE_MS * 1000);
    }
}

static struct json_document *ask(struct stage *stage, enum client_method method, const char *rest)
{
    const struct text_buffer *body = &stage->answer.body;
    int status = send_request(stage, method, rest);
    if (status / 100 != 2) {
        fail(stage, "the demo's server failed on %s: %s", rest,
             status ? text_string(body) : stage->answer.failure);
        return NULL;
    }
    struct json_error fault;
    struct json_document *document = json_parse(rest, text_string(body), body->length, 0, &fault);
    if (!document)
        fail(stage, "%s", fault.message);
    return document;
}

static void write_defaults(struct json_writer *writer, const struct stage *stage)
{
    char pace[STAGE_LINE_SIZE];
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

static bool write_config(struct stage *stage)
{
    const char *path = stage->config;
    struct json_writer writer = {0};
    json_begin_object(&writer, NULL);
    json_begin_object(&writer, "defaults");
    write_defaults(&writer, stage);
    json_end_object(&writer);
    json_end_object(&writer);

    FILE *file = writer.text.failed ? NULL : fopen(path, "we");
    bool written = file && fputs(writer.text.data, file) >= 0;
    if (file && fclose(file) != 0)
        written = false;
    text_free(&writer.text);
    return written || fail(stage, "cannot write %s: %s", path, strerror(errno));
}

static bool start_server(struct stage *stage, const char *command)
{
    char *config = stage->config;
    char temporary_data[PATH_MAX], line[STAGE_LINE_SIZE];
    snprintf(config, sizeof stage->config, "%s/config.json", stage->crew.folder);
    snprintf(temporary_data, sizeof temporary_data, "%s/data", stage->crew.folder);
    snprintf(stage->server_log, sizeof stage->server_log, "%s/server.log", stage->crew.folder);
    if (!write_config(stage))
        return false;

    const char *data = stage->settings->data ? stage->settings->data : temporary_data;
    const char *arguments[] = {command,    "serve",       "--config", config,        "--data", data,
                               "--listen", "127.0.0.1:0", "--http",   "127.0.0.1:0", NULL};
    struct child_plan plan = {command, arguments, .log = stage->server_log, .graceful = true};
    stage->server = crew_start(&stage->crew, &plan);
    if (!stage->server)
        return fail(stage, "cannot start the demo's server: %s", strerror(errno));
    if (!child_read_line(stage->server, line, sizeof line) ||
        sscanf(line, "stillpoint: agents on %255[^,], http on %255s", stage->agent_address,
               stage->url) != 2)
        return fail(stage, "the demo's server did not start");

    const char *problem;
    stage->client = client_open(stage->url, &problem);
    return stage->client || fail(stage, "%s: %s", stage->url, problem);
}

/* In a store that earlier demos used, their processes would be missing from this one. */
static bool choose_new_application(struct stage *stage)
{
    snprintf(stage->application, sizeof stage->application, "%s", stage->scenario->demo);
    for (unsigned number = 2; send_request(stage, CLIENT_GET, "") / 100 == 2; number++)
        snprintf(stage->application, sizeof stage->application, "%s-%u", stage->scenario->demo,
                 number);
    return stage->answer.status == HTTP_NOT_FOUND ||
           fail(stage, "the demo's server does not answer at %s", stage->url);
}

static const char *last_argument(const struct stage *stage)
{
    if (strcmp(stage->scenario->demo, "deadlock") == 0)
        return stage->crew.folder;
    return stage->settings->sockets || stage->scenario->needs_sockets ? "sockets" : NULL;
}

static bool start_process(struct stage *stage, const char *program, size_t index)
{
    char name[SCENARIO_NAME_SIZE], settings[3][2 * STAGE_LINE_SIZE];
    scenario_process_name(index, name);
    snprintf(settings[0], sizeof *settings, "STILLPOINT_NAME=%s", name);
    snprintf(settings[1], sizeof *settings, "STILLPOINT_APPLICATION=%s", stage->application);
    snprintf(settings[2], sizeof *settings, "STILLPOINT_SERVER=%s", stage->agent_address);

    const char *arguments[] = {program, index == SCENARIO_CULPRIT ? stage->scenario->fault : "none",
                               last_argument(stage), NULL};
    const char *act = stage->settings->act ? "STILLPOINT_EXAMPLE_ACT=1" : NULL;
    struct child_plan plan = {program, arguments,
                              .settings =
                                  (const char *[]){settings[0], settings[1], settings[2], act, 0}};
    stage->processes[index] = crew_start(&stage->crew, &plan);
    return stage->processes[index] || fail(stage, "cannot start %s: %s", program, strerror(errno));
}

static bool hear(struct stage *stage, size_t index, char line[STAGE_LINE_SIZE])
{
    char name[SCENARIO_NAME_SIZE];
    scenario_process_name(index, name);
    return child_read_line(stage->processes[index], line, STAGE_LINE_SIZE) ||
           fail(stage, "the demo's process %s has exited or does not answer", name);
}

static bool introduce_processes(struct stage *stage)
{
    size_t count = stage->settings->processes;
    char name[SCENARIO_NAME_SIZE], line[STAGE_LINE_SIZE];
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
        good = fail(stage, "out of memory");
    /* A process that cannot be written to cannot be heard either, which says so. */
    for (size_t index = 0; good && index < count; index++)
        child_write(stage->processes[index], list.data);
    for (size_t index = 0; good && index < count; index++)
        good = hear(stage, index, line);
    text_free(&list);
    return good;
}

static bool find_programs(struct stage *stage, char command[PATH_MAX], char program[PATH_MAX])
{
    if (!realpath("/proc/self/exe", command))
        return fail(stage, "cannot find /proc/self/exe: %s", strerror(errno));
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", command);
    snprintf(program, PATH_MAX, "%s/libexec/stillpoint/%s", dirname(dirname(copy)),
             stage->scenario->demo);
    return access(program, X_OK) == 0 ||
           fail(stage, "cannot run the demo's program %s: %s", program, strerror(errno));
}

bool stage_open(struct stage *stage)
{
    char command[PATH_MAX], program[PATH_MAX];
    if (!find_programs(stage, command, program))
        return false;
    if (!crew_open(&stage->crew))
        return fail(stage, "cannot make the folder %s: %s", stage->crew.folder, strerror(errno));

    bool good = start_server(stage, command) && choose_new_application(stage);
    for (size_t index = 0; good && index < stage->settings->processes; index++)
        good = start_process(stage, program, index);
    if (!good || !introduce_processes(stage)) {
        stage_close(stage);
        return false;
    }
    return true;
}

static void show_server_log(const struct stage *stage)
{
    FILE *log = fopen(stage->server_log, "re");
    if (!log)
        return;
    for (char line[STAGE_LINE_SIZE]; fgets(line, sizeof line, log);)
        fputs(line, stderr);
    fclose(log);
}

bool stage_close(struct stage *stage)
{
    client_close(stage->client);
    text_free(&stage->answer.body);
    bool clean = crew_stop(&stage->crew);
    if (!clean)
        show_server_log(stage);
    crew_close(&stage->crew);
    return clean || fail(stage, "the demo's server did not stop cleanly");
}

bool stage_cue(struct stage *stage)
{
    bool everyone = stage->scenario->cue == CUE_EVERYONE;
    size_t first = everyone ? 0 : SCENARIO_CULPRIT;
    size_t end = everyone ? stage->settings->processes : SCENARIO_CULPRIT + 1;
    char line[STAGE_LINE_SIZE];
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
    return write_config(stage) &&
           (kill(stage->server->pid, SIGHUP) == 0 ||
            fail(stage, "cannot signal the demo's server: %s", strerror(errno)));
}

bool stage_linger(struct stage *stage)
{
    siginfo_t ending;
    while (waitid(P_PID, (id_t)stage->server->pid, &ending, WEXITED | WNOWAIT) != 0 &&
           errno == EINTR)
        continue;
    return fail(stage, "the demo's server has exited");
}

static bool request_round(struct stage *stage)
{
    struct json_document *answer = ask(stage, CLIENT_POST, "/rounds");
    if (!answer)
        return false;
    stage->requested_epoch = json_count(answer, json_member(json_root(answer), "epoch"), 0);
    json_free(answer);
    return true;
}

struct json_document *stage_next_result(struct stage *stage, const cJSON **result)
{
    if (!stage->seen_epoch)
        usleep(PACE_MS * 1000); /* The server paces all rounds but the first. */
    /* A round that confirms a deadlock comes unasked, and can leave the last request unused. */
    if (stage->requested_epoch <= stage->seen_epoch && !request_round(stage))
        return NULL;

    char rest[STAGE_LINE_SIZE];
    snprintf(rest, sizeof rest, "/results?after=%" PRIu64 "&limit=1&wait=%d", stage->seen_epoch,
             RESULT_WAIT_S);
    struct json_document *page = ask(stage, CLIENT_GET, rest);
    if (!page)
        return NULL;
    *result = cJSON_GetArrayItem(json_member(json_root(page), "items"), 0);
    if (!*result) {
        json_free(page);
        fail(stage, "no round has ended in %d seconds", RESULT_WAIT_S);
        return NULL;
    }
    stage->seen_epoch = json_count(page, json_member(*result, "epoch"), 0);
    return page;
}

struct json_document *stage_snapshot(struct stage *stage)
{
    char rest[STAGE_LINE_SIZE];
    snprintf(rest, sizeof rest, "/snapshots/%" PRIu64, stage->seen_epoch);
    return ask(stage, CLIENT_GET, rest);
}
