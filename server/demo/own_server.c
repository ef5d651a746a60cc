#include "server/demo/own_server.h"

#include <errno.h>
#include <inttypes.h>
#include <libgen.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { BUSY_PAUSE_MS = 200, RESULT_WAIT_S = 60, REQUEST_LIMIT_MS = 90000, HTTP_BUSY = 503 };

/* Keeps the first cause, since later ones follow from it. */
bool own_server_fail(struct own_server *server, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (!server->error->length)
        text_vprint(server->error, format, arguments);
    va_end(arguments);
    return false;
}

int own_server_send(struct own_server *server, enum client_method method, const char *rest)
{
    char path[2 * OWN_SERVER_TEXT_SIZE];
    snprintf(path, sizeof path, "/api/v1/applications/%s%s", server->application, rest);
    const struct client_request request = {method, path, .timeout_ms = REQUEST_LIMIT_MS};
    for (int waited_ms = 0;; waited_ms += BUSY_PAUSE_MS) {
        client_send(server->client, &request, &server->answer);
        if (server->answer.status != HTTP_BUSY || waited_ms >= REQUEST_LIMIT_MS)
            return server->answer.status;
        usleep(BUSY_PAUSE_MS * 1000);
    }
}

static struct json_document *ask(struct own_server *server, enum client_method method,
                                 const char *rest)
{
    const struct text_buffer *body = &server->answer.body;
    int status = own_server_send(server, method, rest);
    if (status / 100 != 2) {
        own_server_fail(server, "the command's own server failed on %s: %s", rest,
                        status ? text_string(body) : server->answer.failure);
        return NULL;
    }
    struct json_error fault;
    struct json_document *document = json_parse(rest, text_string(body), body->length, 0, &fault);
    if (!document)
        own_server_fail(server, "%s", fault.message);
    return document;
}

bool own_program_path(const char *name, char path[PATH_MAX])
{
    char command[PATH_MAX];
    snprintf(path, PATH_MAX, "/proc/self/exe");
    if (!realpath(path, command))
        return false;
    snprintf(path, PATH_MAX, "%s/libexec/stillpoint/%s", dirname(dirname(command)), name);
    return access(path, R_OK) == 0;
}

static bool write_config(struct own_server *server, const char *config)
{
    FILE *file = fopen(server->config, "we");
    bool written = file && fputs(config, file) >= 0;
    if (file && fclose(file) != 0)
        written = false;
    return written ||
           own_server_fail(server, "cannot write %s: %s", server->config, strerror(errno));
}

static bool start(struct own_server *server, const char *config, const char *data)
{
    char command[PATH_MAX], temporary_data[PATH_MAX], line[OWN_SERVER_TEXT_SIZE];
    if (!realpath("/proc/self/exe", command))
        return own_server_fail(server, "cannot find /proc/self/exe: %s", strerror(errno));
    snprintf(server->config, sizeof server->config, "%s/config.json", server->crew.folder);
    snprintf(temporary_data, sizeof temporary_data, "%s/data", server->crew.folder);
    snprintf(server->log, sizeof server->log, "%s/server.log", server->crew.folder);
    if (!write_config(server, config))
        return false;

    const char *option = server->store ? "--store" : "--data";
    const char *place = server->store ? server->store : data ? data : temporary_data;
    const char *arguments[] = {command,    "serve",       "--config", server->config, option, place,
                               "--listen", "127.0.0.1:0", "--http",   "127.0.0.1:0",  NULL};
    struct child_plan plan = {command, arguments, .log = server->log, .graceful = true};
    server->process = crew_start(&server->crew, &plan);
    if (!server->process)
        return own_server_fail(server, "cannot start the command's own server: %s",
                               strerror(errno));
    if (!child_read_line(server->process, line, sizeof line) ||
        sscanf(line, "stillpoint: agents on %255[^,], http on %255s", server->agent_address,
               server->url) != 2)
        return own_server_fail(server, "the command's own server did not start");

    const char *problem;
    server->client = client_open(server->url, &problem);
    return server->client || own_server_fail(server, "%s: %s", server->url, problem);
}

bool own_server_open(struct own_server *server, const char *config, const char *data)
{
    if (!crew_open(&server->crew))
        return own_server_fail(server, "cannot make the folder %s: %s", server->crew.folder,
                               strerror(errno));
    if (start(server, config, data))
        return true;
    own_server_close(server);
    return false;
}

static void show_server_log(const struct own_server *server)
{
    FILE *log = fopen(server->log, "re");
    if (!log)
        return;
    for (char line[OWN_SERVER_TEXT_SIZE]; fgets(line, sizeof line, log);)
        fputs(line, stderr);
    fclose(log);
}

bool own_server_close(struct own_server *server)
{
    client_close(server->client);
    text_free(&server->answer.body);
    bool clean = crew_stop(&server->crew);
    if (!clean)
        show_server_log(server);
    crew_close(&server->crew);
    return clean || own_server_fail(server, "the command's own server did not stop cleanly");
}

bool own_server_configure(struct own_server *server, const char *config)
{
    return write_config(server, config) &&
           (kill(server->process->pid, SIGHUP) == 0 ||
            own_server_fail(server, "cannot signal the command's own server: %s", strerror(errno)));
}

bool own_server_linger(struct own_server *server)
{
    siginfo_t ending;
    while (waitid(P_PID, (id_t)server->process->pid, &ending, WEXITED | WNOWAIT) != 0 &&
           errno == EINTR)
        continue;
    return own_server_fail(server, "the command's own server has exited");
}

static bool request_round(struct own_server *server)
{
    struct json_document *answer = ask(server, CLIENT_POST, "/rounds");
    if (!answer)
        return false;
    server->requested_epoch = json_count(answer, json_member(json_root(answer), "epoch"), 0);
    json_free(answer);
    return true;
}

struct json_document *own_server_next_result(struct own_server *server, const cJSON **result)
{
    /* A round that confirms a deadlock comes unasked, and can leave the last request unused. */
    if (server->requested_epoch <= server->seen_epoch && !request_round(server))
        return NULL;

    char rest[OWN_SERVER_TEXT_SIZE];
    snprintf(rest, sizeof rest, "/results?after=%" PRIu64 "&limit=1&wait=%d", server->seen_epoch,
             RESULT_WAIT_S);
    struct json_document *page = ask(server, CLIENT_GET, rest);
    if (!page)
        return NULL;
    *result = cJSON_GetArrayItem(json_member(json_root(page), "items"), 0);
    if (!*result) {
        json_free(page);
        own_server_fail(server, "no round has ended in %d seconds", RESULT_WAIT_S);
        return NULL;
    }
    server->seen_epoch = json_count(page, json_member(*result, "epoch"), 0);
    return page;
}

struct json_document *own_server_snapshot(struct own_server *server)
{
    char rest[OWN_SERVER_TEXT_SIZE];
    snprintf(rest, sizeof rest, "/snapshots/%" PRIu64, server->seen_epoch);
    return ask(server, CLIENT_GET, rest);
}
