#include "server/core/undelivered.h"

#include <inttypes.h>
#include <stdio.h>

#include "server/core/memory.h"
#include "server/core/residue.h"
#include "server/core/roster.h"

static const char fence_prefix[] = "(stream ";

static struct tombstone *find_or_add(struct coordinator *coordinator, const char *name)
{
    struct tombstone *tombstone = roster_tombstone(coordinator, wire_span_of(name));
    memory_change(coordinator);
    return tombstone ? tombstone : roster_add_tombstone(coordinator, wire_span_of(name));
}

void undelivered_fence(struct coordinator *coordinator, const struct link *link)
{
    char name[sizeof fence_prefix + sizeof "12345678)"];
    snprintf(name, sizeof name, "%s%08" PRIx32 ")", fence_prefix, link->stream);
    struct tombstone *tombstone = find_or_add(coordinator, name);
    if (!tombstone)
        return;
    tombstone->incarnation = link->stream;
    tombstone->since = (uint64_t)link->outbound->sent.messages;
}

bool undelivered_is_fence(const struct tombstone *tombstone)
{
    return strncmp(tombstone->name, fence_prefix, sizeof fence_prefix - 1) == 0;
}

static void name_losses(struct wire_span to, char name[LIMIT_NAME_BYTES + 1])
{
    while (to.size > LIMIT_NAME_BYTES - sizeof "(lost to )" || !wire_span_is_text(to))
        to.size--;
    snprintf(name, LIMIT_NAME_BYTES + 1, "(lost to %.*s)", (int)to.size, (const char *)to.bytes);
}

void undelivered_keep(struct coordinator *coordinator, struct wire_span to, wire_tag total,
                      wire_amount amount)
{
    char name[LIMIT_NAME_BYTES + 1];
    name_losses(to, name);
    struct tombstone *tombstone = find_or_add(coordinator, name);
    if (!tombstone)
        return;
    for (size_t i = 0; i < tombstone->books_count; i++) {
        if (tombstone->books[i].total == total) {
            state_add(&tombstone->books[i].sent, amount, 1);
            return;
        }
    }
    struct wire_books *books = ARRAY_APPEND(tombstone->books, tombstone->books_count);
    if (state_check(coordinator, books))
        *books = (struct wire_books){.total = total, .sent = amount};
}

void undelivered_write_off(struct coordinator *coordinator, const char *name)
{
    char key[LIMIT_NAME_BYTES + 1];
    name_losses(wire_span_of(name), key);
    struct tombstone *tombstone = roster_tombstone(coordinator, wire_span_of(key));
    for (size_t i = 0; tombstone && i < tombstone->books_count; i++) {
        struct wire_books *books = &tombstone->books[i];
        struct residue *residue = residue_of(coordinator, books->total, (struct wire_span){0});
        if (residue)
            state_add(&residue->lost, books->sent, -1);
        books->sent = 0;
    }
}
