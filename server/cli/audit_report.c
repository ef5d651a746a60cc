#include "server/audit/notation.h"
#include "server/audit/report.h"
#include "server/cli/audit.h"
#include "server/service/clock.h"

struct reporter {
    struct audit_source source;
    int64_t from_ms, to_ms;
    bool csv, json;
    struct json_writer out;
};

static bool add_record(void *context, const struct audit_record *record, struct json_document *body)
{
    struct audit_report *report = context;
    audit_report_add(report, record, body);
    return !report->failed;
}

static void render(struct reporter *reporter, const struct audit_verification *verification,
                   const struct audit_summary *first)
{
    struct json_writer *out = &reporter->out;
    struct text_buffer head = {0};
    audit_append_head(&head, verification);
    if (reporter->json) {
        json_begin_object(out, NULL);
        json_write_text(out, "application", verification->application);
        json_write_text(out, "head", text_string(&head));
        json_begin_array(out, "totals");
        for (const struct audit_summary *it = first; it; it = it->next)
            audit_render_json(out, it);
        json_end_array(out);
        json_end_object(out);
    } else {
        for (const struct audit_summary *it = first; it; it = it->next)
            (reporter->csv ? audit_render_csv : audit_render_text)(&out->text,
                                                                   verification->application, it);
        if (!reporter->csv)
            text_print(&out->text, "The chain is intact; head %s\n", text_string(&head));
    }
    out->text.failed |= head.failed;
    text_free(&head);
}

static int report_chain(struct reporter *reporter, const char *name)
{
    struct audit_report report = {.from_ms = reporter->from_ms, .to_ms = reporter->to_ms};
    struct audit_verification verification = {
        .application = name, .visit = add_record, .context = &report};
    int status = audit_walk(&reporter->source, &verification, stderr);
    audit_report_finish(&report, clock_wall_ms());
    if (status == 0)
        render(reporter, &verification, report.summaries);
    reporter->out.text.failed |= report.failed;
    audit_report_free(&report);
    return status;
}

/* Prints nothing unless every chain is sound. */
static int run_report(struct reporter *reporter)
{
    struct json_writer *out = &reporter->out;
    if (reporter->json) {
        json_begin_object(out, NULL);
        json_begin_array(out, "applications");
    } else if (reporter->csv) {
        text_print(&out->text, "%s", audit_csv_heading);
    } else if (reporter->source.names.length == 0) {
        text_print(&out->text, "the store has no audit records\n");
    }
    int status = 0;
    EACH_CHAIN (name, &reporter->source)
        if (status == 0)
            status = report_chain(reporter, name);
    if (reporter->json) {
        json_end_array(out);
        json_end_object(out);
        json_end_line(out);
    }
    if (status == 0 && out->text.failed)
        status = command_fail("out of memory");
    if (status == 0)
        fputs(text_string(&out->text), stdout);
    text_free(&out->text);
    return status;
}

int audit_command_report(int argc, char **argv)
{
    struct reporter reporter = {.from_ms = INT64_MIN, .to_ms = INT64_MAX};
    const char *from = NULL, *to = NULL;
    const struct command_option options[] = {
        {"from", "TIME", "the start: RFC 3339, or a date in UTC", .text = &from},
        {"to", "TIME", "the end; a date includes that day", .text = &to},
        {"csv", .flag = &reporter.csv, .help = "print a table for a spreadsheet"},
        {"json", .flag = &reporter.json, .help = "print one JSON object"},
        {0},
    };
    const struct command_usage usage = {
        .name = "audit report",
        .description = "Gives each total's first, worst and last drift, who was blamed, what was\n"
                       "acknowledged, and the periods that could not be audited.",
        .options = options,
        .epilogue =
            "Exit status: 0 reported, 1 a record was tampered with, 2 bad usage or no store.",
    };
    audit_parse(&reporter.source, usage, argc, argv);
    if (from && !audit_time_parse(from, AUDIT_FROM, &reporter.from_ms))
        return command_fail("--from takes " AUDIT_TIME_FORMS ", not '%s'", from);
    if (to && !audit_time_parse(to, AUDIT_TO, &reporter.to_ms))
        return command_fail("--to takes " AUDIT_TIME_FORMS ", not '%s'", to);
    if (reporter.from_ms > reporter.to_ms)
        return command_fail("--from %s is after --to %s", from, to);
    if (reporter.csv && reporter.json)
        return command_fail("choose either --csv or --json");
    int status = audit_open(&reporter.source) ? run_report(&reporter) : COMMAND_FAILED;
    audit_close(&reporter.source);
    return status;
}
