/* Finds the values that a rule is about, and keeps count of what should be there but is not. */
#ifndef DETECTORS_RULES_SEARCH_H
#define DETECTORS_RULES_SEARCH_H

#include "rule.h"

/* How many values a result names. */
enum { SEARCH_SHOWN = 20 };

struct place {
    char text[256];
};

struct search {
    const struct rule *rule;
    const still_snapshot *snapshot;
    still_result *result;
    void (*visit)(struct search *search, struct value value);
    void *context;

    /* Where the visited value is. */
    const char *process;
    bool doubtful; /* The process has left, and the rule does not say whether it counts. */
    struct children trail[POINTER_STEPS]; /* What each wildcard stands for. */
    struct value state;

    size_t values;
    size_t gaps;
};

/* Visits each value. Every gap gives the result a reason, which only `unknown` keeps. */
void search_run(struct search *search);
/* The pointer to the visited value, with the wildcards filled in. */
struct place search_place(const struct search *search);
/* The value being visited is of no use: "is not a number". */
void search_gap(struct search *search, const char *fault);
/* Reads the value being visited, or notes a gap. */
bool search_number(struct search *search, struct value value, struct number *number);
/* Adds a value to the open array of evidence. */
void search_cite(still_result *result, const char *process, const char *place, struct value value);
/* Says that the verdict hangs on whether departed processes count. */
void search_doubt(struct search *search);

/* In sum.c, each.c and agree.c. */
still_verdict sum_judge(struct search *search);
still_verdict each_judge(struct search *search);
still_verdict agree_judge(struct search *search);

#endif
