/*
 * What every subcommand shares: a table of options that gives both its parser and its --help, and
 * one way to report a failure.
 *
 *     bool json = false;
 *     const struct command_option options[] = {
 *         {"json", .flag = &json, .help = "print one JSON line a snapshot"}, {0}};
 *     const struct command_usage usage = {.name = "check", .operands = "FILE...", .least = 1,
 *         .most = OPERANDS_UNLIMITED, .description = "Runs the detectors.", .options = options};
 *     for (int i = options_parse(&usage, argc, argv); i < argc; i++) ...
 */
#ifndef SERVER_CLI_OPTIONS_H
#define SERVER_CLI_OPTIONS_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    /* The exit status for bad usage, bad input, and whatever else keeps a command from its job. */
    COMMAND_FAILED = 2,
    OPERANDS_UNLIMITED = INT_MAX,
    OPTION_MOST_REPEATS = 64
};

struct option_list {
    const char *items[OPTION_MOST_REPEATS];
    size_t count;
};

/* Exactly one of the five targets is set. It keeps its value unless the option is given. */
struct command_option {
    const char *name;  /* Without the dashes. NULL ends a table. */
    const char *value; /* What the help calls its value: "DIR". NULL for a flag. */
    const char *help;  /* NULL hides the option. */
    bool *flag;
    const char **text;
    struct option_list *list; /* The option may be repeated. */
    uint64_t *number;
    uint64_t *duration_ms;      /* "250ms", "30s"; a bare number is seconds. */
    uint64_t minimum, maximum;  /* For numbers and durations. A maximum of 0 is none. */
    const char *const *choices; /* For text: the values allowed, ending in NULL. */
};

struct command_usage {
    const char *name;
    const char *operands; /* For the help: "FILE...". */
    int least, most;      /* How many operands. */
    bool runs_command;    /* All from the first operand on belongs to another program. */
    const char *description;
    const struct command_option *options;
    const struct command_option *shared_options; /* A second table, or NULL. */
    const char *epilogue;                        /* Ends the help, if not NULL. */
};

/* Fills in the targets, moves the operands to the end of argv and returns the index of the first.
 * It exits after --help and on bad usage, so call it before acquiring anything. */
int options_parse(const struct command_usage *usage, int argc, char **argv);

/* Whether `typed` is among `choices`, which ends in NULL. If not, it says so with a suggestion,
 * calling the value `what`. */
bool options_choose(const char *what, const char *typed, const char *const *choices);

/* Prints "stillpoint: MESSAGE" on standard error, made safe for a terminal, and returns
 * COMMAND_FAILED. */
__attribute__((format(printf, 1, 2))) int command_fail(const char *format, ...);

/* Flushes standard output. False once any write to it has failed: the command should end. */
bool command_flush(void);

/* Flushes standard output. Returns `status`, or COMMAND_FAILED if any write to it has failed. */
int command_finish(int status);

#endif
