#include <stdlib.h>

#include "server/cli/trace.h"

enum { CUT_INCONSISTENT = 1 };

static size_t count_crossing(const struct trace *trace, const uint64_t *cut,
                             enum trace_crossing crossing)
{
    size_t count = 0;
    for (size_t i = 0; i < trace->message_count; i++)
        count += trace_crossing(trace, &trace->messages[i], cut) == crossing;
    return count;
}

static int print_text(const struct trace *trace, const uint64_t *cut, bool consistent)
{
    fputs(consistent ? "consistent: " : "inconsistent: ", stdout);
    for (uint32_t host = 0; host < trace->host_count; host++) {
        trace_print_name(trace, host, cut[host]);
        putchar(host + 1 < trace->host_count ? ',' : '\n');
    }
    enum trace_crossing shown = consistent ? TRACE_IN_FLIGHT : TRACE_ORPHAN;
    size_t count = count_crossing(trace, cut, shown);
    if (count > 0)
        printf("%zu %s %s:\n", count, count == 1 ? "message is" : "messages are",
               consistent ? "in flight" : "received inside the cut but sent after it");
    for (size_t i = 0; i < trace->message_count; i++)
        if (trace_crossing(trace, &trace->messages[i], cut) == shown)
            trace_print_message(trace, &trace->messages[i]);
    return consistent ? 0 : CUT_INCONSISTENT;
}

static void write_crossing(struct json_writer *json, const char *key, const struct trace *trace,
                           const uint64_t *cut, enum trace_crossing crossing)
{
    json_begin_array(json, key);
    for (size_t i = 0; i < trace->message_count; i++)
        if (trace_crossing(trace, &trace->messages[i], cut) == crossing)
            trace_json_message(json, trace, &trace->messages[i]);
    json_end_array(json);
}

static int print_json(const struct trace *trace, const uint64_t *cut, bool consistent)
{
    struct json_writer json = {0};
    json_begin_object(&json, NULL);
    json_write_flag(&json, "consistent", consistent);
    json_begin_object(&json, "cut");
    for (size_t host = 0; host < trace->host_count; host++)
        json_write_count(&json, trace->hosts[host].name, cut[host]);
    json_end_object(&json);
    write_crossing(&json, "broken_by", trace, cut, TRACE_ORPHAN);
    write_crossing(&json, "in_flight", trace, cut, TRACE_IN_FLIGHT);
    json_end_object(&json);
    return trace_print_json(&json, consistent ? 0 : CUT_INCONSISTENT);
}

int trace_command_cut(int argc, char **argv)
{
    bool json = false;
    uint64_t time = TRACE_NO_TIME;
    const struct command_option options[] = {
        {"time", "T", "give the cut at this Lamport time", .number = &time},
        {"json", .flag = &json, .help = "print JSON"},
        {0},
    };
    const struct command_usage usage = {
        .name = "trace cut",
        .operands = "FILE [HOST:N]...",
        .least = 1,
        .most = OPERANDS_UNLIMITED,
        .description = "Checks the cut that ends with these events, and shows the messages that\n"
                       "break it or are in flight. A host that is not named has no event in it.",
        .options = options,
        .epilogue = "Exit status: 0 consistent, 1 inconsistent, 2 bad usage or input.",
    };
    struct trace_source source;
    int first = trace_parse(&source, usage, argc, argv);
    if ((first < argc) == (time != TRACE_NO_TIME))
        return command_fail("trace cut needs either events, as HOST:N, or --time");
    const struct trace *trace = trace_open_one(&source);
    const char *const *lists = (const char *const *)argv + first;
    uint64_t *cut = trace ? trace_parse_cut(trace, lists, (size_t)(argc - first), time) : NULL;
    int status = COMMAND_FAILED;
    if (cut) {
        bool consistent = count_crossing(trace, cut, TRACE_ORPHAN) == 0;
        status = json ? print_json(trace, cut, consistent) : print_text(trace, cut, consistent);
    }
    free(cut);
    trace_log_free(&source.log);
    return status;
}
