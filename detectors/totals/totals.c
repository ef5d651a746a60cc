/* The totals detector: whether each conserved amount adds up, and where it changed if not. */
#include <stdlib.h>

#include "builtin.h"
#include "support/order.h"
#include "support/phrase.h"
#include "totals/sum.h"

/* Of each sort: totals, blamed processes, channels. The evidence has them all. */
enum { LINES_EXPLAINED = 20 };

struct total {
    struct sum expected, opening, held, pending, minted, burned, acknowledged;
    bool has_expected, has_books, lacks_opening;
    const still_snapshot_channel *uncertain; /* One that may hold less of it than it shows. */
};

struct audit {
    const still_snapshot *snapshot;
    still_result *result;
    uint32_t *total_by_name; /* An index + 1. */
    struct total *totals;
    still_name *names; /* Of the totals, sorted once all are known. */
    size_t count;
    still_name *blamed;
    size_t blamed_count;
    bool complete; /* Every process reported its totals. */
    struct phrase summary;
    size_t findings;
};

static void declare(struct audit *audit, still_name name)
{
    if (!audit->total_by_name[name]) {
        audit->names[audit->count++] = name;
        audit->total_by_name[name] = (uint32_t)audit->count;
    }
}

static struct total *total_named(const struct audit *audit, still_name name)
{
    return &audit->totals[audit->total_by_name[name] - 1];
}

static void add(struct sum *sum, still_amount amount)
{
    *sum = sum_plus(*sum, sum_of(amount));
}

static struct sum excess(const still_snapshot_books *books)
{
    return sum_minus(sum_excess(books), sum_of(books->acknowledged));
}

static struct sum should_hold(const still_snapshot_books *books)
{
    return sum_minus(sum_of(books->held), excess(books));
}

static void add_process(struct audit *audit, const still_snapshot_process *process)
{
    if (process->unrecorded & STILL_UNRECORDED_TOTALS) {
        audit->complete = false;
        return;
    }
    bool blamed = false;
    STILL_EACH (i, process->books) {
        const still_snapshot_books *books = &audit->snapshot->books[i];
        struct total *total = total_named(audit, books->total);
        add(&total->opening, books->opening);
        add(&total->held, books->held);
        add(&total->minted, books->minted);
        add(&total->burned, books->burned);
        total->has_books = true;
        total->lacks_opening |= !(books->given & STILL_HAS_OPENING);
        blamed |= sum_sign(excess(books)) != 0;
    }
    if (blamed)
        audit->blamed[audit->blamed_count++] = process->name;
}

static void add_pending(struct audit *audit, const still_named_amount *amounts, size_t count)
{
    for (size_t i = 0; i < count; i++)
        add(&total_named(audit, amounts[i].name)->pending, amounts[i].amount);
}

static bool add_up(struct audit *audit)
{
    const still_snapshot *snapshot = audit->snapshot;
    for (size_t i = 0; i < snapshot->expected_count; i++)
        declare(audit, snapshot->expected[i].name);
    for (size_t i = 0; i < snapshot->books_count; i++)
        declare(audit, snapshot->books[i].total);
    for (size_t i = 0; i < snapshot->message_amount_count; i++)
        declare(audit, snapshot->message_amounts[i].name);
    for (size_t i = 0; i < snapshot->unread_amount_count; i++)
        declare(audit, snapshot->unread_amounts[i].name);
    audit->totals = calloc(audit->count + 1, sizeof *audit->totals);
    if (!audit->totals)
        return false;

    for (size_t i = 0; i < snapshot->expected_count; i++) {
        struct total *total = total_named(audit, snapshot->expected[i].name);
        total->expected = sum_of(snapshot->expected[i].amount);
        total->has_expected = true;
    }
    for (size_t i = 0; i < snapshot->acknowledged_count; i++) {
        const still_named_amount *accepted = &snapshot->acknowledged[i];
        if (audit->total_by_name[accepted->name])
            add(&total_named(audit, accepted->name)->acknowledged, accepted->amount);
    }
    for (size_t i = 0; i < snapshot->process_count; i++)
        add_process(audit, &snapshot->processes[i]);
    add_pending(audit, snapshot->message_amounts, snapshot->message_amount_count);
    add_pending(audit, snapshot->unread_amounts, snapshot->unread_amount_count);
    for (size_t i = 0; i < snapshot->channel_count; i++)
        STILL_EACH (at, snapshot->channels[i].unread_amounts)
            if (snapshot->channels[i].uncertain)
                total_named(audit, snapshot->unread_amounts[at].name)->uncertain =
                    &snapshot->channels[i];
    for (size_t i = 0; i < audit->count; i++) {
        struct total *total = &audit->totals[i];
        if (!total->has_expected && audit->complete && total->has_books && !total->lacks_opening) {
            total->expected = total->opening;
            total->has_expected = true;
        }
    }
    return order_names(snapshot, audit->names, audit->count) &&
           order_names(snapshot, audit->blamed, audit->blamed_count);
}

static bool computable(const struct audit *audit, const struct total *total)
{
    return audit->complete && total->has_expected && !total->uncertain;
}

static struct sum target_of(const struct total *total)
{
    struct sum baseline = sum_plus(total->expected, total->acknowledged);
    return sum_minus(sum_plus(baseline, total->minted), total->burned);
}

static struct sum drift_of(const struct total *total)
{
    return sum_minus(sum_plus(total->held, total->pending), target_of(total));
}

static void write_sum(still_result *result, const char *key, struct sum sum)
{
    result->text(result, key, sum_format(sum).digits);
}

/* Counts a finding, and says whether the summary has room to name it. */
static bool begin_finding(struct audit *audit)
{
    if (audit->findings > 0 && audit->findings <= PHRASE_ITEMS)
        phrase_add(&audit->summary, audit->findings < PHRASE_ITEMS ? "; " : "; and more");
    return audit->findings++ < PHRASE_ITEMS;
}

static void add_acknowledged(struct phrase *line, struct sum amount)
{
    if (sum_sign(amount))
        phrase_add(line, " %c %s acknowledged", sum_sign(amount) < 0 ? '-' : '+',
                   sum_format(sum_absolute(amount)).digits);
}

static void explain_total(struct audit *audit, const char *name, const struct total *total)
{
    struct phrase line = {0};
    phrase_add(&line, "%s: %s held + %s in flight = %s; expected %s", name,
               sum_format(total->held).digits, sum_format(total->pending).digits,
               sum_format(sum_plus(total->held, total->pending)).digits,
               sum_format(total->expected).digits);
    if (sum_sign(total->minted) || sum_sign(total->burned))
        phrase_add(&line, " + %s minted - %s burned", sum_format(total->minted).digits,
                   sum_format(total->burned).digits);
    add_acknowledged(&line, total->acknowledged);
    if (sum_sign(total->minted) || sum_sign(total->burned) || sum_sign(total->acknowledged))
        phrase_add(&line, " = %s", sum_format(target_of(total)).digits);
    audit->result->explain(audit->result, "%s.", line.text);
}

static void report_drifts(struct audit *audit)
{
    still_result *result = audit->result;
    result->begin_object(result, "drift");
    for (size_t i = 0; i < audit->count; i++) {
        const char *name = still_text(audit->snapshot, audit->names[i]);
        const struct total *total = total_named(audit, audit->names[i]);
        if (!computable(audit, total))
            continue;
        struct sum drift = drift_of(total);
        write_sum(result, name, drift);
        if (sum_sign(drift) && begin_finding(audit))
            phrase_add(&audit->summary, "%s is %s %s", name, sum_format(sum_absolute(drift)).digits,
                       sum_sign(drift) < 0 ? "short" : "over");
        if (sum_sign(drift) ? audit->findings <= LINES_EXPLAINED : audit->count <= LINES_EXPLAINED)
            explain_total(audit, name, total);
    }
    result->end(result);
}

static void write_totals(const struct audit *audit)
{
    still_result *result = audit->result;
    result->begin_object(result, "totals");
    for (size_t i = 0; i < audit->count; i++) {
        const struct total *total = total_named(audit, audit->names[i]);
        result->begin_object(result, still_text(audit->snapshot, audit->names[i]));
        if (total->has_expected)
            write_sum(result, "expected", total->expected);
        if (sum_sign(total->acknowledged))
            write_sum(result, "acknowledged", total->acknowledged);
        write_sum(result, "held", total->held);
        write_sum(result, "in_flight", total->pending);
        write_sum(result, "minted", total->minted);
        write_sum(result, "burned", total->burned);
        if (computable(audit, total))
            write_sum(result, "drift", drift_of(total));
        result->end(result);
    }
    result->end(result);
}

static void report_books(struct audit *audit, const still_snapshot_process *owner,
                         const still_snapshot_books *books, bool explain)
{
    still_result *result = audit->result;
    const char *process = still_text(audit->snapshot, owner->name);
    const char *total = still_text(audit->snapshot, books->total);
    struct sum difference = excess(books);
    struct sum_text size = sum_format(sum_absolute(difference));
    const char *verb = sum_sign(difference) < 0 ? "lost" : "gained";
    result->begin_object(result, NULL);
    result->text(result, "process", process);
    evidence_name(audit->snapshot, result, "incarnation", owner->incarnation);
    result->text(result, "total", total);
    write_sum(result, "amount", difference);
    result->amount(result, "held", books->held);
    write_sum(result, "should_hold", should_hold(books));
    result->end(result);
    if (begin_finding(audit))
        phrase_add(&audit->summary, "%s %s %s %s", process, verb, size.digits, total);
    if (!explain)
        return;
    struct phrase accepted = {0};
    add_acknowledged(&accepted, sum_of(books->acknowledged));
    result->explain(
        result,
        "%s %s %s %s: it holds %s, but %s opening + %s minted - %s burned + %s "
        "received - %s sent%s = %s.",
        process, verb, size.digits, total, sum_format(sum_of(books->held)).digits,
        sum_format(sum_of(books->opening)).digits, sum_format(sum_of(books->minted)).digits,
        sum_format(sum_of(books->burned)).digits, sum_format(sum_of(books->received)).digits,
        sum_format(sum_of(books->sent)).digits, accepted.text,
        sum_format(should_hold(books)).digits);
}

static void report_blame(struct audit *audit)
{
    const still_snapshot *snapshot = audit->snapshot;
    size_t lines = 0;
    evidence_names(snapshot, audit->result, "blame", audit->blamed, audit->blamed_count);
    audit->result->begin_array(audit->result, "blamed");
    for (size_t i = 0; i < audit->blamed_count; i++) {
        const still_snapshot_process *process =
            &snapshot->processes[snapshot->process_by_name[audit->blamed[i]]];
        STILL_EACH (books, process->books)
            if (sum_sign(excess(&snapshot->books[books])))
                report_books(audit, process, &snapshot->books[books], lines++ < LINES_EXPLAINED);
    }
    audit->result->end(audit->result);
}

static struct sum new_loss(const still_snapshot *snapshot, const still_snapshot_channel *channel,
                           const still_named_amount *lost)
{
    STILL_EACH (i, channel->acknowledged_losses)
        if (snapshot->acknowledged_losses[i].name == lost->name)
            return sum_minus(sum_of(lost->amount), sum_of(snapshot->acknowledged_losses[i].amount));
    return sum_of(lost->amount);
}

static void report_loss(struct audit *audit, const still_snapshot_channel *channel,
                        const still_named_amount *lost, bool explain)
{
    const still_snapshot *snapshot = audit->snapshot;
    still_result *result = audit->result;
    result->begin_object(result, NULL);
    evidence_name(snapshot, result, "from", channel->from);
    evidence_name(snapshot, result, "to", channel->to);
    evidence_name(snapshot, result, "name", channel->name);
    evidence_name(snapshot, result, "total", lost->name);
    write_sum(result, "amount", new_loss(snapshot, channel, lost));
    result->count(result, "messages", channel->lost);
    result->end(result);
    if (!explain)
        return;
    struct phrase loss = {0};
    struct sum amount = new_loss(snapshot, channel, lost);
    bool twice = channel->duplicated > 0;
    phrase_add(&loss, "%s -> %s %s %s %s", still_text(snapshot, channel->from),
               still_text(snapshot, channel->to), twice ? "duplicated" : "lost",
               sum_format(twice ? sum_minus(sum_of(0), amount) : amount).digits,
               still_text(snapshot, lost->name));
    result->explain(result, "The channel %s; %llu of its messages %s.", loss.text,
                    (unsigned long long)(twice ? channel->duplicated : channel->lost),
                    twice ? "went to more than one consumer" : "will never arrive");
    /* A loss explains a finding, but is not one by itself. */
    if (audit->findings > 0 && begin_finding(audit))
        phrase_add(&audit->summary, "the channel %s", loss.text);
}

static void report_losses(struct audit *audit)
{
    const still_snapshot *snapshot = audit->snapshot;
    size_t lines = 0;
    audit->result->begin_array(audit->result, "lost");
    for (size_t channel = 0; channel < snapshot->channel_count; channel++)
        STILL_EACH (i, snapshot->channels[channel].lost_amounts)
            if (sum_sign(
                    new_loss(snapshot, &snapshot->channels[channel], &snapshot->lost_amounts[i])))
                report_loss(audit, &snapshot->channels[channel], &snapshot->lost_amounts[i],
                            lines++ < LINES_EXPLAINED);
    audit->result->end(audit->result);
}

/* Uses up the sorted names. */
static bool reason_no_baseline(struct audit *audit)
{
    size_t count = 0;
    for (size_t i = 0; i < audit->count; i++)
        if (!total_named(audit, audit->names[i])->has_expected)
            audit->names[count++] = audit->names[i];
    if (count == 0)
        return false;
    struct phrase names = {0};
    phrase_names(&names, audit->snapshot, audit->names, count);
    audit->result->reason(
        audit->result, "there is neither an expected amount nor every opening for %s", names.text);
    return true;
}

static bool reason_uncertain(const struct audit *audit)
{
    for (size_t i = 0; i < audit->count; i++) {
        const still_snapshot_channel *channel = total_named(audit, audit->names[i])->uncertain;
        if (!channel)
            continue;
        audit->result->reason(
            audit->result, "it is not known how much %s is still on its way from %s to %s",
            still_text(audit->snapshot, audit->names[i]),
            still_text(audit->snapshot, channel->from), still_text(audit->snapshot, channel->to));
        return true;
    }
    return false;
}

static still_verdict report(struct audit *audit)
{
    still_result *result = audit->result;
    report_drifts(audit);
    report_blame(audit);
    report_losses(audit);
    write_totals(audit);
    if (audit->findings > 0) {
        result->summary(result, "%s", audit->summary.text);
        return STILL_FOUND;
    }
    reason_missing(audit->snapshot, result);
    reason_unrecorded(audit->snapshot, result, STILL_UNRECORDED_TOTALS, "totals");
    if (!audit->complete || reason_uncertain(audit) || reason_no_baseline(audit))
        return STILL_UNKNOWN;
    result->summary(result, audit->count ? "every total adds up" : "no totals are declared");
    return STILL_CLEAR;
}

static still_verdict run(void *state, const still_snapshot *snapshot, still_result *result)
{
    (void)state;
    struct audit audit = {
        .snapshot = snapshot, .result = result, .complete = snapshot->missing_count == 0};
    audit.total_by_name = calloc(snapshot->name_count, sizeof *audit.total_by_name);
    audit.names = calloc(snapshot->name_count, sizeof *audit.names);
    audit.blamed = calloc(snapshot->process_count + 1, sizeof *audit.blamed);
    still_verdict verdict = audit.total_by_name && audit.names && audit.blamed && add_up(&audit)
                                ? report(&audit)
                                : reason_out_of_memory(result);
    free(audit.totals);
    free(audit.blamed);
    free(audit.names);
    free(audit.total_by_name);
    return verdict;
}

const still_detector totals_detector = {
    .version = STILL_DETECTOR_VERSION, .name = "totals", .alarm = true, .run = run};
