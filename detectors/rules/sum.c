/* A sum within bounds. What is uncertain widens the sum to a range, and the rule is broken only if
 * all of that range is out of bounds. */
#include <string.h>

#include "search.h"
#include "support/phrase.h"

struct tally {
    struct number held;
    struct number in_flight;
    struct number departed_below, departed_above;
    still_amount unread; /* Messages that may be of the kind. */
    bool negative;
    size_t terms;
    struct phrase account; /* Lines for the explanation. */
};

static void visit(struct search *search, struct value value)
{
    struct tally *tally = search->context;
    struct number number;
    if (!search_number(search, value, &number) || number_sign(number) == 0)
        return;
    bool negative = number_sign(number) < 0;
    struct number *part = !search->doubtful ? &tally->held
                          : negative        ? &tally->departed_below
                                            : &tally->departed_above;
    *part = number_plus(*part, number);
    tally->negative |= negative;
    if (tally->terms++ >= SEARCH_SHOWN)
        return;
    struct place place = search_place(search);
    phrase_add(&tally->account, "%s%s has %s = %.*s\n", search->process,
               search->doubtful ? ", which has left," : "", place.text, VALUE_SHOWN(value));
    search_cite(search->result, search->process, place.text, value);
}

static struct number amount_in(const struct search *search, const still_named_amount *amounts,
                               still_range range)
{
    struct number sum = {0};
    STILL_EACH (i, range)
        if (!strcmp(still_text(search->snapshot, amounts[i].name), search->rule->total))
            sum = number_plus(sum, number_of(amounts[i].amount));
    return sum;
}

static struct number pending_amount(const struct search *search,
                                    const still_snapshot_channel *channel)
{
    const still_snapshot *snapshot = search->snapshot;
    struct number sum = amount_in(search, snapshot->unread_amounts, channel->unread_amounts);
    STILL_EACH (i, channel->messages)
        sum = number_plus(
            sum, amount_in(search, snapshot->message_amounts, snapshot->messages[i].amounts));
    return sum;
}

static struct number pending_messages(const struct search *search,
                                      const still_snapshot_channel *channel, struct tally *tally)
{
    const still_snapshot *snapshot = search->snapshot;
    still_amount count = 0, unsorted = channel->unread;
    STILL_EACH (i, channel->messages)
        count += !strcmp(still_text(snapshot, snapshot->messages[i].kind), search->rule->messages);
    STILL_EACH (i, channel->unread_kinds) {
        const still_named_count *kind = &snapshot->unread_kinds[i];
        unsorted -= kind->count;
        if (!strcmp(still_text(snapshot, kind->name), search->rule->messages))
            count += kind->count;
    }
    tally->unread += unsorted > 0 ? unsorted : 0;
    return number_of(count);
}

static void add_channel(struct search *search, const still_snapshot_channel *channel,
                        struct tally *tally)
{
    const still_snapshot *snapshot = search->snapshot;
    /* A missing receiver may have passed these on, to where they have been counted already. */
    if (channel->sharing == STILL_CHANNEL_QUEUE
            ? snapshot->missing_count > 0
            : snapshot->process_by_name[channel->to] == STILL_NOWHERE)
        return;
    const char *from = still_text(snapshot, channel->from), *to = still_text(snapshot, channel->to);
    struct number pending = search->rule->total ? pending_amount(search, channel)
                                                : pending_messages(search, channel, tally);
    tally->negative |= number_sign(pending) < 0;
    if (channel->uncertain && number_sign(pending) != 0) {
        if (search->gaps++ < PHRASE_ITEMS)
            search->result->reason(search->result,
                                   "it is not known how much is still on its way from %s to %s",
                                   from, to);
        return;
    }
    tally->in_flight = number_plus(tally->in_flight, pending);
    if (number_sign(pending) != 0 && tally->terms++ < SEARCH_SHOWN)
        phrase_add(&tally->account, "%s in flight from %s to %s\n", number_format(pending).digits,
                   from, to);
    if (channel->lost && tally->terms++ < SEARCH_SHOWN)
        phrase_add(&tally->account, "lost from %s to %s, and not counted: %s message%s\n", from, to,
                   number_format(number_of(channel->lost)).digits, plural(channel->lost));
}

static void explain(still_result *result, const struct tally *tally, struct number sum)
{
    result->explain(result, "what is there adds up to %s", number_format(sum).digits);
    for (const char *line = tally->account.text; *line;) {
        size_t length = strcspn(line, "\n");
        result->explain(result, "%.*s", (int)length, line);
        line += length + (line[length] == '\n');
    }
    if (tally->terms > SEARCH_SHOWN)
        result->explain(result, "and %zu more", tally->terms - SEARCH_SHOWN);
}

static still_verdict decide(struct search *search, const struct tally *tally, struct number sum)
{
    const struct rule *rule = search->rule;
    still_result *result = search->result;
    struct number least = number_plus(sum, tally->departed_below);
    struct number most =
        number_plus(number_plus(sum, tally->departed_above), number_of(tally->unread));
    /* A negative value in plain sight disproves the rule's word that there are none. */
    bool gaps_only_add = rule->nonnegative && !tally->negative;
    bool above = rule_is_above(rule, least) && (!search->gaps || gaps_only_add);
    if (above || (rule_is_below(rule, most) && !search->gaps)) {
        result->summary(result, "the sum of %s is %s %s", rule->pointer.written,
                        above ? "above" : "below",
                        number_format(above ? rule->max : rule->min).digits);
        return STILL_FOUND;
    }
    if (search->gaps) {
        if (rule_is_above(rule, least))
            result->reason(result, "the rest could be negative (%s)",
                           rule->nonnegative ? "a value that is there is"
                                             : "the rule does not say \"nonnegative\"");
        return STILL_UNKNOWN;
    }
    if (!rule_is_below(rule, least) && !rule_is_above(rule, most)) {
        result->summary(result, "the sum of %s is within bounds", rule->pointer.written);
        return STILL_CLEAR;
    }
    if (tally->unread)
        result->reason(result, "%s unread message%s may be of kind %s",
                       number_format(number_of(tally->unread)).digits, plural(tally->unread),
                       rule->messages);
    if (number_sign(tally->departed_below) || number_sign(tally->departed_above))
        search_doubt(search);
    return STILL_UNKNOWN;
}

still_verdict sum_judge(struct search *search)
{
    still_result *result = search->result;
    struct tally tally = {0};
    search->visit = visit;
    search->context = &tally;
    result->begin_array(result, "values");
    search_run(search);
    result->end(result);
    if (search->rule->messages || search->rule->total)
        for (size_t i = 0; i < search->snapshot->channel_count; i++)
            add_channel(search, &search->snapshot->channels[i], &tally);

    struct number sum = number_plus(tally.held, tally.in_flight);
    result->text(result, "sum", number_format(sum).digits);
    result->text(result, "in_flight", number_format(tally.in_flight).digits);
    still_verdict verdict = decide(search, &tally, sum);
    if (verdict != STILL_CLEAR)
        explain(result, &tally, sum);
    return verdict;
}
