#include "server/core/residue.h"

struct residue *residue_of(struct coordinator *coordinator, wire_tag total, struct wire_span name)
{
    struct residue *residue = lookup_get(coordinator->residues_by_tag, LOOKUP_KEY(total));
    if (!residue) {
        residue = calloc(1, sizeof *residue);
        struct residue **slot =
            residue ? ARRAY_APPEND(coordinator->residues, coordinator->residue_count) : NULL;
        if (!state_check(coordinator, slot)) {
            free(residue);
            return NULL;
        }
        *slot = residue;
        residue->books.total = total;
        state_check(coordinator,
                    lookup_put(&coordinator->residues_by_tag, LOOKUP_KEY(total), residue));
    }
    if (!residue->name && name.size > 0) {
        residue->name = wire_span_copy(name);
        state_check(coordinator, residue->name);
    }
    return residue;
}

void residue_add(struct coordinator *coordinator, const struct wire_books *books, int sign)
{
    struct residue *residue = residue_of(coordinator, books->total, (struct wire_span){0});
    if (!residue)
        return;
    state_add(&residue->books.held, books->held, sign);
    state_add(&residue->books.opening, books->opening, sign);
    state_add(&residue->books.minted, books->minted, sign);
    state_add(&residue->books.burned, books->burned, sign);
    state_add(&residue->books.sent, books->sent, sign);
    state_add(&residue->books.received, books->received, sign);
}

bool residue_is_empty(const struct residue *residue)
{
    const struct wire_books *books = &residue->books;
    return (books->held | books->opening | books->minted | books->burned | books->sent |
            books->received | residue->lost) == 0;
}

void residue_free(struct coordinator *coordinator)
{
    for (size_t i = 0; i < coordinator->residue_count; i++) {
        free(coordinator->residues[i]->name);
        free(coordinator->residues[i]);
    }
    free(coordinator->residues);
    lookup_clear(&coordinator->residues_by_tag, NULL);
}
