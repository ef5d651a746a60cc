/* A balance sheet: each total of a snapshot added up, and the processes whose books are wrong. */
#ifndef DETECTORS_TOTALS_SHEET_H
#define DETECTORS_TOTALS_SHEET_H

#include "totals/sum.h"

struct total {
    struct sum expected, opening, held, pending, minted, burned, acknowledged;
    bool has_expected, has_books, lacks_opening;
    const still_snapshot_channel *uncertain; /* One that may hold less of it than it shows. */
};

struct sheet {
    const still_snapshot *snapshot;
    uint32_t *total_by_name; /* An index + 1. */
    struct total *totals;
    still_name *names; /* Of the totals, sorted. */
    size_t count;
    still_name *blamed; /* Sorted. */
    size_t blamed_count;
    bool complete; /* Every process reported its totals. */
};

/* False without memory. Free it either way. */
bool sheet_make(struct sheet *sheet, const still_snapshot *snapshot);
void sheet_free(struct sheet *sheet);

/* `name` is one of the sheet's. */
struct total *sheet_total(const struct sheet *sheet, still_name name);
/* Whether enough is known for the next two to mean anything. */
bool sheet_has_drift(const struct sheet *sheet, const struct total *total);
/* What there should be, and how much more than that there is. */
struct sum sheet_target(const struct total *total);
struct sum sheet_drift(const struct total *total);
/* What a process holds beyond what its books say and what was acknowledged. */
struct sum sheet_excess(const still_snapshot_books *books);

#endif
