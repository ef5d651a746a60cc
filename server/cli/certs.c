#include <stdlib.h>
#include <string.h>

#include "agents/wire/frame.h"
#include "agents/wire/limits.h"
#include "server/cli/commands.h"
#include "server/cli/options.h"
#include "server/config/config.h"
#include "server/json/unicode.h"
#include "server/security/authority.h"
#include "server/security/kit.h"

enum { DEFAULT_DAYS = 825, MOST_DAYS = 3650 };

static void report(const char *path, bool made, const char *purpose)
{
    fputs(made ? "made  " : "kept  ", stdout);
    terminal_print(stdout, path);
    printf(": %s\n", purpose);
}

/* Prints `before`, then HEAD and TAIL as one word that a shell takes as it stands. */
static void print_word(const char *before, const char *head, const char *tail)
{
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_./:@%";
    bool quoted = head[strspn(head, plain)] || tail[strspn(tail, plain)];
    struct text_buffer word = {0};
    for (const char *at = head; *at; at++)
        text_append(&word, *at == '\'' ? "'\\''" : at, *at == '\'' ? 4 : 1);
    printf("%s%s", before, quoted ? "'" : "");
    terminal_print(stdout, text_string(&word));
    printf("%s%s", tail, quoted ? "'" : "");
    text_free(&word);
}

static bool lists_token(const struct config *config, const char *application)
{
    for (size_t i = 0; i < config->tokens.count; i++) {
        const char *listed = config->tokens.items[i].application;
        if (listed && strcmp(listed, application) == 0)
            return true;
    }
    return false;
}

static void advise_on_config(const struct kit_order *order, const struct config *config)
{
    bool first = true;
    for (const struct kit_agent *it = order->agents; it < order->agents + order->agent_count;
         it++) {
        if (it->process || lists_token(config, it->application))
            continue;
        if (first)
            puts("\nNew certificates work at once. For a new token to work, add its line to\n"
                 "\"tokens\" in the config, and send the server SIGHUP:");
        first = false;
        struct text_buffer entry = {0};
        kit_token_entry(&entry, it);
        fputs("  ", stdout);
        terminal_print(stdout, text_string(&entry));
        puts(",");
        text_free(&entry);
    }
}

static void advise_on_agent(const struct kit_order *order, const char *host, const char *port)
{
    if (order->agent_count == 0) {
        puts("\nFor agents, run this again with --application NAME.");
        return;
    }
    const struct kit_agent *agent = &order->agents[0];
    struct text_buffer file = {0};
    text_print(&file, "/");
    kit_agent_file(&file, agent, ".pem");
    puts("\nGive each agent the CA and its own certificate, and start it with:");
    print_word("  export STILLPOINT_SERVER=", host, port);
    print_word(" STILLPOINT_APPLICATION=", agent->application, "");
    if (agent->process)
        print_word(" STILLPOINT_NAME=", agent->process, "");
    print_word("\n  export STILLPOINT_CA=", order->folder, "/ca.pem");
    print_word(" STILLPOINT_CERTIFICATE=", order->folder, text_string(&file));
    putchar('\n');
    text_free(&file);
}

static int advise(const struct kit_order *order)
{
    struct text_buffer path = {0}, url = {0};
    struct config_error error;
    text_print(&path, "%s/stillpoint.json", order->folder);
    struct config *config = config_load(text_string(&path), &error);
    text_free(&path);
    if (!config)
        return command_fail("the files are there, but the config is not valid: %s", error.message);

    const char *host = "localhost";
    for (size_t i = order->host_count; i-- > 0;)
        if (order->hosts[i][0] != '*')
            host = order->hosts[i];
    text_print(&url, strchr(host, ':') ? "https://[%s]" : "https://%s", host);
    advise_on_config(order, config);
    print_word("\nStart the server:\n  stillpoint serve --config ", order->folder,
               "/stillpoint.json");
    putchar('\n');
    if (!url.failed)
        advise_on_agent(order, url.data + strlen("https://"), strrchr(config->listen, ':'));
    print_word("\nAsk the server:\n  stillpoint status --url ", text_string(&url),
               strrchr(config->http, ':'));
    print_word(" --ca ", order->folder, "/ca.pem");
    print_word(" --token-file ", order->folder, "/read.token");
    putchar('\n');
    text_free(&url);
    config_free(config);
    return 0;
}

static bool is_name(const char *name)
{
    return *name && strlen(name) <= LIMIT_NAME_BYTES && utf8_valid(name, strlen(name));
}

static int check(const struct kit_order *order)
{
    if (!*order->folder)
        return command_fail("--dir must not be empty");
    for (size_t i = 0; i < order->host_count; i++)
        if (!authority_is_host(order->hosts[i]))
            return command_fail("--host takes a host name or an IP address, with no port, not '%s'",
                                order->hosts[i]);
    for (const struct kit_agent *it = order->agents; it < order->agents + order->agent_count;
         it++) {
        if (!is_name(it->application))
            return command_fail("an application's name takes 1 to %d bytes of UTF-8",
                                LIMIT_NAME_BYTES);
        if (it->process &&
            (!wire_is_process_name(wire_span_of(it->process)) || strcmp(it->process, "*") == 0))
            return command_fail("'%s' cannot name one process", it->process);
    }
    return 0;
}

static int make(const struct kit_order *order)
{
    int status = check(order);
    struct text_buffer error = {0};
    if (status == 0)
        status = kit_fill(order, &error) ? advise(order) : command_fail("%s", text_string(&error));
    text_free(&error);
    return status;
}

int command_certs(int argc, char **argv)
{
    const char *folder = "stillpoint-certs";
    struct option_list hosts = {0}, applications = {0}, processes = {0};
    uint64_t days = DEFAULT_DAYS;
    const struct command_option options[] = {
        {"dir", "DIR", "put the files here (default: stillpoint-certs)", .text = &folder},
        {"host", "HOST", "a name or IP address of the server, besides loopback", .list = &hosts},
        {"application", "NAME", "make a certificate and a token for its agents",
         .list = &applications},
        {"process", "NAME", "instead, a certificate for this process of the application",
         .list = &processes},
        {"days", "N", "how long new certificates last (default: 825)", .number = &days,
         .minimum = 1, .maximum = MOST_DAYS},
        {0},
    };
    const struct command_usage usage = {
        .name = "certs",
        .description = "Makes a CA, certificates, tokens and a config that uses them.",
        .options = options,
        .epilogue = "Run again, it adds to the same CA and overwrites nothing. To renew a\n"
                    "certificate or a token, move its file away first.",
    };
    options_parse(&usage, argc, argv);
    if (processes.count > 0 && applications.count != 1)
        return command_fail("--process needs exactly one --application");

    struct kit_agent agents[OPTION_MOST_REPEATS];
    size_t count = processes.count ? processes.count : applications.count;
    for (size_t i = 0; i < count; i++)
        agents[i] = processes.count ? (struct kit_agent){applications.items[0], processes.items[i]}
                                    : (struct kit_agent){applications.items[i], NULL};
    return make(
        &(struct kit_order){folder, hosts.items, hosts.count, agents, count, (int)days, report});
}
