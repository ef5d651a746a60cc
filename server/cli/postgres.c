/* Runs the PostgreSQL agent's program: in this one's place, or beside a server of its own. */
#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "agents/postgres/arguments.h"
#include "agents/postgres/limits.h"
#include "server/cli/answer.h"
#include "server/cli/commands.h"
#include "server/cli/options.h"
#include "server/demo/own_server.h"

enum {
    DEFAULT_INTERVAL_MS = 1000,
    DEFAULT_TIMEOUT_MS = 1000,
    LONGEST_INTERVAL_MS = 24 * 3600 * 1000,
    /* Beyond the agent's own patience, which is what decides. */
    REPORT_SLACK_MS = 20000,
    NUMBER_SIZE = 24,
    LINE_SIZE = 1024
};

struct request {
    const char *server, *application, *pattern;
    struct option_list names;
    uint64_t rounds, interval_ms, timeout_ms;
    bool json, cancel, hide_queries, ignore_timeouts;
    char **conninfos;
    size_t count;
};

struct launch {
    char path[PATH_MAX];
    char patience[NUMBER_SIZE];
    char flags[NUMBER_SIZE];
    const char *arguments[ARGUMENT_FIXED_COUNT + 2 * LIMIT_POSTGRES_SERVERS + 1];
};

static void prepare_launch(struct launch *launch, const struct request *request)
{
    snprintf(launch->patience, sizeof launch->patience, "%" PRIu64, request->timeout_ms);
    snprintf(launch->flags, sizeof launch->flags, "%c%c%c%c", request->cancel ? FLAG_CANCEL : '-',
             request->hide_queries ? FLAG_HIDE_QUERIES : '-',
             request->ignore_timeouts ? FLAG_IGNORE_TIMEOUTS : '-',
             request->server ? '-' : FLAG_OWN_SERVER);
    const char **arguments = launch->arguments;
    arguments[0] = launch->path;
    arguments[ARGUMENT_SERVER] = request->server;
    arguments[ARGUMENT_APPLICATION] = request->application;
    arguments[ARGUMENT_PATTERN] = request->pattern;
    arguments[ARGUMENT_PATIENCE_MS] = launch->patience;
    arguments[ARGUMENT_FLAGS] = launch->flags;
    for (size_t i = 0; i < request->count; i++) {
        arguments[ARGUMENT_FIXED_COUNT + 2 * i] =
            request->names.count ? request->names.items[i] : "";
        arguments[ARGUMENT_FIXED_COUNT + 2 * i + 1] = request->conninfos[i];
    }
}

struct vigil {
    const struct request *request;
    struct own_server server;
    const struct child *agent;
    struct text_buffer finding; /* What was last printed for people. */
    bool confirming;            /* The latest round is followed at once by another. */
    enum judge_status status;
};

static bool start_agent(struct vigil *vigil, struct launch *launch)
{
    struct own_server *server = &vigil->server;
    launch->arguments[ARGUMENT_SERVER] = server->agent_address;
    launch->arguments[ARGUMENT_APPLICATION] = server->application;
    const struct child_plan plan = {launch->path, launch->arguments, .graceful = true};
    vigil->agent = crew_start(&server->crew, &plan);
    char line[LINE_SIZE];
    if (!vigil->agent)
        return own_server_fail(server, "cannot start %s: %s", launch->path, strerror(errno));
    if (!child_read_line(vigil->agent, line, sizeof line))
        return own_server_fail(server, "%s did not start", launch->path);
    return strcmp(line, AGENT_READY) == 0 || own_server_fail(server, "%s", line);
}

static bool is_news(struct vigil *vigil, const cJSON *deadlock)
{
    static const char *const keys[] = {"verdict", "summary", "reason", NULL};
    struct text_buffer finding = {0};
    for (const char *const *key = keys; *key; key++) {
        const char *text = cJSON_GetStringValue(json_member(deadlock, *key));
        text_print(&finding, "%s\n", text ? text : "");
    }
    bool news = strcmp(text_string(&finding), text_string(&vigil->finding)) != 0;
    text_free(&vigil->finding);
    vigil->finding = finding;
    return news;
}

enum round_role { ROUND_UNSEEN, ROUND_USUAL, ROUND_LAST };

static bool take_round(struct vigil *vigil, enum round_role role)
{
    siginfo_t ending = {0};
    if (waitid(P_PID, (id_t)vigil->agent->pid, &ending, WEXITED | WNOHANG | WNOWAIT) == 0 &&
        ending.si_pid != 0)
        return own_server_fail(&vigil->server, "the PostgreSQL agent has exited");
    const cJSON *result;
    struct json_document *page = own_server_next_result(&vigil->server, &result);
    if (!page)
        return false;
    const cJSON *deadlock = json_member(json_member(result, "results"), "deadlock");
    vigil->confirming = cJSON_IsTrue(json_member(deadlock, "confirming"));
    if (role != ROUND_UNSEEN) {
        enum result_style style = vigil->request->json ? RESULT_JSON : RESULT_SILENT;
        bool settled = !vigil->confirming || role == ROUND_LAST;
        if (style == RESULT_SILENT && settled && is_news(vigil, deadlock))
            style = RESULT_FULL;
        vigil->status = judge_status_after(vigil->status, answer_print_result(page, result, style));
    }
    json_free(page);
    return true;
}

static bool keep_vigil(struct vigil *vigil)
{
    const struct request *request = vigil->request;
    if (!request->json)
        printf("Watching %zu server%s. The page is at %s/\n", request->count,
               request->count == 1 ? "" : "s", vigil->server.url);
    /* No round can show a deadlock without one before it. */
    if (!take_round(vigil, ROUND_UNSEEN))
        return false;
    for (uint64_t taken = 0; request->rounds == 0 || taken < request->rounds; taken++) {
        if (taken > 0 && !vigil->confirming)
            poll(NULL, 0, (int)request->interval_ms);
        if (!take_round(vigil, taken + 1 == request->rounds ? ROUND_LAST : ROUND_USUAL))
            return false;
        if (!command_flush())
            return true;
    }
    /* The last round's victims are told before the next begins. */
    return !request->cancel || take_round(vigil, ROUND_UNSEEN);
}

static int run_alone(const struct request *request, struct launch *launch)
{
    char config[LINE_SIZE];
    snprintf(config, sizeof config,
             "{\"defaults\": {\"detectors\": [\"deadlock\"], \"interval\": 0, \"victims\": %s,"
             " \"victim_patience\": \"2s\", \"report_timeout\": \"%" PRIu64 "ms\"}}",
             request->cancel ? "true" : "false", request->timeout_ms + REPORT_SLACK_MS);
    struct text_buffer error = {0};
    struct vigil vigil = {
        request, {.error = &error, .application = "postgres"}, .status = JUDGE_NO_ALARM};
    bool good = own_server_open(&vigil.server, config, NULL);
    if (good) {
        good = start_agent(&vigil, launch) && keep_vigil(&vigil);
        good &= own_server_close(&vigil.server);
    }
    int status = good ? (int)vigil.status : command_fail("%s", text_string(&error));
    text_free(&vigil.finding);
    text_free(&error);
    return status;
}

static int run(struct request *request)
{
    if (request->server && (request->rounds || request->interval_ms || request->json))
        return command_fail("with --server, that server takes the rounds: leave out --rounds, "
                            "--interval and --json, and see 'stillpoint watch'");
    if (!request->server && request->application)
        return command_fail("--application needs --server");
    if (request->count > LIMIT_POSTGRES_SERVERS)
        return command_fail("one command watches at most %d servers; start several with --server",
                            LIMIT_POSTGRES_SERVERS);
    if (request->names.count != 0 && request->names.count != request->count)
        return command_fail("give one --name for each CONNINFO, or none: there are %zu for %zu",
                            request->names.count, request->count);
    const char *application = getenv("STILLPOINT_APPLICATION");
    if (!request->application)
        request->application = application && *application ? application : "postgres";
    if (request->interval_ms == 0)
        request->interval_ms = DEFAULT_INTERVAL_MS;

    struct launch launch = {0};
    if (!own_program_path("postgres-agent", launch.path))
        return command_fail("cannot find the PostgreSQL agent, %s: %s. It is built only where "
                            "libpq is installed (Debian: libpq-dev)",
                            launch.path, strerror(errno));
    prepare_launch(&launch, request);
    if (!request->server)
        return run_alone(request, &launch);
    execv(launch.path, (char *const *)launch.arguments);
    return command_fail("cannot run %s: %s", launch.path, strerror(errno));
}

int command_postgres(int argc, char **argv)
{
    struct request request = {.pattern = "^txn:(.+)$", .timeout_ms = DEFAULT_TIMEOUT_MS};
    const struct command_option options[] = {
        {"rounds", "N", "stop after N rounds", .number = &request.rounds, .minimum = 1},
        {"interval", "DURATION", "between rounds (default: 1s)",
         .duration_ms = &request.interval_ms, .minimum = 1, .maximum = LONGEST_INTERVAL_MS},
        {"json", .flag = &request.json, .help = "print one result line a round"},
        {"name", "NAME", "what to call each server, in order (default: HOST:PORT)",
         .list = &request.names},
        {"pattern", "REGEX", "finds a transaction's id in a name (default: ^txn:(.+)$)",
         .text = &request.pattern},
        {"no-queries", .flag = &request.hide_queries, .help = "leave out the text of queries"},
        {"cancel", .flag = &request.cancel, .help = "cancel the statement of a deadlock's victim"},
        {"ignore-timeouts", .flag = &request.ignore_timeouts,
         .help = "also report what lock_timeout and its like would end"},
        {"timeout", "DURATION", "a server that takes longer is missing (default: 1s)",
         .duration_ms = &request.timeout_ms, .minimum = 1,
         .maximum = LIMIT_POSTGRES_SILENCE_SECONDS * UINT64_C(1000)},
        {"server", "HOST:PORT", "be an agent of this Stillpoint server, and start none",
         .text = &request.server},
        {"application", "NAME", "there (default: $STILLPOINT_APPLICATION, or postgres)",
         .text = &request.application},
        {0},
    };
    const struct command_usage usage = {
        .name = "postgres",
        .operands = "CONNINFO...",
        .least = 1,
        .most = OPERANDS_UNLIMITED,
        .description =
            "Finds deadlocks that span PostgreSQL servers, and prints each change of the\n"
            "verdict. Give a libpq connection string or URI for each server, with a role\n"
            "that has pg_read_all_stats.",
        .options = options,
        .epilogue = "To tie sessions together:\n"
                    "  in each branch of a transaction  SET LOCAL application_name = 'txn:ID'\n"
                    "  on a server with postgres_fdw    postgres_fdw.application_name = "
                    "'fdw:%C:%c:%p'\n\n"
                    "Exit status: 0 no deadlock, 1 a deadlock, 2 bad usage, 3 unknown.",
    };
    int first = options_parse(&usage, argc, argv);
    request.conninfos = argv + first;
    request.count = (size_t)(argc - first);
    return run(&request);
}
