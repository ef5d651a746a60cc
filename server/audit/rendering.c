/* A total's summary for people, for a spreadsheet and for a program. */
#include <inttypes.h>
#include <string.h>

#include "server/audit/notation.h"
#include "server/audit/report.h"
#include "server/json/unicode.h"

static const struct wording {
    const char *key;
    const char *label;
    const char *none; /* What the text says if there is no such item. NULL for nothing. */
    const char *who;  /* The key of `who`. */
} wordings[AUDIT_ITEM_TYPES] = {
    [AUDIT_FIRST_DRIFT] = {"first_drift", "first drift", "none", NULL},
    [AUDIT_WORST_DRIFT] = {"worst_drift", "worst drift", "none", NULL},
    [AUDIT_LAST_DRIFT] = {"last_drift", "last drift", "not known", NULL},
    [AUDIT_BLAME] = {"blamed", "blamed", "nobody", "process"},
    [AUDIT_LOSS] = {"lost", "lost", NULL, "channel"},
    [AUDIT_ACKNOWLEDGEMENT] = {"acknowledged", "acknowledged", NULL, "by"},
    [AUDIT_REBASING] = {"rebased", "re-based to", NULL, NULL},
    [AUDIT_UNAUDITED] = {"unaudited", "not audited", "no period", NULL},
};

static void append_safely(struct text_buffer *out, const char *before, const char *text)
{
    if (!*text)
        return;
    text_print(out, "%s", before);
    terminal_append(out, text, strlen(text));
}

static void append_period(struct text_buffer *out, int64_t first_ms, int64_t last_ms)
{
    text_print(out, "%s", audit_time_format(first_ms).text);
    if (last_ms != first_ms)
        text_print(out, " to %s", audit_time_format(last_ms).text);
}

void audit_render_text(struct text_buffer *out, const char *application,
                       const struct audit_summary *summary)
{
    append_safely(out, "", application);
    append_safely(out, ", ", summary->total);
    text_print(out, ": %" PRIu64 " round%s audited", summary->audited_rounds,
               summary->audited_rounds == 1 ? "" : "s");
    if (summary->records) {
        text_print(out, ", ");
        append_period(out, summary->first_ms, summary->last_ms);
    }
    text_print(out, "\n");
    for (size_t type = 0; type < AUDIT_ITEM_TYPES; type++) {
        if (!summary->items[type] && wordings[type].none)
            text_print(out, "  %-13s %s\n", wordings[type].label, wordings[type].none);
        for (const struct audit_item *item = summary->items[type]; item; item = item->next) {
            text_print(out, "  %-13s ", wordings[type].label);
            if (*item->amount) {
                audit_append_amount(out, item->amount, summary->scale);
                append_safely(out, " ", text_string(&summary->unit));
                append_safely(out, " by ", item->who);
                text_print(out, ", ");
            }
            append_period(out, item->first_ms, item->last_ms);
            append_safely(out, ": ", item->reason);
            text_print(out, "\n");
        }
    }
}

const char audit_csv_heading[] = "application,total,item,from,to,amount,unit,who,reason,rounds\r\n";

static void begin_row(struct text_buffer *out, const char *application, const char *total,
                      const char *key, int64_t first_ms, int64_t last_ms)
{
    audit_append_cell(out, application);
    text_print(out, ",");
    audit_append_cell(out, total);
    text_print(out, ",%s,%s,%s,", key, audit_time_format(first_ms).text,
               audit_time_format(last_ms).text);
}

void audit_render_csv(struct text_buffer *out, const char *application,
                      const struct audit_summary *summary)
{
    if (summary->records) {
        begin_row(out, application, summary->total, "audited", summary->first_ms, summary->last_ms);
        text_print(out, ",,,,%" PRIu64 "\r\n", summary->audited_rounds);
    }
    for (size_t type = 0; type < AUDIT_ITEM_TYPES; type++) {
        for (const struct audit_item *item = summary->items[type]; item; item = item->next) {
            begin_row(out, application, summary->total, wordings[type].key, item->first_ms,
                      item->last_ms);
            if (*item->amount)
                audit_append_amount(out, item->amount, summary->scale);
            const char *cells[] = {*item->amount ? text_string(&summary->unit) : "", item->who,
                                   item->reason};
            for (size_t i = 0; i < sizeof cells / sizeof *cells; i++) {
                text_print(out, ",");
                audit_append_cell(out, cells[i]);
            }
            text_print(out, ",\r\n");
        }
    }
}

static void write_item(struct json_writer *out, const char *key, const struct wording *wording,
                       const struct audit_item *item)
{
    json_begin_object(out, key);
    json_write_integer(out, "first_ms", item->first_ms);
    json_write_integer(out, "last_ms", item->last_ms);
    if (*item->amount)
        json_write_text(out, "amount", item->amount);
    if (wording->who)
        json_write_text(out, wording->who, item->who);
    if (*item->reason)
        json_write_text(out, "reason", item->reason);
    json_end_object(out);
}

void audit_render_json(struct json_writer *out, const struct audit_summary *summary)
{
    json_begin_object(out, NULL);
    json_write_text(out, "total", summary->total);
    json_write_text(out, "unit", summary->unit.length ? summary->unit.data : NULL);
    json_write_count(out, "scale", summary->scale);
    json_write_count(out, "records", summary->records);
    json_write_count(out, "audited_rounds", summary->audited_rounds);
    for (size_t type = 0; type < AUDIT_ITEM_TYPES; type++) {
        const struct wording *wording = &wordings[type];
        const struct audit_item *item = summary->items[type];
        if (type > AUDIT_LAST_DRIFT) {
            json_begin_array(out, wording->key);
            for (; item; item = item->next)
                write_item(out, NULL, wording, item);
            json_end_array(out);
        } else if (item) {
            write_item(out, wording->key, wording, item);
        } else {
            json_write_text(out, wording->key, NULL);
        }
    }
    json_end_object(out);
}
