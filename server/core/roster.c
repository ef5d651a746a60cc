#include "server/core/roster.h"

#include "server/core/memory.h"
#include "server/core/queue_books.h"
#include "server/core/residue.h"
#include "server/core/undelivered.h"

struct member *roster_member(const struct coordinator *coordinator, struct wire_span name)
{
    return lookup_get(coordinator->members_by_name, name);
}

struct tombstone *roster_tombstone(const struct coordinator *coordinator, struct wire_span name)
{
    return lookup_get(coordinator->tombstones_by_name, name);
}

struct member *roster_add_member(struct coordinator *coordinator, struct wire_span name)
{
    struct member *member = calloc(1, sizeof *member);
    char *copy = wire_span_copy(name);
    struct member **slot =
        member && copy ? ARRAY_APPEND(coordinator->members, coordinator->member_count) : NULL;
    if (!state_check(coordinator, slot)) {
        free(copy);
        free(member);
        return NULL;
    }
    *member = (struct member){.name = copy, .index = coordinator->member_count - 1};
    *slot = member;
    coordinator->present_count++;
    state_check(coordinator, lookup_put(&coordinator->members_by_name, name, member));
    return member;
}

struct tombstone *roster_add_tombstone(struct coordinator *coordinator, struct wire_span name)
{
    struct tombstone *tombstone = calloc(1, sizeof *tombstone);
    char *copy = wire_span_copy(name);
    struct tombstone **slot =
        tombstone && copy ? ARRAY_APPEND(coordinator->tombstones, coordinator->tombstone_count)
                          : NULL;
    if (!state_check(coordinator, slot)) {
        free(copy);
        free(tombstone);
        return NULL;
    }
    *tombstone = (struct tombstone){.name = copy,
                                    .cause = TOMBSTONE_LOST,
                                    .serial = memory_change(coordinator),
                                    .epoch = coordinator->epoch + 1};
    *slot = tombstone;
    state_check(coordinator, lookup_put(&coordinator->tombstones_by_name, name, tombstone));
    return tombstone;
}

void roster_mark_left(struct coordinator *coordinator, struct member *member,
                      struct statement *final)
{
    member->final = final;
    final->serial = memory_change(coordinator);
    coordinator->present_count--;
}

static bool same_mintings(const struct member *member, const struct statement *statement)
{
    size_t count = 0;
    for (size_t i = 0; i < statement->books_count; i++) {
        const struct wire_books *books = &statement->books[i];
        if (books->minted == 0 && books->burned == 0)
            continue;
        if (count == member->minting_count)
            return false;
        const struct wire_books *known = &member->mintings[count++];
        if (known->total != books->total || known->minted != books->minted ||
            known->burned != books->burned)
            return false;
    }
    return count == member->minting_count;
}

void roster_learn(struct coordinator *coordinator, struct member *member,
                  const struct statement *statement)
{
    if (statement->head.streams_opened > member->streams_opened) {
        member->streams_opened = statement->head.streams_opened;
        coordinator->memory_changed = true;
    }
    if (same_mintings(member, statement))
        return;
    coordinator->memory_changed = true;
    member->minting_count = 0;
    for (size_t i = 0; i < statement->books_count; i++) {
        const struct wire_books *books = &statement->books[i];
        if (books->minted == 0 && books->burned == 0)
            continue;
        struct wire_books *kept = ARRAY_APPEND(member->mintings, member->minting_count);
        if (!state_check(coordinator, kept))
            return;
        /* As if it had passed on all that it made, so that the residue's books balance. */
        *kept = (struct wire_books){.total = books->total,
                                    .minted = books->minted,
                                    .burned = books->burned,
                                    .sent = books->minted - books->burned};
        residue_of(coordinator, books->total, statement_label(statement, books->total));
    }
}

void roster_clear_round(struct member *member)
{
    for (size_t i = 0; i < member->question_count; i++)
        wire_collected_free(&member->questions[i].answer);
    free(member->questions);
    free(member->answer_bytes);
    statement_free(member->report);
    member->questions = NULL;
    member->question_count = 0;
    member->answer_bytes = NULL;
    member->report = NULL;
}

static void clear_incarnation(struct member *member)
{
    roster_clear_round(member);
    statement_free(member->final);
    free(member->mintings);
    free(member->earlier_tasks);
    *member = (struct member){
        .name = member->name, .index = member->index, .claimants = member->claimants};
}

static void free_member(struct member *member)
{
    clear_incarnation(member);
    free(member->name);
    free(member);
}

static void free_tombstone(struct tombstone *tombstone)
{
    statement_free(tombstone->final);
    free(tombstone->books);
    free(tombstone->name);
    free(tombstone);
}

static void bequeath(struct coordinator *coordinator, struct tombstone *tombstone,
                     const struct wire_books *books)
{
    struct wire_books *kept = ARRAY_APPEND(tombstone->books, tombstone->books_count);
    if (!state_check(coordinator, kept))
        return;
    *kept = *books;
    residue_add(coordinator, books, 1);
}

static void bequeath_final(struct coordinator *coordinator, struct tombstone *tombstone,
                           const struct statement *final)
{
    for (size_t i = 0; i < final->books_count; i++) {
        struct wire_books books = final->books[i];
        /* Nobody will ever know better, and this guess cannot raise an alarm. */
        if (final->head.unrecorded & WIRE_UNRECORDED_TOTALS)
            books.held = books.opening + books.minted - books.burned + books.received - books.sent;
        residue_of(coordinator, books.total, statement_label(final, books.total));
        bequeath(coordinator, tombstone, &books);
    }
}

static struct tombstone *bury(struct coordinator *coordinator, const struct member *member)
{
    struct tombstone *tombstone = roster_add_tombstone(coordinator, wire_span_of(member->name));
    if (!tombstone)
        return NULL;
    tombstone->incarnation = member->incarnation;
    tombstone->stream_count = member->streams_opened;
    tombstone->since = member->since;
    tombstone->counted = member->counted;
    if (member->final) {
        tombstone->cause = TOMBSTONE_LEFT;
        bequeath_final(coordinator, tombstone, member->final);
        queue_books_inherit(coordinator, member->final);
    } else {
        queue_books_upset(coordinator, coordinator->epoch + 1);
        for (size_t i = 0; i < member->minting_count; i++)
            bequeath(coordinator, tombstone, &member->mintings[i]);
    }
    return tombstone;
}

void roster_remove(struct coordinator *coordinator, struct member *member)
{
    bury(coordinator, member);
    coordinator->present_count -= !member->final;
    lookup_remove(&coordinator->members_by_name, wire_span_of(member->name));
    struct member *last = coordinator->members[--coordinator->member_count];
    last->index = member->index;
    coordinator->members[member->index] = last;
    free_member(member);
}

static void index_tombstones(struct coordinator *coordinator)
{
    lookup_clear(&coordinator->tombstones_by_name, NULL);
    for (size_t i = 0; i < coordinator->tombstone_count; i++) {
        struct tombstone *tombstone = coordinator->tombstones[i];
        state_check(coordinator, lookup_put(&coordinator->tombstones_by_name,
                                            wire_span_of(tombstone->name), tombstone));
    }
}

/* The successor's opening balance now stands for what its predecessor held. */
static void hand_over_balance(struct coordinator *coordinator, struct tombstone *tombstone)
{
    for (size_t i = 0; i < tombstone->books_count; i++) {
        struct wire_books *books = &tombstone->books[i];
        residue_add(coordinator, books, -1);
        state_add(&books->sent, books->held, 1);
        books->held = 0;
        residue_add(coordinator, books, 1);
    }
}

/* Applies a tombstone to a newcomer. Returns whether it was the newcomer's own. */
static bool inherit(struct coordinator *coordinator, struct member *member,
                    struct tombstone *tombstone)
{
    if (tombstone->name[0] == '(')
        return tombstone->stream_count > 0 &&
               (uint32_t)(tombstone->incarnation - member->incarnation) < LIMIT_STREAMS;
    if (strcmp(tombstone->name, member->name) != 0)
        return false;
    member->since = member->joined;
    member->counted |= tombstone->counted;
    if (tombstone->incarnation != member->incarnation) {
        hand_over_balance(coordinator, tombstone);
        return false;
    }
    member->streams_opened = state_later(member->streams_opened, tombstone->stream_count);
    for (size_t i = 0; i < tombstone->books_count; i++)
        residue_add(coordinator, &tombstone->books[i], -1);
    return true;
}

void roster_install(struct coordinator *coordinator, struct member *member, uint64_t incarnation,
                    bool occupied)
{
    struct tombstone *predecessor = occupied ? bury(coordinator, member) : NULL;
    if (predecessor && member->final) {
        predecessor->final = member->final;
        member->final = NULL;
        coordinator->present_count++;
    }
    clear_incarnation(member);
    member->incarnation = incarnation;
    member->joined = coordinator->epoch + 1;
    undelivered_write_off(coordinator, member->name);
    memory_change(coordinator);

    size_t kept = 0;
    for (size_t i = 0; i < coordinator->tombstone_count; i++) {
        struct tombstone *tombstone = coordinator->tombstones[i];
        if (inherit(coordinator, member, tombstone))
            free_tombstone(tombstone);
        else
            coordinator->tombstones[kept++] = tombstone;
    }
    if (kept == coordinator->tombstone_count)
        return;
    coordinator->tombstone_count = kept;
    index_tombstones(coordinator);
    member->since = member->joined;
    /* A receiver may act on a RETIRE for one of its streams only after its next cut, which would
     * undo that round's settling. So the round after settles them again. */
    member->returned = member->joined + 1;
    queue_books_upset(coordinator, member->returned);
}

void roster_trim(struct coordinator *coordinator)
{
    size_t count = coordinator->tombstone_count, kept = 0;
    uint64_t epoch = coordinator->round.epoch;
    for (size_t i = 0; i < count; i++) {
        struct tombstone *tombstone = coordinator->tombstones[i];
        if (count - i <= LIMIT_TOMBSTONES || tombstone->final || tombstone->needed >= epoch ||
            tombstone->epoch > epoch) {
            coordinator->tombstones[kept++] = tombstone;
            continue;
        }
        if (roster_tombstone(coordinator, wire_span_of(tombstone->name)) == tombstone)
            lookup_remove(&coordinator->tombstones_by_name, wire_span_of(tombstone->name));
        free_tombstone(tombstone);
    }
    if (kept == count)
        return;
    coordinator->tombstone_count = kept;
    memory_change(coordinator);
}

void roster_free(struct coordinator *coordinator)
{
    for (size_t i = 0; i < coordinator->member_count; i++)
        free_member(coordinator->members[i]);
    for (size_t i = 0; i < coordinator->tombstone_count; i++)
        free_tombstone(coordinator->tombstones[i]);
    free(coordinator->members);
    free(coordinator->tombstones);
    lookup_clear(&coordinator->members_by_name, NULL);
    lookup_clear(&coordinator->tombstones_by_name, NULL);
}
