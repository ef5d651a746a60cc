#include "server/core/assembly_totals.h"

#include <inttypes.h>
#include <stdio.h>

#include "server/core/actions.h"
#include "server/core/memory.h"
#include "server/core/residue.h"
#include "server/json/amount.h"

static struct term *add_term(struct assembly *assembly, wire_tag tag, struct wire_span text)
{
    struct term *term = calloc(1, sizeof *term + text.size + 1);
    struct term **slot = term ? ARRAY_APPEND(assembly->terms, assembly->term_count) : NULL;
    if (!state_check(assembly->coordinator, slot)) {
        free(term);
        return NULL;
    }
    *slot = term;
    term->tag = tag;
    term->name = assembly_intern(assembly, text);
    memcpy(term->text, text.bytes, text.size);
    state_check(assembly->coordinator, lookup_put(&assembly->terms_by_tag, LOOKUP_KEY(tag), term));
    return term;
}

static struct term *learn(struct assembly *assembly, wire_tag tag, struct wire_span text)
{
    struct term *term = lookup_get(assembly->terms_by_tag, LOOKUP_KEY(tag));
    if (!term)
        return text.size > 0 ? add_term(assembly, tag, text) : NULL;
    if (text.size > 0 && !wire_span_equal(wire_span_of(term->text), text))
        survey_doubt(assembly->survey, "the names %s and %.*s have the same hash; rename one",
                     term->text, (int)text.size, (const char *)text.bytes);
    return term;
}

static void learn_labels(struct assembly *assembly, const struct statement *statement)
{
    if (!statement)
        return;
    struct wire_reader reader = wire_reader_of(statement->head.sections[WIRE_LABELS]);
    struct wire_label label;
    while (wire_reader_more(&reader) && wire_read_label(&reader, &label))
        learn(assembly, label.tag, label.name);
}

void assembly_learn_kind(struct assembly *assembly, struct wire_span kind)
{
    if (kind.size > 0)
        learn(assembly, wire_tag_of(WIRE_ITEM_KIND, kind), kind);
}

void assembly_learn_terms(struct assembly *assembly)
{
    const struct coordinator *coordinator = assembly->coordinator;
    for (size_t i = 0; i < coordinator->settings.expected_total_count; i++) {
        const struct coordinator_total *total = &coordinator->settings.expected_totals[i];
        struct wire_span text = wire_span_of(total->name);
        struct term *term = learn(assembly, wire_tag_of(WIRE_ITEM_AMOUNT, text), text);
        if (term && !term->configured) {
            term->configured = true;
            snapshot_add_expected(assembly->builder, term->name, total->amount);
        }
    }
    for (size_t i = 0; i < coordinator->member_count; i++)
        learn_labels(assembly, survey_statement(assembly->survey, coordinator->members[i]));
    for (size_t i = 0; i < coordinator->tombstone_count; i++)
        learn_labels(assembly, survey_legacy(assembly->survey, coordinator->tombstones[i]));
    for (size_t i = 0; i < coordinator->residue_count; i++) {
        const struct residue *residue = coordinator->residues[i];
        if (!residue_is_empty(residue))
            learn(assembly, residue->books.total, wire_span_of(residue->name));
    }
}

static struct term *term_of(struct assembly *assembly, wire_tag tag)
{
    struct term *term = lookup_get(assembly->terms_by_tag, LOOKUP_KEY(tag));
    if (term)
        return term;
    char text[sizeof "#12345678"];
    snprintf(text, sizeof text, "#%06" PRIx32, tag);
    return add_term(assembly, tag, wire_span_of(text));
}

still_name assembly_term_name(struct assembly *assembly, wire_tag tag)
{
    const struct term *term = term_of(assembly, tag);
    return term ? term->name : 0;
}

void assembly_add_books(struct assembly *assembly, const struct wire_books *books)
{
    struct term *term = term_of(assembly, books->total);
    if (!term)
        return;
    state_add(&term->opening, books->opening, 1);
    state_add(&term->surplus, books->received, 1);
    state_add(&term->surplus, books->sent, -1);
    still_snapshot_books entry = {
        .total = term->name,
        .given = STILL_HAS_OPENING | STILL_HAS_SENT | STILL_HAS_RECEIVED,
        .held = books->held,
        .opening = books->opening,
        .minted = books->minted,
        .burned = books->burned,
        .sent = books->sent,
        .received = books->received,
    };
    snapshot_add_books(assembly->builder, &entry);
}

void assembly_count_amount(struct assembly *assembly, wire_tag total, wire_amount amount)
{
    struct term *term = term_of(assembly, total);
    if (term)
        state_add(&term->surplus, amount, 1);
}

static void put_on_record(struct coordinator *coordinator, const struct term *term,
                          wire_amount expected)
{
    struct residue *residue = lookup_get(coordinator->residues_by_tag, LOOKUP_KEY(term->tag));
    if ((residue ? residue->rebased : 0) == term->surplus)
        return;
    residue = residue_of(coordinator, term->tag, (struct wire_span){0});
    if (!residue)
        return;
    residue->rebased = term->surplus;
    memory_change(coordinator);
    char held_to[AMOUNT_TEXT_SIZE], opening[AMOUNT_TEXT_SIZE];
    amount_format(expected, held_to);
    amount_format(term->opening, opening);
    actions_note(coordinator, COORDINATOR_NOTE_REBASED, term->text,
                 "The total %s is now held to %s, since a process was replaced or forgotten; the "
                 "opening balances sum to %s.",
                 term->text, held_to, opening);
}

void assembly_add_expected(struct assembly *assembly, bool whole)
{
    for (size_t i = 0; whole && i < assembly->term_count; i++) {
        const struct term *term = assembly->terms[i];
        if (term->configured || !wire_tag_is_total(term->tag))
            continue;
        wire_amount expected = term->opening;
        state_add(&expected, term->surplus, 1);
        if (term->surplus != 0) {
            snapshot_add_expected(assembly->builder, term->name, expected);
            snapshot_add_rebased(assembly->builder, term->name, term->surplus);
        }
        put_on_record(assembly->coordinator, term, expected);
    }
}

void assembly_free_terms(struct assembly *assembly)
{
    for (size_t i = 0; i < assembly->term_count; i++)
        free(assembly->terms[i]);
    free(assembly->terms);
    lookup_clear(&assembly->terms_by_tag, NULL);
}
