#include "server/audit/report.h"

#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "server/audit/notation.h"

/* One record on its way into the summary of its total. */
struct entry {
    struct audit_report *report;
    struct audit_summary *summary;
    const struct audit_record *record;
    struct json_document *body;
};

static struct audit_summary *summary_of(struct audit_report *report, const char *total)
{
    struct audit_summary **link = &report->summaries;
    while (*link && strcmp((*link)->total, total) != 0)
        link = &(*link)->next;
    size_t size = strlen(total) + 1;
    if (!*link && (*link = calloc(1, sizeof **link + size)))
        memcpy((*link)->total, total, size);
    return *link;
}

static const char *text_in(const cJSON *object, const char *key)
{
    const char *text = cJSON_GetStringValue(json_member(object, key));
    return text ? text : "";
}

/* Empty unless it is a whole number, so that it is safe in any cell. */
static const char *amount_in(const cJSON *object, const char *key)
{
    const char *text = text_in(object, key);
    const char *digits = text + (*text == '-');
    return *digits && !digits[strspn(digits, "0123456789")] ? text : "";
}

static const cJSON *first_in(const cJSON *object, const char *key)
{
    const cJSON *array = json_member(object, key);
    return array ? array->child : NULL;
}

static void append(struct audit_report *report, struct audit_item **list, struct audit_item draft)
{
    struct audit_item *item =
        malloc(sizeof *item + strlen(draft.amount) + strlen(draft.who) + strlen(draft.reason) + 3);
    if (!item) {
        report->failed = true;
        return;
    }
    char *amount = (char *)(item + 1);
    char *who = stpcpy(amount, draft.amount) + 1;
    char *reason = stpcpy(who, draft.who) + 1;
    stpcpy(reason, draft.reason);
    *item = (struct audit_item){draft.first_ms, draft.last_ms, amount, who, reason, NULL, NULL};
    /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): the first item's `prev` is the last. */
    DL_APPEND(*list, item);
}

static void replace(struct audit_report *report, struct audit_item **list, struct audit_item *old,
                    struct audit_item draft)
{
    append(report, list, draft);
    if (old)
        DL_DELETE(*list, old);
    free(old);
}

static struct audit_item item_of(const struct entry *entry, const char *amount, const char *who,
                                 const char *reason)
{
    return (struct audit_item){
        entry->record->first_ms, entry->record->last_ms, amount, who, reason, NULL, NULL};
}

static void add_unaudited(struct audit_report *report, struct audit_summary *summary,
                          int64_t first_ms, int64_t last_ms, const char *reason)
{
    if (first_ms > report->to_ms || last_ms < report->from_ms)
        return;
    first_ms = first_ms < report->from_ms ? report->from_ms : first_ms;
    last_ms = last_ms > report->to_ms ? report->to_ms : last_ms;
    struct audit_item **list = &summary->items[AUDIT_UNAUDITED];
    struct audit_item *latest = *list ? (*list)->prev : NULL;
    if (latest && latest->last_ms == first_ms && strcmp(latest->reason, reason) == 0)
        latest->last_ms = last_ms;
    else
        append(report, list, (struct audit_item){first_ms, last_ms, "", "", reason, NULL, NULL});
}

/* Rounds that could not be audited count until the next record begins. */
static void follow_coverage(const struct entry *entry, bool audited)
{
    struct audit_report *report = entry->report;
    struct audit_summary *summary = entry->summary;
    const struct audit_record *record = entry->record;
    if (!summary->covered_ms && report->from_ms != INT64_MIN && report->from_ms < record->first_ms)
        add_unaudited(report, summary, report->from_ms, record->first_ms,
                      "before the first record");
    if (summary->lapse.length && summary->covered_ms < record->first_ms)
        add_unaudited(report, summary, summary->covered_ms, record->first_ms, summary->lapse.data);
    summary->covered_ms = record->last_ms;
    text_clear(&summary->lapse);
    if (audited)
        return;
    const char *reason = text_in(json_root(entry->body), "reason");
    add_unaudited(report, summary, record->first_ms, record->last_ms, reason);
    text_append(&summary->lapse, reason, strlen(reason));
    report->failed |= summary->lapse.failed;
}

static void add_drift(const struct entry *entry, const char *drift)
{
    struct audit_item **items = entry->summary->items;
    struct audit_item item = item_of(entry, drift, "", "");
    struct audit_item *worst = items[AUDIT_WORST_DRIFT];
    replace(entry->report, &items[AUDIT_LAST_DRIFT], items[AUDIT_LAST_DRIFT], item);
    if (strcmp(drift, "0") == 0)
        return;
    if (!items[AUDIT_FIRST_DRIFT])
        append(entry->report, &items[AUDIT_FIRST_DRIFT], item);
    if (!worst || audit_compare_sizes(drift, worst->amount) > 0)
        replace(entry->report, &items[AUDIT_WORST_DRIFT], worst, item);
}

/* One item for each culprit, from its first record to its last, with its largest amount. */
static void add_culprit(const struct entry *entry, enum audit_item_type type, const char *who,
                        const char *amount)
{
    struct audit_item **list = &entry->summary->items[type];
    struct audit_item *known = *list;
    while (known && strcmp(known->who, who) != 0)
        known = known->next;
    struct audit_item item = item_of(entry, amount, who, "");
    if (known) {
        item.first_ms = known->first_ms;
        known->last_ms = item.last_ms;
    }
    if (!known || audit_compare_sizes(amount, known->amount) > 0)
        replace(entry->report, list, known, item);
}

static void add_rounds(const struct entry *entry)
{
    const cJSON *root = json_root(entry->body);
    if (*amount_in(root, "drift")) {
        entry->summary->audited_rounds += json_count(entry->body, json_member(root, "rounds"), 0);
        add_drift(entry, amount_in(root, "drift"));
    }
    for (const cJSON *it = first_in(root, "blamed"); it; it = it->next)
        add_culprit(entry, AUDIT_BLAME, text_in(it, "process"), amount_in(it, "amount"));
    for (const cJSON *it = first_in(root, "lost"); it; it = it->next) {
        struct text_buffer ends = {0};
        text_print(&ends, "%s -> %s", text_in(it, "from"), text_in(it, "to"));
        if (*text_in(it, "name"))
            text_print(&ends, " (%s)", text_in(it, "name"));
        add_culprit(entry, AUDIT_LOSS, text_string(&ends), amount_in(it, "amount"));
        entry->report->failed |= ends.failed;
        text_free(&ends);
    }
}

static void add_acknowledgement(const struct entry *entry)
{
    const cJSON *root = json_root(entry->body);
    const char *drift = "0";
    for (const cJSON *it = first_in(root, "amounts"); it; it = it->next)
        if (strcmp(text_in(it, "type"), "drift") == 0)
            drift = amount_in(it, "amount");
    append(entry->report, &entry->summary->items[AUDIT_ACKNOWLEDGEMENT],
           item_of(entry, drift, text_in(root, "by"), text_in(root, "reason")));
}

/* The newest notation holds for the whole report. */
static void take_notation(const struct entry *entry)
{
    const cJSON *root = json_root(entry->body);
    struct audit_summary *summary = entry->summary;
    text_clear(&summary->unit);
    text_print(&summary->unit, "%s", text_in(root, "unit"));
    entry->report->failed |= summary->unit.failed;
    summary->scale =
        (uint64_t)json_integer(entry->body, json_member(root, "scale"), 0, AUDIT_LARGEST_SCALE, 0);
}

void audit_report_add(struct audit_report *report, const struct audit_record *record,
                      struct json_document *body)
{
    struct audit_summary *summary = summary_of(report, record->total);
    report->failed |= !summary;
    if (!summary)
        return;
    struct entry entry = {report, summary, record, body};
    const cJSON *root = json_root(body);
    int kind = json_choice(body, json_member(root, "kind"), audit_kind_names, -1);
    if (kind == AUDIT_ROUNDS)
        take_notation(&entry);
    if (kind == AUDIT_ROUNDS || kind == AUDIT_GAP)
        follow_coverage(&entry, *amount_in(root, "drift"));
    if (record->first_ms > report->to_ms || record->last_ms < report->from_ms)
        return;
    if (summary->records++ == 0)
        summary->first_ms = record->first_ms;
    summary->last_ms = record->last_ms;
    if (kind == AUDIT_ROUNDS)
        add_rounds(&entry);
    else if (kind == AUDIT_ACKNOWLEDGED)
        add_acknowledgement(&entry);
    else if (kind == AUDIT_REBASED)
        append(report, &summary->items[AUDIT_REBASING],
               item_of(&entry, amount_in(root, "expected"), "", ""));
}

void audit_report_finish(struct audit_report *report, int64_t now_ms)
{
    int64_t end_ms = report->to_ms < now_ms ? report->to_ms : now_ms;
    for (struct audit_summary *it = report->summaries; it; it = it->next) {
        bool asked = report->to_ms != INT64_MAX || report->from_ms > it->covered_ms;
        if (asked && it->covered_ms < end_ms && report->from_ms <= end_ms)
            add_unaudited(report, it, it->covered_ms, end_ms, "after the last record");
    }
}

void audit_report_free(struct audit_report *report)
{
    while (report->summaries) {
        struct audit_summary *summary = report->summaries;
        report->summaries = summary->next;
        for (size_t type = 0; type < AUDIT_ITEM_TYPES; type++) {
            for (struct audit_item *item = summary->items[type], *next; item; item = next) {
                next = item->next;
                free(item);
            }
        }
        text_free(&summary->unit);
        text_free(&summary->lapse);
        free(summary);
    }
}
