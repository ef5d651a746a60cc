#include "search.h"

static bool open_rule(const char *settings, void **state, char *error, size_t error_size)
{
    *state = rule_read(settings, error, error_size);
    return *state != NULL;
}

static still_verdict run(void *state, const still_snapshot *snapshot, still_result *result)
{
    struct search search = {.rule = state, .snapshot = snapshot, .result = result};
    return search.rule->type == RULE_SUM    ? sum_judge(&search)
           : search.rule->type == RULE_EACH ? each_judge(&search)
                                            : agree_judge(&search);
}

static void close_rule(void *state)
{
    rule_free(state);
}

const still_detector rule_detector = {
    STILL_DETECTOR_VERSION, "rule", true, open_rule, run, close_rule};
