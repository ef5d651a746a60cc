#include "totals/sheet.h"

#include <stdlib.h>

#include "support/order.h"

static void declare(struct sheet *sheet, still_name name)
{
    if (!sheet->total_by_name[name]) {
        sheet->names[sheet->count++] = name;
        sheet->total_by_name[name] = (uint32_t)sheet->count;
    }
}

struct total *sheet_total(const struct sheet *sheet, still_name name)
{
    return &sheet->totals[sheet->total_by_name[name] - 1];
}

static void add(struct sum *sum, still_amount amount)
{
    *sum = sum_plus(*sum, sum_of(amount));
}

struct sum sheet_excess(const still_snapshot_books *books)
{
    return sum_minus(sum_excess(books), sum_of(books->acknowledged));
}

static void add_process(struct sheet *sheet, const still_snapshot_process *process)
{
    if (process->unrecorded & STILL_UNRECORDED_TOTALS) {
        sheet->complete = false;
        return;
    }
    bool blamed = false;
    STILL_EACH (i, process->books) {
        const still_snapshot_books *books = &sheet->snapshot->books[i];
        struct total *total = sheet_total(sheet, books->total);
        add(&total->opening, books->opening);
        add(&total->held, books->held);
        add(&total->minted, books->minted);
        add(&total->burned, books->burned);
        total->has_books = true;
        total->lacks_opening |= !(books->given & STILL_HAS_OPENING);
        blamed |= sum_sign(sheet_excess(books)) != 0;
    }
    if (blamed)
        sheet->blamed[sheet->blamed_count++] = process->name;
}

static void add_pending(struct sheet *sheet, const still_named_amount *amounts, size_t count)
{
    for (size_t i = 0; i < count; i++)
        add(&sheet_total(sheet, amounts[i].name)->pending, amounts[i].amount);
}

static bool add_up(struct sheet *sheet)
{
    const still_snapshot *snapshot = sheet->snapshot;
    for (size_t i = 0; i < snapshot->expected_count; i++)
        declare(sheet, snapshot->expected[i].name);
    for (size_t i = 0; i < snapshot->books_count; i++)
        declare(sheet, snapshot->books[i].total);
    for (size_t i = 0; i < snapshot->message_amount_count; i++)
        declare(sheet, snapshot->message_amounts[i].name);
    for (size_t i = 0; i < snapshot->unread_amount_count; i++)
        declare(sheet, snapshot->unread_amounts[i].name);
    sheet->totals = calloc(sheet->count + 1, sizeof *sheet->totals);
    if (!sheet->totals)
        return false;

    for (size_t i = 0; i < snapshot->expected_count; i++) {
        struct total *total = sheet_total(sheet, snapshot->expected[i].name);
        total->expected = sum_of(snapshot->expected[i].amount);
        total->has_expected = true;
    }
    for (size_t i = 0; i < snapshot->acknowledged_count; i++) {
        const still_named_amount *accepted = &snapshot->acknowledged[i];
        if (sheet->total_by_name[accepted->name])
            add(&sheet_total(sheet, accepted->name)->acknowledged, accepted->amount);
    }
    for (size_t i = 0; i < snapshot->process_count; i++)
        add_process(sheet, &snapshot->processes[i]);
    add_pending(sheet, snapshot->message_amounts, snapshot->message_amount_count);
    add_pending(sheet, snapshot->unread_amounts, snapshot->unread_amount_count);
    for (size_t i = 0; i < snapshot->channel_count; i++)
        STILL_EACH (at, snapshot->channels[i].unread_amounts)
            if (snapshot->channels[i].uncertain)
                sheet_total(sheet, snapshot->unread_amounts[at].name)->uncertain =
                    &snapshot->channels[i];
    for (size_t i = 0; i < sheet->count; i++) {
        struct total *total = &sheet->totals[i];
        if (!total->has_expected && sheet->complete && total->has_books && !total->lacks_opening) {
            total->expected = total->opening;
            total->has_expected = true;
        }
    }
    return order_names(snapshot, sheet->names, sheet->count) &&
           order_names(snapshot, sheet->blamed, sheet->blamed_count);
}

bool sheet_has_drift(const struct sheet *sheet, const struct total *total)
{
    return sheet->complete && total->has_expected && !total->uncertain;
}

struct sum sheet_target(const struct total *total)
{
    struct sum baseline = sum_plus(total->expected, total->acknowledged);
    return sum_minus(sum_plus(baseline, total->minted), total->burned);
}

struct sum sheet_drift(const struct total *total)
{
    return sum_minus(sum_plus(total->held, total->pending), sheet_target(total));
}

bool sheet_make(struct sheet *sheet, const still_snapshot *snapshot)
{
    *sheet = (struct sheet){.snapshot = snapshot, .complete = snapshot->missing_count == 0};
    sheet->total_by_name = calloc(snapshot->name_count, sizeof *sheet->total_by_name);
    sheet->names = calloc(snapshot->name_count, sizeof *sheet->names);
    sheet->blamed = calloc(snapshot->process_count + 1, sizeof *sheet->blamed);
    return sheet->total_by_name && sheet->names && sheet->blamed && add_up(sheet);
}

void sheet_free(struct sheet *sheet)
{
    free(sheet->totals);
    free(sheet->blamed);
    free(sheet->names);
    free(sheet->total_by_name);
}
