/* One rule over the processes' `state`, as docs/detectors.md describes it. */
#ifndef DETECTORS_RULES_RULE_H
#define DETECTORS_RULES_RULE_H

#include "number.h"

enum { POINTER_STEPS = 16 };

/* A JSON pointer. An absent step is a wildcard. */
struct pointer {
    char *written;
    char *storage;
    struct value steps[POINTER_STEPS];
    size_t count;
    size_t fixed_from; /* The step after the last wildcard. */
};

enum rule_type { RULE_SUM, RULE_EACH, RULE_AGREE };
enum rule_departed { DEPARTED_DOUBTFUL, DEPARTED_COUNT, DEPARTED_IGNORE };

struct rule {
    enum rule_type type;
    struct pointer pointer;
    struct pointer key; /* `written` is NULL if there is none. */
    bool has_min, has_max;
    struct number min, max;
    char *messages; /* The kind to count in flight, or NULL. */
    char *total;    /* The total whose amounts in flight are added, or NULL. */
    bool nonnegative;
    bool optional;       /* A process need not have the value... */
    bool needs_somebody; /* ...but one of them must. */
    enum rule_departed departed;
};

/* NULL, with a sentence in `error`, if it is not a rule. */
struct rule *rule_read(const char *json, char *error, size_t error_size);
void rule_free(struct rule *rule);
/* Whether a process that has yet to join could mend what looks broken without it. */
bool rule_needs_members(const struct rule *rule);

static inline bool rule_is_below(const struct rule *rule, struct number number)
{
    return rule->has_min && number_compare(number, rule->min) < 0;
}

static inline bool rule_is_above(const struct rule *rule, struct number number)
{
    return rule->has_max && number_compare(number, rule->max) > 0;
}

/* Its settings are one rule, and its state is that `struct rule`. */
extern const still_detector rule_detector;

#endif
