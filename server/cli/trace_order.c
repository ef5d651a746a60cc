#include "server/cli/trace.h"
#include "server/core/array.h"

static const struct {
    const char *word, *phrase;
} relations[] = {
    [STILL_SAME] = {"same", " is the same event as "},
    [STILL_BEFORE] = {"before", " happened before "},
    [STILL_AFTER] = {"after", " happened after "},
    [STILL_CONCURRENT] = {"concurrent", " is concurrent with "},
};

struct answer {
    uint32_t first, second;
    still_order order;
    struct trace_message *chain; /* From the effect back to the cause. */
    size_t length;
};

static bool find_chain(const struct trace *trace, struct answer *answer)
{
    if (answer->order != STILL_BEFORE && answer->order != STILL_AFTER)
        return true;
    uint32_t cause = answer->order == STILL_BEFORE ? answer->first : answer->second;
    uint32_t effect = answer->order == STILL_BEFORE ? answer->second : answer->first;
    for (const struct trace_message *message; (message = trace_heard_by(trace, cause, effect));) {
        struct trace_message *link = ARRAY_APPEND(answer->chain, answer->length);
        if (!link)
            return false;
        *link = *message;
        effect = message->send;
    }
    return true;
}

static int print_text(const struct trace *trace, const struct answer *answer)
{
    const struct trace_event *first = &trace->events[answer->first];
    const struct trace_event *second = &trace->events[answer->second];
    trace_print_name(trace, first->host, first->number);
    fputs(relations[answer->order].phrase, stdout);
    trace_print_name(trace, second->host, second->number);
    putchar('\n');
    trace_print_event(trace, "  ", answer->first);
    if (answer->order != STILL_SAME)
        trace_print_event(trace, "  ", answer->second);
    if (answer->length > 0)
        printf("through %zu message%s:\n", answer->length, answer->length == 1 ? "" : "s");
    for (size_t i = answer->length; i-- > 0;)
        trace_print_message(trace, &answer->chain[i]);
    return 0;
}

static int print_json(const struct trace *trace, const struct answer *answer)
{
    struct json_writer json = {0};
    json_begin_object(&json, NULL);
    json_write_text(&json, "order", relations[answer->order].word);
    trace_json_event(&json, "first", trace, answer->first);
    trace_json_event(&json, "second", trace, answer->second);
    json_begin_array(&json, "chain");
    for (size_t i = answer->length; i-- > 0;)
        trace_json_message(&json, trace, &answer->chain[i]);
    json_end_array(&json);
    json_end_object(&json);
    return trace_print_json(&json, 0);
}

static int relate(const struct trace *trace, char **names, bool json)
{
    struct answer answer = {.first = trace_parse_event(trace, names[0]),
                            .second = trace_parse_event(trace, names[1])};
    if (answer.first == TRACE_NONE || answer.second == TRACE_NONE)
        return COMMAND_FAILED;
    answer.order = trace_compare(trace, answer.first, answer.second);
    int status = !find_chain(trace, &answer) ? command_fail("out of memory")
                 : json                      ? print_json(trace, &answer)
                                             : print_text(trace, &answer);
    free(answer.chain);
    return status;
}

int trace_command_order(int argc, char **argv)
{
    bool json = false;
    const struct command_option options[] = {{"json", .flag = &json, .help = "print JSON"}, {0}};
    const struct command_usage usage = {
        .name = "trace order",
        .operands = "FILE HOST:N HOST:N",
        .least = 3,
        .most = 3,
        .description = "Says whether the first event is before, after or concurrent with the\n"
                       "second, and shows a chain of messages from the cause to the effect.",
        .options = options,
    };
    struct trace_source source;
    int first = trace_parse(&source, usage, argc, argv);
    const struct trace *trace = trace_open_one(&source);
    int status = trace ? relate(trace, argv + first, json) : COMMAND_FAILED;
    trace_log_free(&source.log);
    return status;
}
