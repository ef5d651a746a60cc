#include "server/cli/answer.h"

#include <inttypes.h>
#include <string.h>

#include "server/json/unicode.h"
#include "server/json/writer.h"

const char *answer_text(struct json_document *document, const cJSON *object, const char *key)
{
    return json_text(document, json_require(document, object, key), "");
}

uint64_t answer_count(struct json_document *document, const cJSON *object, const char *key)
{
    return json_count(document, json_require(document, object, key), 0);
}

struct time_text answer_time(struct json_document *document, const cJSON *object, const char *key)
{
    return judge_local_time(answer_count(document, object, key));
}

void answer_print_json(struct json_document *document, const cJSON *value)
{
    struct json_writer writer = {0};
    json_write_value(&writer, NULL, document, value);
    if (writer.text.failed)
        json_fail(document, value, "out of memory");
    else
        puts(text_string(&writer.text));
    text_free(&writer.text);
}

enum judge_status answer_print_result(struct json_document *document, const cJSON *result,
                                      enum result_style style)
{
    struct json_writer writer = {0};
    json_write_value(&writer, NULL, document, result);
    const char *line = text_string(&writer.text);
    enum judge_status status = judge_line_status(line, writer.text.length);
    if (status == JUDGE_BAD_INPUT)
        json_fail(document, result, "expected a result");
    else if (style == RESULT_JSON)
        puts(line);
    else if (style != RESULT_SILENT)
        judge_print(stdout, line, writer.text.length,
                    judge_color_option(stdout) | (style == RESULT_BRIEF ? JUDGE_PRINT_BRIEF : 0));
    text_free(&writer.text);
    return status;
}

void answer_print_incident(struct json_document *document, const cJSON *incident)
{
    struct text_buffer line = {0};
    text_print(
        &line, "incident %" PRIu64 "  %-8s  %s  %s  %s: %s", answer_count(document, incident, "id"),
        answer_text(document, incident, "state"), answer_time(document, incident, "opened_ms").text,
        answer_text(document, incident, "application"), answer_text(document, incident, "detector"),
        answer_text(document, incident, "summary"));
    if (json_member(incident, "silenced_until_ms"))
        text_print(&line, " (silenced until %s)",
                   answer_time(document, incident, "silenced_until_ms").text);
    if (json_member(incident, "acknowledged_ms"))
        text_print(&line, " (acknowledged by %s: %s)",
                   answer_text(document, incident, "acknowledged_by"),
                   answer_text(document, incident, "acknowledged_reason"));
    terminal_print(stdout, text_string(&line));
    putchar('\n');
    text_free(&line);
}

enum judge_status answer_incident_status(struct json_document *document, const cJSON *incident)
{
    if (strcmp(answer_text(document, incident, "state"), "resolved") == 0)
        return JUDGE_NO_ALARM;
    bool alarm = strcmp(answer_text(document, incident, "kind"), "alarm") == 0;
    return alarm ? JUDGE_ALARM : JUDGE_UNKNOWN;
}

enum judge_status answer_worse_status(enum judge_status a, enum judge_status b)
{
    return b == JUDGE_NO_ALARM ? a : judge_status_after(a, b);
}
