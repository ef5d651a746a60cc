#include "server/judge/collector.h"

#include <string.h>

#include "server/json/unicode.h"
#include "server/judge/judge.h"

static struct collector *collector_of(still_result *result)
{
    return (struct collector *)result;
}

__attribute__((format(printf, 4, 0))) static void add_words(struct collector *collector,
                                                            struct text_buffer *text,
                                                            const char *separator,
                                                            const char *format, va_list arguments)
{
    text_clear(&collector->scratch);
    text_vprint(&collector->scratch, format, arguments);
    text->failed |= collector->scratch.failed;
    if (text->length > 0)
        text_append(text, separator, strlen(separator));
    terminal_append(text, collector->scratch.data, collector->scratch.length);
}

STILL_PRINTF static void on_summary(still_result *result, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_clear(&collector_of(result)->summary);
    add_words(collector_of(result), &collector_of(result)->summary, "", format, arguments);
    va_end(arguments);
}

STILL_PRINTF static void on_reason(still_result *result, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_words(collector_of(result), &collector_of(result)->reason, "; ", format, arguments);
    va_end(arguments);
}

STILL_PRINTF static void on_explain(still_result *result, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_words(collector_of(result), &collector_of(result)->explanation, "\n", format, arguments);
    va_end(arguments);
}

static void on_confirm(still_result *result)
{
    collector_of(result)->confirming = true;
}

static bool is_reserved(const char *key)
{
    static const char *const reserved[] = {"verdict", "alarm",       "summary",
                                           "reason",  "explanation", "confirming"};
    for (size_t i = 0; i < sizeof reserved / sizeof *reserved; i++)
        if (!strcmp(key, reserved[i]))
            return true;
    return false;
}

/* Whether a value with this key may come next. */
static bool admit(struct collector *collector, const char *key)
{
    if (collector->fault)
        return false;
    if (collector->in_array[collector->depth] && key)
        collector->fault = "an element of an array has a key";
    else if (!collector->in_array[collector->depth] && !key)
        collector->fault = "a member of an object has no key";
    else if (collector->depth == 0 && key && is_reserved(key))
        collector->fault = "it uses a key that is the host's";
    return !collector->fault;
}

static bool descend(struct collector *collector, const char *key, bool array)
{
    if (collector->depth == EVIDENCE_DEPTH_LIMIT)
        collector->fault = "it is nested too deeply";
    if (!admit(collector, key))
        return false;
    collector->in_array[++collector->depth] = array;
    return true;
}

static void on_begin_object(still_result *result, const char *key)
{
    if (descend(collector_of(result), key, false))
        json_begin_object(&collector_of(result)->evidence, key);
}

static void on_begin_array(still_result *result, const char *key)
{
    if (descend(collector_of(result), key, true))
        json_begin_array(&collector_of(result)->evidence, key);
}

static void on_end(still_result *result)
{
    struct collector *collector = collector_of(result);
    if (collector->fault)
        return;
    if (collector->depth == 0)
        collector->fault = "it ends more than it began";
    else if (collector->in_array[collector->depth--])
        json_end_array(&collector->evidence);
    else
        json_end_object(&collector->evidence);
}

static void on_text(still_result *result, const char *key, const char *text)
{
    if (admit(collector_of(result), key))
        json_write_text(&collector_of(result)->evidence, key, text);
}

static void on_count(still_result *result, const char *key, uint64_t count)
{
    if (admit(collector_of(result), key))
        json_write_count(&collector_of(result)->evidence, key, count);
}

static void on_amount(still_result *result, const char *key, still_amount amount)
{
    if (admit(collector_of(result), key))
        json_write_amount(&collector_of(result)->evidence, key, amount);
}

static void on_flag(still_result *result, const char *key, bool flag)
{
    if (admit(collector_of(result), key))
        json_write_flag(&collector_of(result)->evidence, key, flag);
}

void collector_add_member(still_result *result, const struct json_document *document,
                          const cJSON *member)
{
    if (!is_reserved(member->string) && admit(collector_of(result), member->string))
        json_write_value(&collector_of(result)->evidence, member->string, document, member);
}

void collector_start(struct collector *collector)
{
    *collector = (struct collector){.result = {.version = STILL_DETECTOR_VERSION,
                                               .summary = on_summary,
                                               .reason = on_reason,
                                               .explain = on_explain,
                                               .confirm = on_confirm,
                                               .begin_object = on_begin_object,
                                               .begin_array = on_begin_array,
                                               .end = on_end,
                                               .text = on_text,
                                               .count = on_count,
                                               .amount = on_amount,
                                               .flag = on_flag}};
}

static still_verdict discard(struct collector *collector, const char *reason, const char *detail)
{
    collector_free(collector);
    collector_start(collector);
    text_print(&collector->reason, "%s%s", reason, detail);
    return STILL_UNKNOWN;
}

still_verdict collector_finish(struct collector *collector, still_verdict verdict)
{
    if (!collector->fault && collector->depth > 0)
        collector->fault = "an array or object is not ended";
    if (collector->fault)
        verdict = discard(collector, "the detector's evidence is malformed: ", collector->fault);
    else if (collector->summary.failed || collector->reason.failed ||
             collector->explanation.failed || collector->evidence.text.failed)
        verdict = discard(collector, "the detector's result does not fit in memory", "");
    else if (verdict != STILL_UNKNOWN && verdict != STILL_CLEAR && verdict != STILL_FOUND)
        verdict = discard(collector, "the detector gave no valid verdict", "");

    if (verdict != STILL_UNKNOWN) {
        text_clear(&collector->reason);
        collector->confirming = false;
    } else if (collector->reason.length == 0) {
        text_print(&collector->reason, "the detector gave no reason");
    }
    if (collector->summary.length == 0)
        text_print(&collector->summary, "%s",
                   verdict == STILL_UNKNOWN ? text_string(&collector->reason)
                                            : judge_verdict_name(verdict));
    return verdict;
}

void collector_free(struct collector *collector)
{
    text_free(&collector->evidence.text);
    text_free(&collector->scratch);
    text_free(&collector->explanation);
    text_free(&collector->reason);
    text_free(&collector->summary);
}
