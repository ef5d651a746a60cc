#include "server/core/balance.h"

#include "server/core/collect.h"

static bool includes(const struct ledger *a, const struct ledger *b)
{
    for (uint32_t i = 0; i < b->count; i++)
        if (ledger_sum(a, b->entries[i].tag) != b->entries[i].sum)
            return false;
    return true;
}

bool balance_is_equal(const struct ledger *a, const struct ledger *b)
{
    return a->messages == b->messages && a->references == b->references && includes(a, b) &&
           includes(b, a);
}

bool balance_shows_settled(const struct wire_outbound *outbound, const struct ledger *share)
{
    return outbound->settled_epoch > 0 && balance_is_equal(&outbound->settled, share);
}

bool balance_has_amounts(const struct ledger *ledger)
{
    for (uint32_t i = 0; i < ledger->count; i++)
        if (wire_tag_is_total(ledger->entries[i].tag) && ledger->entries[i].sum != 0)
            return true;
    return false;
}

bool balance_is_possible(const struct ledger *ledger)
{
    if (ledger->messages <= 0)
        return ledger_is_zero(ledger);
    wire_amount kinds = 0;
    for (uint32_t i = 0; i < ledger->count; i++) {
        const struct ledger_entry *entry = &ledger->entries[i];
        if (wire_tag_is_total(entry->tag))
            continue;
        if (entry->sum < 0)
            return false;
        kinds += entry->sum;
    }
    return ledger->references >= 0 && kinds <= ledger->messages;
}

static const char too_many_labels[] = "has more kinds and totals than can be summed";

void balance_add(struct survey *survey, struct link *link, struct ledger *sum,
                 const struct ledger *part, int sign)
{
    if (!ledger_is_zero(part) && !ledger_add(sum, part, sign))
        survey_doubt_link(survey, link, too_many_labels);
}

/* A link whose sums are impossible shows none, so that the snapshot stays well formed. */
static void check(struct survey *survey, struct link *link)
{
    /* What a queue delivered twice counts against what it gave up. */
    bool absent = link->type == LINK_TO_QUEUE ||
                  (balance_is_possible(&link->lost) && balance_is_possible(&link->written_off));
    if (absent && balance_is_possible(&link->pending) && balance_is_possible(&link->unread))
        return;
    survey_doubt_link(survey, link, "has ledgers that do not add up: more arrived than was sent");
    ledger_clear(&link->pending);
    ledger_clear(&link->unread);
    ledger_clear(&link->lost);
    ledger_clear(&link->written_off);
    link->stamps = (struct wire_span){0};
}

void balance_list_pending(struct survey *survey, struct link *link, struct wire_span stamps)
{
    link->stamps = stamps;
    balance_add(survey, link, &link->unread, &link->pending, 1);
    struct wire_reader reader = wire_reader_of(stamps);
    struct wire_stamp stamp;
    while (wire_reader_more(&reader) && wire_read_stamp(&reader, &stamp))
        if (!ledger_add_stamp(&link->unread, &stamp, -1))
            survey_doubt_link(survey, link, too_many_labels);
    check(survey, link);
}

bool balance_began_before(const struct wire_outbound *outbound, uint64_t epoch)
{
    return outbound->sent.messages > 0 && outbound->first_epoch < epoch;
}

static uint64_t sender_returned(const struct link *link)
{
    return link->sender ? link->sender->returned : 0;
}

static bool needs_settling(const struct link *link, const struct wire_inbound *inbound)
{
    uint64_t latest = state_later(link->receiver->since, sender_returned(link));
    /* A RETIRE made for the very record that stands is no sign of an earlier receiver. */
    uint64_t retired = link->outbound->settled_epoch;
    if (link->type == LINK_TO_PRESENT || retired < link->receiver->joined)
        latest = state_later(latest, retired);
    return balance_began_before(link->outbound, latest) && inbound->settled_epoch < latest;
}

static uint64_t collect_flags(const struct link *link, bool settle)
{
    uint64_t outbound = link->outbound->flags;
    uint64_t flags = settle ? WIRE_COLLECT_SETTLE : 0;
    if (outbound & WIRE_OUTBOUND_FIFO)
        flags |= WIRE_COLLECT_FIFO;
    if (outbound & WIRE_OUTBOUND_ABANDONED)
        flags |= WIRE_COLLECT_ABANDON;
    /* A sender that has finished will never bring its marker to a new receiver. */
    bool finished = link_sender_left(link) || outbound & WIRE_OUTBOUND_CLOSED;
    if (outbound & WIRE_OUTBOUND_MARKED && !(settle && finished))
        flags |= WIRE_COLLECT_MARKED;
    return flags;
}

/* NULL if there is none that can be used. */
static const struct wire_collected *answer_for(struct survey *survey, struct link *link)
{
    const struct wire_collected *answer = collect_answer(link);
    if (!answer || !(answer->flags & WIRE_COLLECTED_FAILED))
        return answer;
    survey_doubt_link(survey, link, "could not be recorded by its receiver");
    return NULL;
}

static void split_outstanding(struct survey *survey, struct link *link, const struct ledger *lost,
                              const struct ledger *written_off)
{
    ledger_clear(&link->lost);
    ledger_clear(&link->written_off);
    ledger_clear(&link->pending);
    balance_add(survey, link, &link->lost, lost, 1);
    balance_add(survey, link, &link->written_off, written_off, 1);
    balance_add(survey, link, &link->pending, &link->outstanding, 1);
    balance_add(survey, link, &link->pending, lost, -1);
    balance_add(survey, link, &link->pending, written_off, -1);
}

static void balance_present(struct survey *survey, struct link *link,
                            const struct wire_inbound *inbound, bool settle)
{
    split_outstanding(survey, link, &inbound->lost, &inbound->written_off);
    link->flags = collect_flags(link, settle);
    link->wanted = (settle || !ledger_is_zero(&link->pending)) && link->outstanding.messages >= 0;
    const struct wire_collected *answer = answer_for(survey, link);
    if (answer) {
        split_outstanding(survey, link, &answer->lost, &answer->written_off);
        if (answer->crossing.messages > link->pending.messages)
            survey_doubt_link(survey, link, "delivered more than was sent before the cut");
    }
    balance_list_pending(survey, link, answer ? answer->stamps : (struct wire_span){0});
    /* If all that was ever sent is here, no earlier receiver can have taken any of it. */
    if (settle && !(answer && answer->flags & WIRE_COLLECTED_SETTLED) &&
        !ledger_is_zero(&link->outstanding))
        survey_doubt_link(survey, link, "is not yet settled after a restart");
}

void balance_matched(struct survey *survey, struct link *link, const struct wire_inbound *inbound)
{
    static const struct wire_inbound nothing;
    if (!inbound)
        inbound = &nothing;
    link->received = inbound->received.messages;
    link->earlier_written_off = inbound->written_off.messages;
    /* Most streams are level, and then cost no allocation. */
    if (!balance_is_equal(&link->outbound->sent, &inbound->received)) {
        balance_add(survey, link, &link->outstanding, &link->outbound->sent, 1);
        balance_add(survey, link, &link->outstanding, &inbound->received, -1);
    }
    bool settle = needs_settling(link, inbound);
    if (link->type == LINK_TO_PRESENT) {
        balance_present(survey, link, inbound, settle);
        return;
    }
    link->writes_off = settle;
    balance_add(survey, link, &link->written_off,
                settle ? &link->outstanding : &inbound->written_off, 1);
    balance_add(survey, link, &link->lost, &link->outstanding, 1);
    balance_add(survey, link, &link->lost, &link->written_off, -1);
    check(survey, link);
}

void balance_gone(struct survey *survey, struct link *link)
{
    const struct wire_outbound *outbound = link->outbound;
    /* A sender that was away when the receiver folded was never told what had been taken. */
    uint64_t latest = state_later(link->tombstone->since, sender_returned(link));
    link->writes_off = link->type == LINK_TO_FORGOTTEN || (balance_began_before(outbound, latest) &&
                                                           outbound->settled_epoch <= latest);
    link->received = outbound->settled.messages;
    balance_add(survey, link, &link->outstanding, &outbound->sent, 1);
    balance_add(survey, link, &link->outstanding, &outbound->settled, -1);
    balance_add(survey, link, link->writes_off ? &link->written_off : &link->lost,
                &link->outstanding, 1);
    check(survey, link);
}

void balance_orphan(struct survey *survey, struct link *link)
{
    link->wanted = true;
    link->flags = WIRE_COLLECT_ORPHAN;
    const struct wire_collected *answer = answer_for(survey, link);
    if (!answer) {
        survey_doubt_link(survey, link, "has lost its sender, and its receiver did not list it");
        return;
    }
    balance_add(survey, link, &link->pending, &answer->crossing, 1);
    balance_list_pending(survey, link, answer->stamps);
}
