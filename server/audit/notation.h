/* Times, amounts and spreadsheet cells, as the audit's readers write and read them. */
#ifndef SERVER_AUDIT_NOTATION_H
#define SERVER_AUDIT_NOTATION_H

#include <stdint.h>

#include "server/json/buffer.h"

#define AUDIT_TIME_FORMS "a date such as 2026-03-01, or a time such as 2026-03-01T09:30:00Z"

/* An amount has 39 digits at most. */
enum { AUDIT_LARGEST_SCALE = 38 };

enum audit_bound { AUDIT_FROM, AUDIT_TO };

/* Reads RFC 3339 or a date. A date is a whole day in UTC: its first or its last millisecond. */
bool audit_time_parse(const char *text, enum audit_bound bound, int64_t *ms);

struct audit_time_text {
    char text[48];
};

/* RFC 3339, in UTC. */
struct audit_time_text audit_time_format(int64_t ms);

/* Appends a whole number's decimal `digits` with a point `scale` places from the right. */
void audit_append_amount(struct text_buffer *out, const char *digits, uint64_t scale);
/* Compares two such numbers by their distance from 0, like strcmp(). */
int audit_compare_sizes(const char *a, const char *b);
/* Appends text as a cell of CSV that no spreadsheet takes for a formula. */
void audit_append_cell(struct text_buffer *out, const char *text);

#endif
