#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "server/cli/commands.h"
#include "server/cli/options.h"
#include "server/config/suggestion.h"
#include "server/plugin/launcher.h"

/* A row without a name is a heading of the help. */
static const struct command {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *summary;
} commands[] = {
    {.summary = "Running"},
    {"serve", command_serve, "run the server"},
    {"demo", command_demo, "watch it work on real processes, with planted faults"},
    {"postgres", command_postgres, "find deadlocks that span PostgreSQL servers"},
    {"mpi", command_mpi, "run an MPI job, and find its deadlocks"},
    {"certs", command_certs, "make a CA, certificates, tokens and a config for TLS"},
    {"migrate", command_migrate, "copy a store from SQLite to PostgreSQL"},

    {.summary = "Reading snapshots"},
    {"check", command_check, "run the detectors on snapshot documents"},
    {"export", command_export, "print stored snapshots as JSON Lines"},
    {"audit", command_audit, "verify, sum up or export the audit of the totals"},
    {"trace", command_trace, "order, cut and draw the events of a log with vector clocks"},

    {.summary = "Asking a server"},
    {"status", command_status, "show each application's latest verdicts and open incidents"},
    {"watch", command_watch, "print the verdicts of each round as it ends"},
    {"snapshot", command_snapshot, "take a snapshot now, and print its verdicts"},
    {"wait", command_wait, "wait until termination, or another property, is found"},
    {"incidents", command_incidents, "list incidents, or show the evidence of one"},
    {"acknowledge", command_acknowledge, "put on record that an incident was seen, and why"},
    {"silence", command_silence, "hold back alerts for a time, or list the silences"},
    {"alert-test", command_alert_test, "send a test alert, and say what each receiver answered"},
    {"forget", command_forget, "stop expecting a process that will not come back"},
};

enum { COMMAND_COUNT = sizeof commands / sizeof *commands };

static void print_help(FILE *stream)
{
    fputs("Usage: stillpoint COMMAND [OPTION]...\n\n"
          "Finds deadlock, termination, garbage and broken totals in a distributed application.\n",
          stream);
    for (const struct command *command = commands; command < commands + COMMAND_COUNT; command++)
        if (command->name)
            fprintf(stream, "  %-12s %s\n", command->name, command->summary);
        else
            fprintf(stream, "\n%s:\n", command->summary);
    fputs("\n'stillpoint COMMAND --help' lists a command's options; --version gives the version.\n"
          "Exit status: 0 no alarm, 1 an alarm, 2 bad usage or input, 3 no alarm but unknown.\n",
          stream);
}

static int run_command(int argc, char **argv)
{
    struct suggestion suggestion = {.typed = argv[0]};
    for (const struct command *command = commands; command < commands + COMMAND_COUNT; command++) {
        if (!command->name)
            continue;
        if (strcmp(command->name, argv[0]) == 0)
            return command->run(argc, argv);
        suggestion_consider(&suggestion, command->name);
    }
    suggestion_consider(&suggestion, "--help");
    suggestion_consider(&suggestion, "--version");
    if (suggestion.best)
        return command_fail("unknown command '%s'; did you mean '%s'?", argv[0], suggestion.best);
    return command_fail("unknown command '%s'; 'stillpoint --help' lists them", argv[0]);
}

static int run(int argc, char **argv)
{
    if (argc < 2) {
        print_help(stderr);
        return COMMAND_FAILED;
    }
    if (strcmp(argv[1], "--version") == 0) {
        puts("stillpoint " STILLPOINT_VERSION);
        return 0;
    }
    if (strcmp(argv[1], "--help") != 0 && strcmp(argv[1], "-h") != 0 &&
        strcmp(argv[1], "help") != 0)
        return run_command(argc - 1, argv + 1);
    if (argc > 3)
        return run_command(3, (char *[]){argv[2], argv[3], "--help", NULL});
    if (argc > 2)
        return run_command(2, (char *[]){argv[2], "--help", NULL});
    print_help(stdout);
    return 0;
}

int main(int argc, char **argv)
{
    signal(SIGPIPE, SIG_IGN);
    if (argc > 1 && strcmp(argv[1], LAUNCHER_OPTION) == 0)
        return launcher_main(argc, argv);
    return command_finish(run(argc, argv));
}
