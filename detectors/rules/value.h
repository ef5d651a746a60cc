/*
 * JSON values, read in place. cJSON would round every number to a double, and a rule must see the
 * digits. The host hands over valid, compact JSON with one spelling for each string, so nothing
 * here checks syntax, and strings are compared as they are written.
 */
#ifndef DETECTORS_RULES_VALUE_H
#define DETECTORS_RULES_VALUE_H

#include <stdbool.h>
#include <stddef.h>

/* A part of some JSON text. Zeroed, it is absent. */
struct value {
    const char *text;
    size_t length;
};

/* For "%.*s". It cuts a long value short. */
#define VALUE_SHOWN(value) (int)((value).length < 200 ? (value).length : 200), (value).text

/* A walk through an array or an object. Set `parent` alone to start. */
struct children {
    struct value parent;
    struct value child;
    struct value key; /* Without quotes. Absent in an array. */
    size_t index;
};

struct value value_of(const char *text);
bool value_is(struct value value, const char *text);
bool value_starts(struct value value, char first);
/* Neither absent nor null. */
bool value_given(struct value value);
/* What is between the quotes of a string; any other value as it is. */
struct value value_unquoted(struct value value);
int value_compare(struct value left, struct value right);
/* False at the end, and for a parent that is neither an array nor an object. */
bool value_next(struct children *children);
/* An object's member or an array's element, by its key or its index in decimal. */
struct value value_child(struct value parent, struct value name);

#endif
