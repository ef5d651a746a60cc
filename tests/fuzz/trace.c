/* Logs of ShiViz and GoVector, which may bring their own patterns: read, drawn and written. */
#include <string.h>
#include <unistd.h>

#include "server/json/unicode.h"
#include "server/trace/diagram.h"
#include "server/trace/log.h"
#include "tests/fuzz/harness.h"

static bool read_log(struct trace_log *log, const void *bytes, size_t size, bool partial)
{
    struct trace_error error = {0};
    int descriptor = file_of((struct wire_span){bytes, size});
    bool done = trace_log_read(log, descriptor, &(struct trace_layout){.partial = partial}, &error);
    require(done || error.message[0]);
    close(descriptor);
    return done;
}

static void require_drawn(const struct trace *trace)
{
    struct text_buffer svg = {0};
    struct trace_error error;
    require(trace_draw(&svg, trace, &(struct trace_view){.to = UINT64_MAX}, &error));
    require(utf8_valid(svg.data, svg.length) && !strstr(svg.data, "<script"));
    text_free(&svg);
}

static void require_same_once_written(const struct trace_log *log)
{
    char *text = NULL;
    size_t size = 0;
    FILE *file = open_memstream(&text, &size);
    require(file && trace_log_write(file, log->executions, log->execution_count));
    require(fclose(file) == 0);
    struct trace_log again;
    require(read_log(&again, text, size, false));
    require(again.execution_count == log->execution_count && again.unmatched_lines == 0);
    for (size_t i = 0; i < log->execution_count; i++) {
        const struct trace *before = &log->executions[i], *after = &again.executions[i];
        require(before->event_count == after->event_count);
        require(before->message_count == after->message_count);
        require(before->last_time == after->last_time);
    }
    trace_log_free(&again);
    free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct trace_log log;
    bool whole = read_log(&log, bytes, size, false);
    trace_log_free(&log);
    if (read_log(&log, bytes, size, true)) {
        require_drawn(&log.executions[0]);
        require_same_once_written(&log);
    } else {
        require(!whole);
    }
    trace_log_free(&log);
    return 0;
}
