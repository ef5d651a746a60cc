/* Each value within bounds. One value out of them is proof, whatever else is missing. */
#include "search.h"

struct tally {
    size_t broken;
    bool doubted;
};

static void visit(struct search *search, struct value value)
{
    const struct rule *rule = search->rule;
    struct tally *tally = search->context;
    struct number number;
    if (!search_number(search, value, &number))
        return;
    bool below = rule_is_below(rule, number);
    if (!below && !rule_is_above(rule, number))
        return;
    tally->doubted |= search->doubtful;
    if (search->doubtful || tally->broken++ >= SEARCH_SHOWN)
        return;
    struct place place = search_place(search);
    search->result->explain(search->result, "%s has %s = %.*s, which is %s %s", search->process,
                            place.text, VALUE_SHOWN(value), below ? "below" : "above",
                            number_format(below ? rule->min : rule->max).digits);
    search_cite(search->result, search->process, place.text, value);
}

still_verdict each_judge(struct search *search)
{
    still_result *result = search->result;
    const char *pointer = search->rule->pointer.written;
    struct tally tally = {0};
    search->visit = visit;
    search->context = &tally;
    result->begin_array(result, "values");
    search_run(search);
    result->end(result);
    result->count(result, "broken", tally.broken);
    if (tally.broken > SEARCH_SHOWN)
        result->explain(result, "and %zu more", tally.broken - SEARCH_SHOWN);
    if (tally.broken) {
        result->summary(result, "%s is out of bounds", pointer);
        return STILL_FOUND;
    }
    if (tally.doubted)
        search_doubt(search);
    if (tally.doubted || search->gaps)
        return STILL_UNKNOWN;
    result->summary(result, "%s is within bounds (%zu checked)", pointer, search->values);
    return STILL_CLEAR;
}
