#include "rule.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct reading {
    struct value object;
    char *error;
    size_t error_size;
};

static const char *const type_names[] = {"sum", "each", "agree"};
static const char *const keys_by_type[] = {
    "sum, min, max, messages, total, nonnegative, optional, departed",
    "each, min, max, optional, departed", "agree, key, optional, departed"};

STILL_PRINTF static bool refuse(struct reading *reading, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reading->error, reading->error_size, format, arguments);
    va_end(arguments);
    return false;
}

static struct value member(const struct reading *reading, const char *key)
{
    struct value value = value_child(reading->object, value_of(key));
    return value_given(value) ? value : (struct value){0};
}

static bool is_listed(const char *list, struct value key)
{
    for (; *list; list += strspn(list, ", ")) {
        struct value word = {list, strcspn(list, ",")};
        if (value_compare(word, key) == 0)
            return true;
        list += word.length;
    }
    return false;
}

static bool read_type(struct reading *reading, struct rule *rule)
{
    size_t count = 0;
    for (enum rule_type type = RULE_SUM; type <= RULE_AGREE; type++)
        if (member(reading, type_names[type]).text) {
            rule->type = type;
            count++;
        }
    if (count != 1)
        return refuse(reading, "a rule is an object with one of \"sum\", \"each\" and \"agree\"");
    for (struct children children = {.parent = reading->object}; value_next(&children);)
        if (!is_listed(keys_by_type[rule->type], children.key))
            return refuse(reading, "unknown key \"%.*s\"; this rule takes %s",
                          VALUE_SHOWN(children.key), keys_by_type[rule->type]);
    return true;
}

/* Undoes ~0, ~1 and ~2 in place. */
static bool unescape_step(char *text, struct value *step)
{
    size_t length = 0;
    for (size_t i = 0; i < step->length; i++) {
        char next = text[i];
        if (next == '~') {
            if (text[++i] < '0' || text[i] > '2')
                return false;
            next = "~/*"[text[i] - '0'];
        }
        text[length++] = next;
    }
    step->length = length;
    return true;
}

static bool read_pointer(struct reading *reading, const char *key, struct pointer *pointer)
{
    struct value given = member(reading, key), text = value_unquoted(given);
    if (!given.text)
        return true;
    if (!value_starts(given, '"') || (text.length && !value_starts(text, '/')))
        return refuse(reading, "\"%s\" must be a JSON pointer, such as \"/accounts/*/balance\"",
                      key);
    pointer->written = text.length ? strndup(text.text, text.length) : strdup("the state");
    pointer->storage = strndup(text.text, text.length);
    if (!pointer->written || !pointer->storage)
        return refuse(reading, "out of memory");
    for (char *at = pointer->storage; *at;) {
        if (pointer->count == POINTER_STEPS)
            return refuse(reading, "\"%s\" has more than %d steps", key, POINTER_STEPS);
        char *start = at + 1;
        struct value step = {start, strcspn(start, "/")};
        at = start + step.length;
        if (value_is(step, "*"))
            pointer->fixed_from = pointer->count + 1;
        else if (unescape_step(start, &step))
            pointer->steps[pointer->count] = step;
        else
            return refuse(reading, "in \"%s\", write ~0 for ~, ~1 for / and ~2 for *", key);
        pointer->count++;
    }
    return true;
}

static bool read_bound(struct reading *reading, const char *key, bool *has, struct number *bound)
{
    struct value given = member(reading, key);
    *has = given.text != NULL;
    return !*has || number_read(given, bound) ||
           refuse(reading, "\"%s\" must be a number of at most 128 bits and 18 decimal places",
                  key);
}

static bool read_flag(struct reading *reading, const char *key, bool *flag)
{
    struct value given = member(reading, key);
    if (!given.text)
        return true;
    *flag = value_is(given, "true");
    return *flag || value_is(given, "false") ||
           refuse(reading, "\"%s\" must be true or false", key);
}

static bool read_name(struct reading *reading, const char *key, char **name)
{
    struct value given = member(reading, key), text = value_unquoted(given);
    if (!given.text)
        return true;
    if (!value_starts(given, '"') || text.length == 0)
        return refuse(reading, "\"%s\" must be a name", key);
    char *end = *name = calloc(text.length + 1, 1);
    if (!end)
        return refuse(reading, "out of memory");
    for (size_t i = 0; i < text.length; i++) {
        if (text.text[i] == '\\' && !strchr("\\\"", text.text[++i]))
            return refuse(reading, "\"%s\" cannot hold a control character", key);
        *end++ = text.text[i];
    }
    return true;
}

static bool read_departed(struct reading *reading, struct rule *rule)
{
    struct value given = member(reading, "departed");
    if (value_is(given, "\"count\""))
        rule->departed = DEPARTED_COUNT;
    else if (value_is(given, "\"ignore\""))
        rule->departed = DEPARTED_IGNORE;
    else if (given.text)
        return refuse(reading, "\"departed\" must be \"count\" or \"ignore\"");
    return true;
}

static bool check(struct reading *reading, const struct rule *rule)
{
    if (rule->type != RULE_AGREE && !rule->has_min && !rule->has_max)
        return refuse(reading, "\"%s\" needs \"min\", \"max\" or both", type_names[rule->type]);
    if (rule->has_min && rule_is_above(rule, rule->min))
        return refuse(reading, "\"min\" is above \"max\"");
    if (rule->messages && rule->total)
        return refuse(reading, "count either \"messages\" or a \"total\" in flight, not both");
    for (size_t i = 0; i < rule->key.fixed_from; i++) {
        struct value ours = rule->key.steps[i], theirs = rule->pointer.steps[i];
        if (i >= rule->pointer.count || !ours.text != !theirs.text || value_compare(ours, theirs))
            return refuse(reading, "up to its last *, \"key\" must be the same as \"agree\"");
    }
    return true;
}

static bool read_keys(struct reading *reading, struct rule *rule)
{
    if (!read_type(reading, rule))
        return false;
    rule->optional = rule->type == RULE_AGREE;
    rule->needs_somebody = rule->optional && !member(reading, "optional").text;
    return read_pointer(reading, type_names[rule->type], &rule->pointer) &&
           read_pointer(reading, "key", &rule->key) &&
           read_bound(reading, "min", &rule->has_min, &rule->min) &&
           read_bound(reading, "max", &rule->has_max, &rule->max) &&
           read_name(reading, "messages", &rule->messages) &&
           read_name(reading, "total", &rule->total) &&
           read_flag(reading, "nonnegative", &rule->nonnegative) &&
           read_flag(reading, "optional", &rule->optional) && read_departed(reading, rule);
}

struct rule *rule_read(const char *json, char *error, size_t error_size)
{
    struct reading reading = {value_of(json), error, error_size};
    struct rule *rule = calloc(1, sizeof *rule);
    if (!rule)
        snprintf(error, error_size, "out of memory");
    else if (read_keys(&reading, rule) && check(&reading, rule))
        return rule;
    rule_free(rule);
    return NULL;
}

void rule_free(struct rule *rule)
{
    if (!rule)
        return;
    free(rule->total);
    free(rule->messages);
    free(rule->key.storage);
    free(rule->key.written);
    free(rule->pointer.storage);
    free(rule->pointer.written);
    free(rule);
}

bool rule_needs_members(const struct rule *rule)
{
    return rule->type == RULE_SUM && (rule->has_min || !rule->nonnegative);
}
