#include "server/trace/log_clock.h"

#include <ctype.h>

#include "server/core/array.h"
#include "server/json/reader.h"

static void skip_space(struct stretch *rest)
{
    while (rest->start < rest->end && isspace((unsigned char)*rest->start))
        rest->start++;
}

static bool take(struct stretch *rest, char wanted)
{
    skip_space(rest);
    if (rest->start == rest->end || *rest->start != wanted)
        return false;
    rest->start++;
    return true;
}

static bool take_name(struct stretch *rest, struct stretch *name)
{
    if (!take(rest, '"'))
        return false;
    name->start = rest->start;
    while (rest->start < rest->end && *rest->start != '"')
        rest->start += *rest->start == '\\' && stretch_length(*rest) > 1 ? 2 : 1;
    name->end = rest->start;
    return take(rest, '"') && name->end > name->start;
}

static bool take_number(struct stretch *rest, uint64_t *number)
{
    skip_space(rest);
    const char *first = rest->start;
    for (*number = 0; rest->start < rest->end && isdigit((unsigned char)*rest->start);)
        if (__builtin_mul_overflow(*number, 10, number) ||
            __builtin_add_overflow(*number, *rest->start++ - '0', number))
            return false;
    return rest->start > first && (rest->start == rest->end || !strchr(".eE", *rest->start));
}

/* GoVector does not escape names, so one that is not a JSON string is taken as it stands. */
static uint32_t add_host(struct trace *trace, struct stretch name)
{
    size_t length = stretch_length(name);
    if (!memchr(name.start, '\\', length) ||
        trace_find_host(trace, name.start, length) != TRACE_NONE)
        return trace_add_host(trace, name.start, length);
    struct json_error error;
    struct json_document *quoted = json_parse("name", name.start - 1, length + 2, 0, &error);
    const char *plain = quoted ? cJSON_GetStringValue(json_root(quoted)) : NULL;
    uint32_t host = plain && *plain ? trace_add_host(trace, plain, strlen(plain))
                                    : trace_add_host(trace, name.start, length);
    json_free(quoted);
    return host;
}

static struct stretch unescape(struct text_buffer *out, struct stretch text)
{
    text_clear(out);
    for (const char *at = text.start; at < text.end; at++) {
        if (*at == '\\' && at + 1 < text.end && (at[1] == '"' || at[1] == '\\'))
            at++;
        text_append(out, at, 1);
    }
    return (struct stretch){text_string(out), text_string(out) + out->length};
}

static const char *take_entries(struct log_clock *clock, struct trace *trace, struct stretch *rest)
{
    do {
        struct stretch name;
        uint64_t number;
        if (!take_name(rest, &name) || !take(rest, ':'))
            return "expected a host's name in double quotes, and a colon";
        if (!take_number(rest, &number))
            return "an entry must be a whole number, from 0 to below 2^64";
        if (number == 0)
            continue;
        if (clock->count == clock->room && !ARRAY_APPEND(clock->entries, clock->room))
            return "out of memory";
        clock->entries[clock->count++] = (struct trace_entry){add_host(trace, name), number};
    } while (take(rest, ','));
    return take(rest, '}') ? NULL : "expected a comma or }";
}

const char *log_clock_read(struct log_clock *clock, struct trace *trace, struct stretch text)
{
    clock->count = 0;
    bool quoted = take(&text, '"');
    if (!take(&text, '{'))
        return "expected a JSON object, such as {\"paris\":1}";
    struct stretch ahead = text;
    if (take(&ahead, '\\'))
        text = unescape(&clock->unescaped, text);
    if (clock->unescaped.failed)
        return "out of memory";
    const char *fault = take(&text, '}') ? NULL : take_entries(clock, trace, &text);
    if (fault)
        return fault;
    if (quoted)
        take(&text, '"');
    skip_space(&text);
    return text.start == text.end ? NULL : "text follows its }";
}

void log_clock_free(struct log_clock *clock)
{
    text_free(&clock->unescaped);
    free(clock->entries);
}
