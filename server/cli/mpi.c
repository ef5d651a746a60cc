/* Runs an MPI job with the agent preloaded: in this process's place, or beside a server of its own.
 */
#include <errno.h>
#include <inttypes.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>

#include "server/cli/answer.h"
#include "server/cli/commands.h"
#include "server/cli/job.h"
#include "server/cli/mpi_report.h"
#include "server/cli/options.h"
#include "server/demo/own_server.h"

#define AGENT_FILE "libstillpoint-mpi.so"

enum {
    LOOK_MS = 100,
    /* After a finding, for the ranks that were about to be stuck behind it. */
    SETTLING_LOOKS = 4,
    LOOKS_BEFORE_HINT = 300,
    HTTP_OK = 200,
    HTTP_NOT_FOUND = 404
};

static const char config[] = "{\"retention\": {\"snapshots\": 100},"
                             " \"defaults\": {\"detectors\": [\"deadlock\"]}}";

struct request {
    const char *server, *application;
    bool json, keep;
    char **command;
};

struct vigil {
    struct own_server server;
    struct job job;
    struct json_document *page; /* The latest that has a finding, or NULL. */
    const cJSON *finding;
};

static bool prepend(const char *variable, const char *item)
{
    const char *rest = getenv(variable);
    struct text_buffer value = {0};
    text_print(&value, "%s", item);
    if (rest && *rest)
        text_print(&value, ":%s", rest);
    bool set = !value.failed && setenv(variable, value.data, 1) == 0;
    text_free(&value);
    return set;
}

/* Returns 0, or the exit status. */
static int preload_agent(void)
{
    char path[PATH_MAX];
    if (!own_program_path(AGENT_FILE, path))
        return command_fail("cannot find the MPI agent, %s: %s. It is built only where MPI and "
                            "libdw are installed (Debian: libopenmpi-dev and libdw-dev)",
                            path, strerror(errno));
    if (strchr(path, ':'))
        return command_fail("cannot preload %s: the loader takes no path with a colon", path);
    /* LD_PRELOAD is split at spaces too. */
    bool set = strchr(path, ' ')
                   ? prepend("LD_PRELOAD", AGENT_FILE) && prepend("LD_LIBRARY_PATH", dirname(path))
                   : prepend("LD_PRELOAD", path);
    /* A program built with AddressSanitizer would refuse to start behind another library. */
    if (set && prepend("ASAN_OPTIONS", "verify_asan_link_order=0"))
        return 0;
    return command_fail("out of memory");
}

static bool direct_agents(const char *server, const char *application)
{
    return setenv("STILLPOINT_SERVER", server, 1) == 0 &&
           (!application || setenv("STILLPOINT_APPLICATION", application, 1) == 0);
}

static const cJSON *deadlock_of(const cJSON *result)
{
    return json_member(json_member(result, "results"), "deadlock");
}

/* Reads the results that are new. Returns the HTTP status, or 0. */
static int look(struct vigil *vigil)
{
    struct own_server *server = &vigil->server;
    char rest[OWN_SERVER_TEXT_SIZE];
    snprintf(rest, sizeof rest, "/results?after=%" PRIu64, server->seen_epoch);
    int status = own_server_send(server, CLIENT_GET, rest);
    if (status != HTTP_OK)
        return status;
    struct json_error fault;
    const struct text_buffer *body = &server->answer.body;
    struct json_document *page = json_parse(rest, text_string(body), body->length, 0, &fault);
    if (!page)
        return 0;
    const cJSON *result, *finding = NULL;
    cJSON_ArrayForEach(result, json_member(json_root(page), "items"))
    {
        const char *verdict = cJSON_GetStringValue(json_member(deadlock_of(result), "verdict"));
        server->seen_epoch = json_count(page, json_member(result, "epoch"), server->seen_epoch);
        if (verdict && strcmp(verdict, "found") == 0)
            finding = result;
    }
    json_free(finding ? vigil->page : page);
    if (finding) {
        vigil->page = page;
        vigil->finding = finding;
    }
    return status;
}

static bool has_exited(const struct child *child)
{
    siginfo_t ending = {0};
    waitid(P_PID, (id_t)child->pid, &ending, WEXITED | WNOHANG | WNOWAIT);
    return ending.si_pid != 0;
}

/* Until the job has ended or is stuck. Trouble with the server never ends the job. */
static void keep_vigil(struct vigil *vigil)
{
    bool serving = true;
    for (int looks = 0, settled = 0;
         settled <= SETTLING_LOOKS && !job_wait(&vigil->job, LOOK_MS);) {
        int status = serving ? look(vigil) : 0;
        settled += vigil->finding != NULL;
        if (status == HTTP_NOT_FOUND && ++looks == LOOKS_BEFORE_HINT)
            command_fail("no rank has joined yet. Only ranks on this host that call MPI_Init from "
                         "C or C++, in a shared MPI library, are watched");
        if (serving && status == 0 && has_exited(vigil->server.process)) {
            command_fail("the command's own server has exited; the job goes on unwatched");
            serving = false;
        }
    }
}

static int conclude(const struct request *request, struct vigil *vigil)
{
    if (!vigil->finding)
        return job_status(&vigil->job);
    /* The job goes first, so that its last output does not run into the report. */
    if (!request->keep)
        job_end(&vigil->job, &vigil->server.crew);
    if (request->json)
        answer_print_result(vigil->page, vigil->finding, RESULT_JSON);
    else
        mpi_report_print(deadlock_of(vigil->finding));
    command_flush();
    if (request->keep && !vigil->job.ended)
        fprintf(stderr, "The job is still there for a debugger. To end it: kill %d\n",
                (int)vigil->job.pid);
    return JUDGE_ALARM;
}

static int run_alone(const struct request *request)
{
    static const char *const credentials[] = {"STILLPOINT_CA", "STILLPOINT_CERTIFICATE",
                                              "STILLPOINT_KEY", "STILLPOINT_TOKEN",
                                              "STILLPOINT_TOKEN_FILE"};
    struct text_buffer error = {0};
    struct vigil vigil = {.server = {.error = &error, .application = "mpi"}};
    struct own_server *server = &vigil.server;
    job_prepare(&vigil.job);
    if (!own_server_open(server, config, NULL)) {
        command_fail("%s", text_string(&error));
        text_free(&error);
        return COMMAND_FAILED;
    }
    for (size_t i = 0; i < sizeof credentials / sizeof *credentials; i++)
        unsetenv(credentials[i]);
    int status = preload_agent();
    if (status == 0 && direct_agents(server->agent_address, server->application) &&
        job_start(&vigil.job, request->command, &server->crew, request->keep)) {
        keep_vigil(&vigil);
        status = conclude(request, &vigil);
    } else if (status == 0) {
        status = command_fail("cannot start %s: %s", request->command[0], strerror(errno));
    }
    own_server_close(server);
    json_free(vigil.page);
    text_free(&error);
    return status;
}

static int run(const struct request *request)
{
    if (request->server && (request->json || request->keep))
        return command_fail("with --server, that server reports and the job is left as it is: "
                            "leave out --json and --keep, and see 'stillpoint watch'");
    if (!request->server && request->application)
        return command_fail("--application needs --server");
    if (!request->server)
        return run_alone(request);
    int status = preload_agent();
    if (status != 0)
        return status;
    if (!direct_agents(request->server, request->application))
        return command_fail("out of memory");
    job_become(request->command);
}

int command_mpi(int argc, char **argv)
{
    struct request request = {0};
    const struct command_option options[] = {
        {"json", .flag = &request.json, .help = "print a deadlock as one result line"},
        {"keep", .flag = &request.keep, .help = "leave a deadlocked job running, for a debugger"},
        {"server", "HOST:PORT", "have the ranks join this Stillpoint server, and start none",
         .text = &request.server},
        {"application", "NAME", "there (default: $STILLPOINT_APPLICATION, or mpi-JOB)",
         .text = &request.application},
        {0},
    };
    const struct command_usage usage = {
        .name = "mpi",
        .operands = "-- COMMAND...",
        .least = 1,
        .most = OPERANDS_UNLIMITED,
        .runs_command = true,
        .description = "Runs an MPI job, with no recompiling. If it deadlocks, prints the call,\n"
                       "peer, tag, communicator and source line of each stuck rank, and ends it.",
        .options = options,
        .epilogue = "Example:\n  stillpoint mpi -- mpirun -n 4 ./program\n\n"
                    "Exit status: 1 a deadlock, 2 bad usage, and otherwise the job's own.",
    };
    request.command = argv + options_parse(&usage, argc, argv);
    return run(&request);
}
