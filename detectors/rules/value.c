#include "value.h"

#include <stdio.h>
#include <string.h>

struct value value_of(const char *text)
{
    return (struct value){text, strlen(text)};
}

int value_compare(struct value left, struct value right)
{
    size_t shared = left.length < right.length ? left.length : right.length;
    int order = shared ? memcmp(left.text, right.text, shared) : 0;
    return order ? order : (left.length > right.length) - (left.length < right.length);
}

bool value_is(struct value value, const char *text)
{
    return value_compare(value, value_of(text)) == 0;
}

bool value_starts(struct value value, char first)
{
    return value.length > 0 && value.text[0] == first;
}

bool value_given(struct value value)
{
    return value.length > 0 && !value_is(value, "null");
}

struct value value_unquoted(struct value value)
{
    return value_starts(value, '"') ? (struct value){value.text + 1, value.length - 2} : value;
}

/* The value or key that starts at `start`. */
static struct value take(const char *start, const char *end)
{
    const char *at = start;
    size_t depth = 0;
    for (bool quoted = false; at < end; at++) {
        if (quoted && *at == '\\')
            at++;
        else if (*at == '"')
            quoted = !quoted;
        else if (quoted)
            continue;
        else if (*at == '[' || *at == '{')
            depth++;
        else if (*at == ']' || *at == '}')
            depth--;
        else if (depth == 0 && (*at == ',' || *at == ':'))
            break;
    }
    return (struct value){start, (size_t)(at - start)};
}

bool value_next(struct children *children)
{
    struct value parent = children->parent, last = children->child;
    bool object = value_starts(parent, '{');
    if (!object && !value_starts(parent, '['))
        return false;
    const char *end = parent.text + parent.length - 1;
    const char *at = last.text ? last.text + last.length + 1 : parent.text + 1;
    if (at >= end)
        return false;
    if (object) {
        struct value key = take(at, end);
        children->key = value_unquoted(key);
        at += key.length + 1;
    }
    children->index += last.text != NULL;
    children->child = take(at, end);
    return true;
}

struct value value_child(struct value parent, struct value name)
{
    for (struct children children = {.parent = parent}; value_next(&children);) {
        char index[24];
        if (!children.key.text)
            snprintf(index, sizeof index, "%zu", children.index);
        if (value_compare(children.key.text ? children.key : value_of(index), name) == 0)
            return children.child;
    }
    return (struct value){0};
}
