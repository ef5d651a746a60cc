#include "server/trace/pattern.h"

#include <stdlib.h>
#include <time.h>

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

#include "server/trace/limits.h"

/* PCRE2 bounds the work at each starting place, but not their sum, which a long line can make
 * quadratic. So places are tried a window at a time, with looks at the processor time between. */
enum { WINDOW_BYTES = 512, SEARCHES_A_LOOK = 16, FIRST_STACK_BYTES = 32768 };
static const double seconds_a_byte = 1e-6;

struct pattern {
    pcre2_code *code;
    pcre2_match_data *match;
    pcre2_match_context *context;
    pcre2_jit_stack *stack;
    PCRE2_SPTR names;
    uint32_t name_count, name_size;
    const char *text; /* Of the latest match. */
    unsigned searches;
    double deadline; /* In processor time, or 0 until it is first looked at. */
    size_t passed;   /* Bytes that searches have moved past. Each earns more time. */
};

static pcre2_code *compile(struct stretch source, int *code, size_t *offset)
{
    pcre2_compile_context *context = pcre2_compile_context_create(NULL);
    if (!context)
        return NULL;
    pcre2_set_newline(context, PCRE2_NEWLINE_LF);
    uint32_t javascript = PCRE2_ALT_BSUX | PCRE2_ALLOW_EMPTY_CLASS | PCRE2_MATCH_UNSET_BACKREF;
    pcre2_code *compiled = pcre2_compile((PCRE2_SPTR)source.start, stretch_length(source),
                                         javascript | PCRE2_MULTILINE | PCRE2_UTF |
                                             PCRE2_NEVER_BACKSLASH_C | PCRE2_USE_OFFSET_LIMIT,
                                         code, offset, context);
    pcre2_compile_context_free(context);
    return compiled;
}

struct pattern *pattern_compile(struct stretch source, const char *what, size_t line,
                                struct trace_error *error)
{
    int code = PCRE2_ERROR_NOMEMORY;
    size_t offset = 0;
    struct pattern *pattern = calloc(1, sizeof *pattern);
    if (!pattern || !(pattern->code = compile(source, &code, &offset)))
        goto failed;
    code = PCRE2_ERROR_NOMEMORY;
    pattern->match = pcre2_match_data_create_from_pattern(pattern->code, NULL);
    pattern->context = pcre2_match_context_create(NULL);
    if (!pattern->match || !pattern->context)
        goto failed;
    pcre2_set_heap_limit(pattern->context, LIMIT_TRACE_PATTERN_BYTES / 1024);
    /* Where the system forbids generated code, PCRE2 interprets. */
    if (pcre2_jit_compile(pattern->code, PCRE2_JIT_COMPLETE) == 0) {
        pattern->stack = pcre2_jit_stack_create(FIRST_STACK_BYTES, LIMIT_TRACE_PATTERN_BYTES, NULL);
        pcre2_jit_stack_assign(pattern->context, NULL, pattern->stack);
    }
    pcre2_pattern_info(pattern->code, PCRE2_INFO_NAMETABLE, &pattern->names);
    pcre2_pattern_info(pattern->code, PCRE2_INFO_NAMECOUNT, &pattern->name_count);
    pcre2_pattern_info(pattern->code, PCRE2_INFO_NAMEENTRYSIZE, &pattern->name_size);
    return pattern;
failed:
    pattern_free(pattern);
    PCRE2_UCHAR cause[256];
    pcre2_get_error_message(code, cause, sizeof cause);
    trace_refuse(error, line, "cannot use %s: %s, at its byte %zu", what, (char *)cause, offset);
    return NULL;
}

void pattern_free(struct pattern *pattern)
{
    if (!pattern)
        return;
    pcre2_jit_stack_free(pattern->stack);
    pcre2_match_context_free(pattern->context);
    pcre2_match_data_free(pattern->match);
    pcre2_code_free(pattern->code);
    free(pattern);
}

static bool is_late(struct pattern *pattern)
{
    struct timespec used;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
    double now = (double)used.tv_sec + (double)used.tv_nsec / 1e9;
    if (pattern->deadline == 0)
        pattern->deadline = now + LIMIT_TRACE_SEARCH_SECONDS;
    return now > pattern->deadline + (double)pattern->passed * seconds_a_byte;
}

/* Tries the starting places from `first` to `last`. */
static int search(struct pattern *pattern, struct stretch text, size_t first, size_t last)
{
    pattern->text = text.start;
    pcre2_set_offset_limit(pattern->context, last);
    return pcre2_match(pattern->code, (PCRE2_SPTR)text.start, stretch_length(text), first,
                       PCRE2_NO_UTF_CHECK | PCRE2_NOTEMPTY, pattern->match, pattern->context);
}

int pattern_find(struct pattern *pattern, struct stretch text, const char *from,
                 struct stretch *match)
{
    size_t length = stretch_length(text);
    for (size_t first = (size_t)(from - text.start), last; first < length; first = last) {
        last = length - first > WINDOW_BYTES ? first + WINDOW_BYTES : length;
        while (last < length && (text.start[last] & 0xc0) == 0x80)
            last++;
        bool look = text.start + first != from || pattern->searches++ % SEARCHES_A_LOOK == 0;
        int outcome =
            look && is_late(pattern) ? PCRE2_ERROR_MATCHLIMIT : search(pattern, text, first, last);
        const size_t *found = pcre2_get_ovector_pointer(pattern->match);
        if (outcome > 0 && found[0] >= first && found[1] > found[0]) {
            *match = (struct stretch){text.start + found[0], text.start + found[1]};
            pattern->passed += found[1] - first;
            return 1;
        }
        if (outcome != PCRE2_ERROR_NOMATCH) {
            *match = (struct stretch){text.start + first, text.start + first};
            return -1;
        }
        pattern->passed += last - first;
    }
    return 0;
}

bool pattern_matches_start(struct pattern *pattern, struct stretch text)
{
    return search(pattern, text, 0, 0) > 0;
}

uint32_t pattern_group(const struct pattern *pattern, const char *name)
{
    int group = pcre2_substring_number_from_name(pattern->code, (PCRE2_SPTR)name);
    return group > 0 ? (uint32_t)group : 0;
}

const char *pattern_name(const struct pattern *pattern, uint32_t index, uint32_t *group)
{
    if (index >= pattern->name_count)
        return NULL;
    PCRE2_SPTR row = pattern->names + (size_t)index * pattern->name_size;
    *group = (uint32_t)row[0] << 8 | row[1];
    return (const char *)row + 2;
}

struct stretch pattern_capture(const struct pattern *pattern, uint32_t group)
{
    const size_t *found = pcre2_get_ovector_pointer(pattern->match);
    size_t start = found[2 * (size_t)group], end = found[2 * (size_t)group + 1];
    if (group == 0 || start == PCRE2_UNSET || end < start)
        start = end = found[0];
    return (struct stretch){pattern->text + start, pattern->text + end};
}
