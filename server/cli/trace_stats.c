#include <inttypes.h>

#include "server/cli/trace.h"
#include "server/json/unicode.h"

/* In a partial log, clocks may name hosts that have no event. */
static size_t count_hosts(const struct trace *trace)
{
    size_t count = 0;
    for (size_t i = 0; i < trace->host_count; i++)
        count += trace->hosts[i].event_count > 0;
    return count;
}

static const char *plural(size_t count)
{
    return count == 1 ? "" : "s";
}

static int print_text(const struct trace_source *source)
{
    for (size_t i = 0; i < source->chosen_count; i++) {
        const struct trace *trace = &source->chosen[i];
        if (source->log.execution_count > 1 || trace->name) {
            printf("execution %td%s", trace - source->log.executions + 1, trace->name ? ", " : "");
            terminal_print(stdout, trace->name ? trace->name : "");
            fputs(": ", stdout);
        }
        size_t hosts = count_hosts(trace);
        printf("%zu event%s, %zu host%s, %zu message%s, logical times 1 to %" PRIu32 "\n",
               trace->event_count, plural(trace->event_count), hosts, plural(hosts),
               trace->message_count, plural(trace->message_count), trace->last_time);
        int width = snprintf(NULL, 0, "%zu", trace->event_count);
        for (size_t host = 0; host < trace->host_count; host++) {
            printf("  %*" PRIu32 " ", width, trace->hosts[host].event_count);
            terminal_print(stdout, trace->hosts[host].name);
            putchar('\n');
        }
    }
    return 0;
}

static int print_json(const struct trace_source *source)
{
    struct json_writer json = {0};
    json_begin_object(&json, NULL);
    json_begin_array(&json, "executions");
    for (size_t i = 0; i < source->chosen_count; i++) {
        const struct trace *trace = &source->chosen[i];
        json_begin_object(&json, NULL);
        json_write_count(&json, "events", trace->event_count);
        json_write_count(&json, "hosts", count_hosts(trace));
        json_write_count(&json, "messages", trace->message_count);
        json_write_count(&json, "last_time", trace->last_time);
        json_write_text(&json, "name", trace->name);
        json_begin_object(&json, "events_by_host");
        for (size_t host = 0; host < trace->host_count; host++)
            json_write_count(&json, trace->hosts[host].name, trace->hosts[host].event_count);
        json_end_object(&json);
        json_end_object(&json);
    }
    json_end_array(&json);
    json_write_count(&json, "unmatched_lines", source->log.unmatched_lines);
    json_end_object(&json);
    return trace_print_json(&json, 0);
}

int trace_command_stats(int argc, char **argv)
{
    bool json = false;
    const struct command_option options[] = {{"json", .flag = &json, .help = "print JSON"}, {0}};
    const struct command_usage usage = {
        .name = "trace stats",
        .operands = "FILE",
        .least = 1,
        .most = 1,
        .description = "Checks a log's clocks, and counts its events, hosts and messages.",
        .options = options,
    };
    struct trace_source source;
    trace_parse(&source, usage, argc, argv);
    int status = COMMAND_FAILED;
    if (trace_open(&source))
        status = json ? print_json(&source) : print_text(&source);
    trace_log_free(&source.log);
    return status;
}
