/* What a result line means to the command: an exit status, and text for people. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "server/json/reader.h"
#include "server/json/unicode.h"
#include "server/judge/judge.h"

/* One detector's part of a line. */
struct shown {
    const char *name;
    still_verdict verdict;
    bool alarm;
    const char *summary;
    const char *explanation;
};

static enum judge_status status_with(enum judge_status status, const char *name,
                                     still_verdict verdict, bool alarm)
{
    if (alarm || status == JUDGE_ALARM)
        return JUDGE_ALARM;
    if (verdict == STILL_UNKNOWN && (!strcmp(name, "deadlock") || !strcmp(name, "totals")))
        return JUDGE_UNKNOWN;
    return status;
}

enum judge_status judgement_status(const struct judgement *judgement)
{
    enum judge_status status = JUDGE_NO_ALARM;
    for (size_t i = 0; i < judgement->result_count; i++) {
        const struct judge_result *result = &judgement->results[i];
        status = status_with(status, result->name, result->verdict, result->alarm);
    }
    return status;
}

enum judge_status judge_status_after(enum judge_status so_far, enum judge_status latest)
{
    if (so_far == JUDGE_BAD_INPUT || latest == JUDGE_BAD_INPUT)
        return JUDGE_BAD_INPUT;
    return so_far == JUDGE_ALARM ? JUDGE_ALARM : latest;
}

static struct shown read_result(struct json_document *document, const cJSON *result)
{
    static const char *const verdicts[] = {"unknown", "clear", "found", NULL};
    const char *reason = json_text(document, json_member(result, "reason"), "");
    return (struct shown){
        .name = result->string,
        .verdict = (still_verdict)json_choice(document, json_require(document, result, "verdict"),
                                              verdicts, STILL_UNKNOWN),
        .alarm = json_flag(document, json_member(result, "alarm"), false),
        .summary = *reason ? reason : json_text(document, json_member(result, "summary"), ""),
        .explanation = json_text(document, json_member(result, "explanation"), ""),
    };
}

static const cJSON *first_result(struct json_document *document)
{
    const cJSON *results =
        json_object(document, json_require(document, json_root(document), "results"));
    return results ? results->child : NULL;
}

static enum judge_status read_status(struct json_document *document)
{
    if (!document)
        return JUDGE_BAD_INPUT;
    enum judge_status status = JUDGE_NO_ALARM;
    for (const cJSON *result = first_result(document); result; result = result->next) {
        struct shown shown = read_result(document, result);
        status = status_with(status, shown.name, shown.verdict, shown.alarm);
    }
    return json_failed(document, NULL) ? JUDGE_BAD_INPUT : status;
}

enum judge_status judge_line_status(const char *line, size_t length)
{
    struct json_error error;
    struct json_document *document = json_parse("result", line, length, 0, &error);
    enum judge_status status = read_status(document);
    json_free(document);
    return status;
}

unsigned judge_color_option(FILE *file)
{
    const char *objection = getenv("NO_COLOR");
    const char *terminal = getenv("TERM");
    bool wanted = !(objection && *objection) && terminal && strcmp(terminal, "dumb") != 0;
    return wanted && isatty(fileno(file)) ? JUDGE_PRINT_COLOR : 0;
}

static void print_verdict(FILE *file, const struct shown *shown, int width, unsigned options)
{
    const char *color = shown->alarm                      ? "\033[1;31m"
                        : shown->verdict == STILL_FOUND   ? "\033[1;36m"
                        : shown->verdict == STILL_UNKNOWN ? "\033[33m"
                                                          : "\033[32m";
    bool colored = options & JUDGE_PRINT_COLOR;
    fprintf(file, "%s%-*s%s", colored ? color : "", width, judge_verdict_name(shown->verdict),
            colored ? "\033[0m" : "");
}

static void print_brief(FILE *file, const struct shown *shown, unsigned options)
{
    terminal_print(file, shown->name);
    fputc(' ', file);
    print_verdict(file, shown, 0, options);
    if (shown->verdict != STILL_CLEAR && *shown->summary) {
        fputs(" (", file);
        terminal_print(file, shown->summary);
        fputc(')', file);
    }
}

static void print_full(FILE *file, const struct shown *shown, unsigned options)
{
    char name[128];
    fprintf(file, "\n  %-12s ", terminal_copy(name, sizeof name, shown->name));
    print_verdict(file, shown, 8, options);
    fputc(' ', file);
    terminal_print(file, shown->summary);
    struct text_buffer safe = {0};
    for (const char *rest = shown->explanation; *rest;) {
        size_t length = strcspn(rest, "\n");
        text_clear(&safe);
        terminal_append(&safe, rest, length);
        fprintf(file, "\n      %s", text_string(&safe));
        rest += length + (rest[length] == '\n');
    }
    text_free(&safe);
}

struct time_text judge_local_time(uint64_t time_ms)
{
    struct time_text result = {"?"};
    time_t seconds = (time_t)(time_ms / 1000);
    struct tm local;
    if (localtime_r(&seconds, &local))
        strftime(result.text, sizeof result.text, "%F %T", &local);
    return result;
}

static void print_heading(FILE *file, struct json_document *document)
{
    const cJSON *root = json_root(document);
    const char *application = json_text(document, json_member(root, "application"), NULL);
    uint64_t time_ms = json_count(document, json_member(root, "time_ms"), 0);
    if (application) {
        terminal_print(file, application);
        fputs(", ", file);
    }
    fprintf(file, "epoch %" PRIu64, json_count(document, json_member(root, "epoch"), 0));
    if (time_ms)
        fprintf(file, ", %s", judge_local_time(time_ms).text);
}

bool judge_print(FILE *file, const char *line, size_t length, unsigned options)
{
    struct json_error error;
    struct json_document *document = json_parse("result", line, length, 0, &error);
    bool valid = read_status(document) != JUDGE_BAD_INPUT;
    if (valid) {
        const char *separator = ": ";
        print_heading(file, document);
        for (const cJSON *result = first_result(document); result; result = result->next) {
            struct shown shown = read_result(document, result);
            if (options & JUDGE_PRINT_BRIEF) {
                fputs(separator, file);
                print_brief(file, &shown, options);
                separator = ", ";
            } else {
                print_full(file, &shown, options);
            }
        }
        fputc('\n', file);
    }
    json_free(document);
    return valid;
}
