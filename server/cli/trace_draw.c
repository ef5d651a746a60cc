#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "server/cli/trace.h"
#include "server/trace/diagram.h"

struct request {
    const char *output, *cut, *past;
    uint64_t time, from, to;
};

static int save(const char *path, const struct text_buffer *svg)
{
    if (strcmp(path, "-") == 0) {
        fputs(svg->data, stdout);
        return 0;
    }
    FILE *file = fopen(path, "we");
    bool written = file && fputs(svg->data, file) >= 0;
    if ((file && fclose(file) != 0) || !written)
        return command_fail("cannot write %s: %s", path, strerror(errno));
    return 0;
}

static uint64_t *parse_past(const struct trace *trace, const char *name)
{
    uint32_t event = trace_parse_event(trace, name);
    if (event == TRACE_NONE)
        return NULL;
    uint64_t *past = calloc(trace->host_count, sizeof *past);
    if (past)
        trace_cut_of_past(trace, event, past);
    else
        command_fail("out of memory");
    return past;
}

static int draw(const struct trace *trace, const struct request *request)
{
    int status = COMMAND_FAILED;
    uint64_t *cut = NULL, *past = NULL;
    struct text_buffer svg = {0};
    if ((request->cut || request->time != TRACE_NO_TIME) &&
        !(cut = trace_parse_cut(trace, &request->cut, request->cut ? 1 : 0, request->time)))
        goto done;
    if (request->past && !(past = parse_past(trace, request->past)))
        goto done;
    struct trace_error error;
    struct trace_view view = {.from = request->from, .to = request->to, .cut = cut, .past = past};
    status = trace_draw(&svg, trace, &view, &error) ? save(request->output, &svg)
                                                    : command_fail("%s", error.message);
done:
    text_free(&svg);
    free(past);
    free(cut);
    return status;
}

int trace_command_draw(int argc, char **argv)
{
    struct request request = {.output = "-", .time = TRACE_NO_TIME, .to = UINT64_MAX};
    const struct command_option options[] = {
        {"output", "FILE", "where to write it (default: standard output)", .text = &request.output},
        {"cut", "HOST:N,...", "show this cut, and the messages that cross it",
         .text = &request.cut},
        {"time", "T", "the same for the cut at this Lamport time", .number = &request.time},
        {"past", "HOST:N", "fade all but this event and its causes", .text = &request.past},
        {"from", "T", "leave out events before this Lamport time", .number = &request.from},
        {"to", "T", "leave out events after this one", .number = &request.to},
        {0},
    };
    const struct command_usage usage = {
        .name = "trace draw",
        .operands = "FILE",
        .least = 1,
        .most = 1,
        .description = "Writes a space-time diagram as SVG: a line a host, and a row an event.",
        .options = options,
    };
    struct trace_source source;
    trace_parse(&source, usage, argc, argv);
    if (request.cut && request.time != TRACE_NO_TIME)
        return command_fail("give --cut or --time, not both");
    const struct trace *trace = trace_open_one(&source);
    int status = trace ? draw(trace, &request) : COMMAND_FAILED;
    trace_log_free(&source.log);
    return status;
}
