/* What the subcommands of `stillpoint trace` share: reading a log, and naming events and cuts. A
 * function here that fails has said why. */
#ifndef SERVER_CLI_TRACE_H
#define SERVER_CLI_TRACE_H

#include "server/cli/options.h"
#include "server/json/writer.h"
#include "server/trace/causality.h"
#include "server/trace/log.h"

/* For an option's number that was not given. */
#define TRACE_NO_TIME UINT64_MAX

struct trace_source {
    const char *path;
    struct trace_layout layout;
    const char *execution;
    struct trace_log log;
    const struct trace *chosen; /* All executions, or the one that --execution names. */
    size_t chosen_count;
};

/* Parses the arguments, with the shared options. Returns the index of the operand after FILE. */
int trace_parse(struct trace_source *source, struct command_usage usage, int argc, char **argv);
/* Reads the log. Whatever these two return, free the source's `log`. */
bool trace_open(struct trace_source *source);
/* The same for a command that needs one execution, or NULL. */
const struct trace *trace_open_one(struct trace_source *source);

/* HOST:N as an event, or TRACE_NONE. */
uint32_t trace_parse_event(const struct trace *trace, const char *text);
/* The cut that lists of HOST:N give, or else the one at `time`. The caller frees it. */
uint64_t *trace_parse_cut(const struct trace *trace, const char *const *lists, size_t count,
                          uint64_t time);

/* To standard output: HOST:N, and the same with its line and text. */
void trace_print_name(const struct trace *trace, uint32_t host, uint64_t number);
void trace_print_event(const struct trace *trace, const char *label, uint32_t event);
void trace_print_message(const struct trace *trace, const struct trace_message *message);
void trace_json_event(struct json_writer *json, const char *key, const struct trace *trace,
                      uint32_t event);
void trace_json_message(struct json_writer *json, const struct trace *trace,
                        const struct trace_message *message);
/* Prints and frees it. Returns `status`, or COMMAND_FAILED. */
int trace_print_json(struct json_writer *json, int status);

int trace_command_stats(int argc, char **argv);
int trace_command_order(int argc, char **argv);
int trace_command_cut(int argc, char **argv);
int trace_command_draw(int argc, char **argv);
int trace_command_convert(int argc, char **argv);
int trace_command_export(int argc, char **argv);

#endif
