/* Sums up one application's records over a period, total by total. */
#ifndef SERVER_AUDIT_REPORT_H
#define SERVER_AUDIT_REPORT_H

#include "server/audit/record.h"

enum audit_item_type {
    AUDIT_FIRST_DRIFT,
    AUDIT_WORST_DRIFT,
    AUDIT_LAST_DRIFT,
    AUDIT_BLAME,
    AUDIT_LOSS,
    AUDIT_ACKNOWLEDGEMENT,
    AUDIT_REBASING,
    AUDIT_UNAUDITED,
    AUDIT_ITEM_TYPES,
};

/* One line of a report, in one allocation. A text that does not apply is empty. */
struct audit_item {
    int64_t first_ms;
    int64_t last_ms;
    const char *amount; /* Digits, in the smallest unit. */
    const char *who;
    const char *reason;
    struct audit_item *prev, *next;
};

struct audit_summary {
    struct text_buffer unit;
    uint64_t scale;
    /* Of the records that touch the period. */
    uint64_t records;
    uint64_t audited_rounds;
    int64_t first_ms;
    int64_t last_ms;
    struct audit_item *items[AUDIT_ITEM_TYPES];

    int64_t
        covered_ms; /* Where the latest rounds or gap end, in the period or not. 0 before any. */
    struct text_buffer lapse; /* Why they were not audited, if they were not. */
    struct audit_summary *next;
    char total[];
};

/* Zeroed but for the period, it is ready. */
struct audit_report {
    int64_t from_ms; /* INT64_MIN: from the first record. */
    int64_t to_ms;   /* INT64_MAX: to the last. */
    struct audit_summary *summaries;
    bool failed; /* Memory ran out. */
};

/* Give it every record of the chain in order, in the period or not, and then finish. */
void audit_report_add(struct audit_report *report, const struct audit_record *record,
                      struct json_document *body);
void audit_report_finish(struct audit_report *report, int64_t now_ms);
void audit_report_free(struct audit_report *report);

/* ---- rendering.c ---- */

extern const char audit_csv_heading[];

void audit_render_text(struct text_buffer *out, const char *application,
                       const struct audit_summary *summary);
void audit_render_csv(struct text_buffer *out, const char *application,
                      const struct audit_summary *summary);
void audit_render_json(struct json_writer *out, const struct audit_summary *summary);

#endif
