/* The totals detector: whether each conserved amount adds up, and where it changed if not. */
#include "builtin.h"
#include "support/phrase.h"
#include "totals/sheet.h"

/* Of each sort: totals, blamed processes, channels. The evidence has them all. */
enum { LINES_EXPLAINED = 20 };

struct report {
    struct sheet sheet;
    still_result *result;
    struct phrase summary;
    size_t findings;
};

static struct sum should_hold(const still_snapshot_books *books)
{
    return sum_minus(sum_of(books->held), sheet_excess(books));
}

static void write_sum(still_result *result, const char *key, struct sum sum)
{
    result->text(result, key, sum_format(sum).digits);
}

/* Counts a finding, and says whether the summary has room to name it. */
static bool begin_finding(struct report *report)
{
    if (report->findings > 0 && report->findings <= PHRASE_ITEMS)
        phrase_add(&report->summary, report->findings < PHRASE_ITEMS ? "; " : "; and more");
    return report->findings++ < PHRASE_ITEMS;
}

static void add_acknowledged(struct phrase *line, struct sum amount)
{
    if (sum_sign(amount))
        phrase_add(line, " %c %s acknowledged", sum_sign(amount) < 0 ? '-' : '+',
                   sum_format(sum_absolute(amount)).digits);
}

static void explain_total(struct report *report, const char *name, const struct total *total)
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
        phrase_add(&line, " = %s", sum_format(sheet_target(total)).digits);
    report->result->explain(report->result, "%s.", line.text);
}

static void report_drifts(struct report *report)
{
    still_result *result = report->result;
    result->begin_object(result, "drift");
    for (size_t i = 0; i < report->sheet.count; i++) {
        const char *name = still_text(report->sheet.snapshot, report->sheet.names[i]);
        const struct total *total = sheet_total(&report->sheet, report->sheet.names[i]);
        if (!sheet_has_drift(&report->sheet, total))
            continue;
        struct sum drift = sheet_drift(total);
        write_sum(result, name, drift);
        if (sum_sign(drift) && begin_finding(report))
            phrase_add(&report->summary, "%s is %s %s", name,
                       sum_format(sum_absolute(drift)).digits,
                       sum_sign(drift) < 0 ? "short" : "over");
        if (sum_sign(drift) ? report->findings <= LINES_EXPLAINED
                            : report->sheet.count <= LINES_EXPLAINED)
            explain_total(report, name, total);
    }
    result->end(result);
}

static void write_totals(const struct report *report)
{
    still_result *result = report->result;
    result->begin_object(result, "totals");
    for (size_t i = 0; i < report->sheet.count; i++) {
        const struct total *total = sheet_total(&report->sheet, report->sheet.names[i]);
        result->begin_object(result, still_text(report->sheet.snapshot, report->sheet.names[i]));
        if (total->has_expected)
            write_sum(result, "expected", total->expected);
        if (sum_sign(total->acknowledged))
            write_sum(result, "acknowledged", total->acknowledged);
        write_sum(result, "held", total->held);
        write_sum(result, "in_flight", total->pending);
        write_sum(result, "minted", total->minted);
        write_sum(result, "burned", total->burned);
        if (sheet_has_drift(&report->sheet, total))
            write_sum(result, "drift", sheet_drift(total));
        result->end(result);
    }
    result->end(result);
}

static void report_books(struct report *report, const still_snapshot_process *owner,
                         const still_snapshot_books *books, bool explain)
{
    still_result *result = report->result;
    const char *process = still_text(report->sheet.snapshot, owner->name);
    const char *total = still_text(report->sheet.snapshot, books->total);
    struct sum difference = sheet_excess(books);
    struct sum_text size = sum_format(sum_absolute(difference));
    const char *verb = sum_sign(difference) < 0 ? "lost" : "gained";
    result->begin_object(result, NULL);
    result->text(result, "process", process);
    evidence_name(report->sheet.snapshot, result, "incarnation", owner->incarnation);
    result->text(result, "total", total);
    write_sum(result, "amount", difference);
    result->amount(result, "held", books->held);
    write_sum(result, "should_hold", should_hold(books));
    result->end(result);
    if (begin_finding(report))
        phrase_add(&report->summary, "%s %s %s %s", process, verb, size.digits, total);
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

static void report_blame(struct report *report)
{
    const still_snapshot *snapshot = report->sheet.snapshot;
    size_t lines = 0;
    evidence_names(snapshot, report->result, "blame", report->sheet.blamed,
                   report->sheet.blamed_count);
    report->result->begin_array(report->result, "blamed");
    for (size_t i = 0; i < report->sheet.blamed_count; i++) {
        const still_snapshot_process *process =
            &snapshot->processes[snapshot->process_by_name[report->sheet.blamed[i]]];
        STILL_EACH (books, process->books)
            if (sum_sign(sheet_excess(&snapshot->books[books])))
                report_books(report, process, &snapshot->books[books], lines++ < LINES_EXPLAINED);
    }
    report->result->end(report->result);
}

static struct sum new_loss(const still_snapshot *snapshot, const still_snapshot_channel *channel,
                           const still_named_amount *lost)
{
    STILL_EACH (i, channel->acknowledged_losses)
        if (snapshot->acknowledged_losses[i].name == lost->name)
            return sum_minus(sum_of(lost->amount), sum_of(snapshot->acknowledged_losses[i].amount));
    return sum_of(lost->amount);
}

static void report_loss(struct report *report, const still_snapshot_channel *channel,
                        const still_named_amount *lost, bool explain)
{
    const still_snapshot *snapshot = report->sheet.snapshot;
    still_result *result = report->result;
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
    if (report->findings > 0 && begin_finding(report))
        phrase_add(&report->summary, "the channel %s", loss.text);
}

static void report_losses(struct report *report)
{
    const still_snapshot *snapshot = report->sheet.snapshot;
    size_t lines = 0;
    report->result->begin_array(report->result, "lost");
    for (size_t channel = 0; channel < snapshot->channel_count; channel++)
        STILL_EACH (i, snapshot->channels[channel].lost_amounts)
            if (sum_sign(
                    new_loss(snapshot, &snapshot->channels[channel], &snapshot->lost_amounts[i])))
                report_loss(report, &snapshot->channels[channel], &snapshot->lost_amounts[i],
                            lines++ < LINES_EXPLAINED);
    report->result->end(report->result);
}

/* Uses up the sorted names. */
static bool reason_no_baseline(struct report *report)
{
    size_t count = 0;
    for (size_t i = 0; i < report->sheet.count; i++)
        if (!sheet_total(&report->sheet, report->sheet.names[i])->has_expected)
            report->sheet.names[count++] = report->sheet.names[i];
    if (count == 0)
        return false;
    struct phrase names = {0};
    phrase_names(&names, report->sheet.snapshot, report->sheet.names, count);
    report->result->reason(
        report->result, "there is neither an expected amount nor every opening for %s", names.text);
    return true;
}

static bool reason_uncertain(const struct report *report)
{
    for (size_t i = 0; i < report->sheet.count; i++) {
        const still_snapshot_channel *channel =
            sheet_total(&report->sheet, report->sheet.names[i])->uncertain;
        if (!channel)
            continue;
        report->result->reason(report->result,
                               "it is not known how much %s is still on its way from %s to %s",
                               still_text(report->sheet.snapshot, report->sheet.names[i]),
                               still_text(report->sheet.snapshot, channel->from),
                               still_text(report->sheet.snapshot, channel->to));
        return true;
    }
    return false;
}

static still_verdict conclude(struct report *report)
{
    still_result *result = report->result;
    report_drifts(report);
    report_blame(report);
    report_losses(report);
    write_totals(report);
    if (report->findings > 0) {
        result->summary(result, "%s", report->summary.text);
        return STILL_FOUND;
    }
    reason_missing(report->sheet.snapshot, result);
    reason_unrecorded(report->sheet.snapshot, result, STILL_UNRECORDED_TOTALS, "totals");
    if (!report->sheet.complete || reason_uncertain(report) || reason_no_baseline(report))
        return STILL_UNKNOWN;
    result->summary(result, report->sheet.count ? "every total adds up" : "no totals are declared");
    return STILL_CLEAR;
}

static still_verdict run(void *state, const still_snapshot *snapshot, still_result *result)
{
    (void)state;
    struct report report = {.result = result};
    still_verdict verdict =
        sheet_make(&report.sheet, snapshot) ? conclude(&report) : reason_out_of_memory(result);
    sheet_free(&report.sheet);
    return verdict;
}

const still_detector totals_detector = {
    .version = STILL_DETECTOR_VERSION, .name = "totals", .alarm = true, .run = run};
