#include <string.h>

#include "server/cli/commands.h"
#include "server/cli/options.h"
#include "server/cli/storage.h"
#include "server/demo/demo.h"
#include "server/judge/judge.h"

enum { DEFAULT_PROCESSES = 4, MOST_FAULTS = 8 };

static const char *const demos[] = {"bank", "deadlock", "termination", "garbage", NULL};
static const char *const transports[] = {"channels", "sockets", NULL};

/* NULL, having said why, if there is no such scenario. */
static const struct scenario *choose_scenario(const char *demo, const char *fault,
                                              const char *transport)
{
    const char *faults[MOST_FAULTS + 1] = {0};
    size_t count = 0;
    for (const struct scenario *each = scenarios; each->demo && count < MOST_FAULTS; each++)
        if (strcmp(each->demo, demo) == 0)
            faults[count++] = each->fault;
    if (!options_choose("demo", demo, demos) || (fault && !options_choose("fault", fault, faults)))
        return NULL;

    const struct scenario *scenario = scenario_find(demo, fault);
    if (transport && strcmp(demo, "bank") != 0)
        command_fail("--transport is for the bank alone");
    else if (transport && scenario->needs_sockets && strcmp(transport, "sockets") != 0)
        command_fail("--fault %s needs --transport sockets: managed channels lose nothing", fault);
    else
        return scenario;
    return NULL;
}

static int play(const char *demo, const char *fault, const char *transport,
                const struct demo_settings *settings)
{
    if (!demo && fault)
        return command_fail("--fault needs a demo: bank, deadlock, termination or garbage");
    if (!demo && settings->keep)
        demo = "deadlock";
    const struct scenario *scenario = demo ? choose_scenario(demo, fault, transport) : NULL;
    if (demo && !scenario)
        return COMMAND_FAILED;
    if (scenario && settings->act && !scenario->remedy)
        return command_fail(
            "--act is for deadlock, termination and garbage, with their default faults");

    struct text_buffer error = {0};
    enum judge_status status =
        scenario ? demo_run(scenario, settings, &error) : demo_tour(settings, &error);
    if (error.length)
        command_fail("%s", error.data);
    text_free(&error);
    return (int)status;
}

int command_demo(int argc, char **argv)
{
    struct demo_settings settings = {.processes = DEFAULT_PROCESSES};
    const char *fault = NULL;
    const char *transport = NULL;
    const struct command_option options[] = {
        {"processes", "N", "how many processes to start (default: 4)",
         .number = &settings.processes, .minimum = 2, .maximum = DEMO_PROCESS_MAX},
        {"rounds", "N", "how many snapshots to take (default: 10; termination stops when found)",
         .number = &settings.rounds, .minimum = 1},
        {"fault", "NAME", "what to plant; see below", .text = &fault},
        {"transport", "NAME", "the bank's: managed channels (default), or its own sockets",
         .text = &transport, .choices = transports},
        {"act", .flag = &settings.act,
         .help = "act on the verdict (back off, exit or free), then stop"},
        {"data", "DIR", "keep the server's store here, for export", .text = &settings.data},
        {"store", "URL", "or in this database, as postgresql://...", .text = &settings.store},
        {"keep", .flag = &settings.keep,
         .help = "leave it running until Ctrl-C, and print the address of its page"},
        {"json", .flag = &settings.json, .help = "print one result line a snapshot"},
        {0},
    };
    const struct command_usage usage = {
        .name = "demo",
        .operands = "[bank|deadlock|termination|garbage]",
        .most = 1,
        .description = "Runs a server and real processes on free ports, and shows the verdicts.\n"
                       "With no name it tours every demo and fault, or with --keep plays deadlock.",
        .options = options,
        .epilogue =
            "Faults, with the default first:\n"
            "  bank         none, leak, duplicate, drop\n"
            "  deadlock     order, none\n"
            "  termination  none\n"
            "  garbage      cycle, none\n\n"
            "Exit status: 0 no alarm, 1 an alarm, 2 bad usage, 3 unknown. The tour exits 0 if\n"
            "every planted fault was found and nothing else was, and otherwise 1.",
    };
    int first = options_parse(&usage, argc, argv);
    if (!storage_check(&(struct storage){settings.data, settings.store}))
        return COMMAND_FAILED;
    settings.sockets = transport && strcmp(transport, "sockets") == 0;
    settings.color = judge_color_option(stdout) != 0;
    return play(first < argc ? argv[first] : NULL, fault, transport, &settings);
}
