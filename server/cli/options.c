#include "server/cli/options.h"

#include <errno.h>
#include <getopt.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "server/config/suggestion.h"
#include "server/config/units.h"
#include "server/json/unicode.h"

enum { MOST_OPTIONS = 64, FIRST_OPTION_CODE = 256, HELP_COLUMN = 26, MESSAGE_BYTES = 4096 };

struct table {
    const struct command_option *rows[MOST_OPTIONS];
    struct option getopt_rows[MOST_OPTIONS + 1];
    int count;
};

/* Why standard output first failed. The stream itself remembers only that it did. */
static int output_error;

bool command_flush(void)
{
    if (fflush(stdout) != 0 && output_error == 0)
        output_error = errno;
    return !ferror(stdout);
}

/* Copies `text`, with stars for whatever may be the password of a database's URL: one that was put
 * in the wrong place on the command line is quoted like any other mistake. */
static void hide_passwords(char *hidden, size_t size, const char *text)
{
    const char *url = strstr(text, "postgres");
    const char *rest = url ? strstr(url, "://") : NULL;
    const char *key = strstr(text, "password=");
    const char *at = rest && !(key && key < rest) ? strrchr(rest, '@') : NULL;
    if (key && (!at || key < at))
        snprintf(hidden, size, "%.*s***", (int)((at ? rest + 3 : strchr(key, '=') + 1) - text),
                 text);
    else if (at)
        snprintf(hidden, size, "%.*s***%.*s", (int)(rest + 3 - text), text,
                 key ? (int)(key - at) : MESSAGE_BYTES, at);
    else
        snprintf(hidden, size, "%s", text);
}

int command_fail(const char *format, ...)
{
    char message[MESSAGE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    command_flush();
    char hidden[MESSAGE_BYTES];
    hide_passwords(hidden, sizeof hidden, message);
    fprintf(stderr, "stillpoint: %s\n", terminal_copy(message, sizeof message, hidden));
    return COMMAND_FAILED;
}

int command_finish(int status)
{
    if (command_flush())
        return status;
    int cause = output_error;
    /* A reader that has seen enough, such as head, needs no explanation. */
    if (cause == EPIPE)
        return COMMAND_FAILED;
    return command_fail("cannot write to standard output%s%s", cause ? ": " : "",
                        cause ? strerror(cause) : "");
}

bool options_choose(const char *what, const char *typed, const char *const *choices)
{
    struct suggestion suggestion = {.typed = typed};
    char known[MESSAGE_BYTES / 2] = "";
    for (const char *const *choice = choices; *choice; choice++) {
        if (strcmp(*choice, typed) == 0)
            return true;
        suggestion_consider(&suggestion, *choice);
        size_t used = strlen(known);
        snprintf(known + used, sizeof known - used, "%s%s", used ? ", " : "", *choice);
    }
    if (suggestion.best)
        command_fail("%s cannot be '%s'; did you mean '%s'?", what, typed, suggestion.best);
    else
        command_fail("%s cannot be '%s'; choose from: %s", what, typed, known);
    return false;
}

static void add_rows(struct table *table, const struct command_option *row)
{
    for (; row && row->name && table->count < MOST_OPTIONS; row++, table->count++) {
        table->rows[table->count] = row;
        table->getopt_rows[table->count] =
            (struct option){row->name, row->flag ? no_argument : required_argument, NULL,
                            FIRST_OPTION_CODE + table->count};
    }
}

static void print_help(const struct command_usage *usage, const struct table *table)
{
    printf("Usage: stillpoint %s [OPTION]...%s%s\n\n%s\n\nOptions:\n", usage->name,
           usage->operands ? " " : "", usage->operands ? usage->operands : "", usage->description);
    for (int i = 0; i < table->count; i++) {
        const struct command_option *row = table->rows[i];
        if (!row->help)
            continue;
        int width = printf("  --%s %s", row->name, row->value ? row->value : "");
        printf("%*s%s\n", width < HELP_COLUMN ? HELP_COLUMN - width : 1, "", row->help);
    }
    if (usage->epilogue)
        printf("\n%s\n", usage->epilogue);
}

static bool set_quantity(const struct command_option *row, const char *option, const char *text)
{
    enum units_kind kind = row->number ? UNITS_COUNT : UNITS_DURATION;
    char seconds[64];
    bool bare = kind == UNITS_DURATION && !text[strspn(text, "0123456789.")] &&
                snprintf(seconds, sizeof seconds, "%ss", text) < (int)sizeof seconds;
    uint64_t value;
    if (!units_parse(kind, bare ? seconds : text, &value)) {
        command_fail("%s must be %s, not '%s'", option, units_describe(kind), text);
        return false;
    }
    bool low = value < row->minimum;
    if (low || (row->maximum && value > row->maximum)) {
        command_fail("%s must be at %s %s, not '%s'", option, low ? "least" : "most",
                     units_format(kind, low ? row->minimum : row->maximum).text, text);
        return false;
    }
    *(row->number ? row->number : row->duration_ms) = value;
    return true;
}

static bool set_option(const struct command_option *row, const char *text)
{
    if (row->flag) {
        *row->flag = true;
        return true;
    }
    char option[128];
    snprintf(option, sizeof option, "--%s", row->name);
    if (!*text) {
        command_fail("%s needs a value", option);
        return false;
    }
    if (row->choices && !options_choose(option, text, row->choices))
        return false;
    if (row->text) {
        *row->text = text;
        return true;
    }
    if (!row->list)
        return set_quantity(row, option, text);
    if (row->list->count == OPTION_MOST_REPEATS) {
        command_fail("%s may be given at most %d times", option, OPTION_MOST_REPEATS);
        return false;
    }
    row->list->items[row->list->count++] = text;
    return true;
}

static void refuse_unknown(const struct table *table, const char *argument)
{
    char typed[128];
    snprintf(typed, sizeof typed, "%.*s", (int)strcspn(argument + 2, "="), argument + 2);
    struct suggestion suggestion = {.typed = typed};
    for (int i = 0; i < table->count; i++)
        if (table->rows[i]->help)
            suggestion_consider(&suggestion, table->rows[i]->name);
    if (suggestion.best)
        command_fail("unknown option '--%s'; did you mean '--%s'?", typed, suggestion.best);
    else
        command_fail("unknown option '--%s'", typed);
}

/* Explains why getopt_long() refused `argument`, from its `code` and from optopt. */
static void explain_refusal(const struct table *table, int code, const char *argument)
{
    if (optopt >= FIRST_OPTION_CODE)
        command_fail("--%s %s", table->getopt_rows[optopt - FIRST_OPTION_CODE].name,
                     code == ':' ? "needs a value" : "takes no value");
    else if (optopt != 0)
        command_fail("unknown option '-%c'; options are words, after two dashes", optopt);
    else
        refuse_unknown(table, argument);
}

/* getopt_long() takes any unique prefix, and a script that used one would break on the day that a
 * later release adds an option. */
static bool take_option(const struct table *table, const struct command_option *row, char **argv)
{
    const char *argument = argv[optind - (optarg == argv[optind - 1] ? 2 : 1)];
    if (strcspn(argument + 2, "=") == strlen(row->name))
        return set_option(row, optarg);
    if (row->help)
        command_fail("write '%.*s' in full, as '--%s'", (int)strcspn(argument, "="), argument,
                     row->name);
    else
        refuse_unknown(table, argument);
    return false;
}

static _Noreturn void exit_misused(const struct command_usage *usage)
{
    fprintf(stderr, "Try 'stillpoint %s --help'.\n", usage->name);
    exit(COMMAND_FAILED);
}

int options_parse(const struct command_usage *usage, int argc, char **argv)
{
    bool help = false;
    const struct command_option help_option[] = {{"help", .flag = &help, .help = "show this help"},
                                                 {0}};
    struct table table = {0};
    add_rows(&table, usage->options);
    add_rows(&table, usage->shared_options);
    add_rows(&table, help_option);

    optind = 0;
    const char *letters = usage->runs_command ? "+:h" : ":h";
    for (int code; (code = getopt_long(argc, argv, letters, table.getopt_rows, NULL)) != -1;) {
        if (code == '?' || code == ':') {
            explain_refusal(&table, code, argv[optind - 1]);
            exit_misused(usage);
        }
        if (code != 'h' && !take_option(&table, table.rows[code - FIRST_OPTION_CODE], argv))
            exit_misused(usage);
        if (code == 'h' || help) {
            print_help(usage, &table);
            exit(command_finish(0));
        }
    }
    if (argc - optind < usage->least) {
        command_fail("%s needs %s", usage->name, usage->operands);
        exit_misused(usage);
    }
    if (argc - optind > usage->most) {
        command_fail("unexpected argument '%s'", argv[optind + usage->most]);
        exit_misused(usage);
    }
    return optind;
}
