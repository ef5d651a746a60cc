#include "server/cli/trace.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "server/cli/commands.h"
#include "server/config/units.h"

static const struct {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *summary;
} commands[] = {
    {"stats", trace_command_stats, "check the clocks, and count events, hosts and messages"},
    {"order", trace_command_order, "say how two events are related, and by which messages"},
    {"cut", trace_command_cut, "check a cut, or give the consistent one at a logical time"},
    {"draw", trace_command_draw, "write a space-time diagram as SVG"},
    {"convert", trace_command_convert, "write a log in GoVector's layout, causes first"},
    {"export", trace_command_export, "write an incident's trace as such a log; it takes no FILE"},
};

enum { COMMAND_COUNT = sizeof commands / sizeof *commands };

int trace_parse(struct trace_source *source, struct command_usage usage, int argc, char **argv)
{
    *source = (struct trace_source){0};
    const struct command_option shared[] = {
        {"regex", "PATTERN", "finds host, clock and event (default: the log's, or GoVector's)",
         .text = &source->layout.pattern},
        {"delimiter", "PATTERN", "parts executions; a group called trace names them",
         .text = &source->layout.delimiter},
        {"execution", "WHICH", "only this execution: its name, or its number from 1",
         .text = &source->execution},
        {"partial", .help = "allow events to be missing from the log",
         .flag = &source->layout.partial},
        {0},
    };
    usage.shared_options = shared;
    int first = options_parse(&usage, argc, argv);
    source->path = argv[first];
    return first + 1;
}

static void warn_of_unmatched(const char *name, const struct trace_log *log)
{
    struct text_buffer lines = {0};
    size_t count = log->unmatched_lines;
    for (size_t i = 0; i < count && i < TRACE_LINES_NAMED; i++)
        text_print(&lines, "%s%zu", i ? ", " : "", log->first_unmatched[i]);
    command_fail("%s: warning: %zu %s text that matches nothing: line%s %s%s", name, count,
                 count == 1 ? "line has" : "lines have", count == 1 ? "" : "s", text_string(&lines),
                 count > TRACE_LINES_NAMED ? ", ..." : "");
    text_free(&lines);
}

static bool read_log(struct trace_source *source)
{
    bool piped = strcmp(source->path, "-") == 0;
    const char *name = piped ? "standard input" : source->path;
    int descriptor = piped ? STDIN_FILENO : open(source->path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) {
        command_fail("%s: %s", name, strerror(errno));
        return false;
    }
    struct trace_error error;
    bool done = trace_log_read(&source->log, descriptor, &source->layout, &error);
    if (!piped)
        close(descriptor);
    if (source->log.first_invalid_line)
        command_fail("%s:%zu: warning: bytes that are not UTF-8 are spelled out; convert the file "
                     "with iconv",
                     name, source->log.first_invalid_line);
    if (source->log.unmatched_lines > 0)
        warn_of_unmatched(name, &source->log);
    if (!done && error.line)
        command_fail("%s:%zu: %s%s", name, error.line, error.message,
                     error.missing ? "; if the log is incomplete, give --partial" : "");
    else if (!done)
        command_fail("%s: %s", name, error.message);
    return done;
}

bool trace_open(struct trace_source *source)
{
    if (!read_log(source))
        return false;
    const struct trace_log *log = &source->log;
    source->chosen = log->executions;
    source->chosen_count = source->execution ? 1 : log->execution_count;
    if (!source->execution)
        return true;
    size_t namesakes = 0;
    for (size_t i = 0; i < log->execution_count; i++) {
        if (log->executions[i].name && strcmp(log->executions[i].name, source->execution) == 0) {
            source->chosen = &log->executions[i];
            namesakes++;
        }
    }
    if (namesakes == 1)
        return true;
    uint64_t number = 0;
    if (units_parse(UNITS_COUNT, source->execution, &number) && number >= 1 &&
        number <= log->execution_count) {
        source->chosen = &log->executions[number - 1];
        return true;
    }
    command_fail("%s called '%s'; give a number from 1 to %zu",
                 namesakes ? "several executions are" : "no execution is", source->execution,
                 log->execution_count);
    return false;
}

const struct trace *trace_open_one(struct trace_source *source)
{
    if (!trace_open(source))
        return NULL;
    if (source->chosen_count == 1)
        return source->chosen;
    command_fail("the log has %zu executions; choose one with --execution", source->chosen_count);
    return NULL;
}

int trace_command_convert(int argc, char **argv)
{
    const struct command_usage usage = {
        .name = "trace convert",
        .operands = "FILE",
        .least = 1,
        .most = 1,
        .description = "Prints a log in GoVector's layout with causes first, for ShiViz to open.",
    };
    struct trace_source source;
    trace_parse(&source, usage, argc, argv);
    int status = trace_open(&source) ? 0 : COMMAND_FAILED;
    if (status == 0 && !trace_log_write(stdout, source.chosen, source.chosen_count))
        status = command_fail("out of memory");
    trace_log_free(&source.log);
    return status;
}

static void print_help(FILE *stream)
{
    fputs("Usage: stillpoint trace ", stream);
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        fprintf(stream, "%s%s", i ? "|" : "", commands[i].name);
    fputs(" [OPTION]... FILE ...\n\n"
          "Reads logs with vector clocks, as ShiViz does. FILE may be - for standard input.\n"
          "An event is named HOST:N, where N is the host's own entry in its clock.\n\n",
          stream);
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        fprintf(stream, "  %-12s %s\n", commands[i].name, commands[i].summary);
    fputs("\n'stillpoint trace COMMAND --help' lists a command's options.\n", stream);
}

int command_trace(int argc, char **argv)
{
    bool help = argc > 1 && (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0);
    if (argc < 2 || help) {
        print_help(help ? stdout : stderr);
        return help ? 0 : COMMAND_FAILED;
    }
    const char *names[COMMAND_COUNT + 1] = {0};
    for (size_t i = 0; i < COMMAND_COUNT; i++) {
        if (strcmp(commands[i].name, argv[1]) == 0)
            return commands[i].run(argc - 1, argv + 1);
        names[i] = commands[i].name;
    }
    options_choose("the trace command", argv[1], names);
    return COMMAND_FAILED;
}
