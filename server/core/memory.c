#include "server/core/memory.h"

#include "server/core/actions.h"
#include "server/core/queue_books.h"
#include "server/core/residue.h"
#include "server/core/roster.h"

enum {
    MEMORY_VERSION = 1,
    /* Writing takes time in proportion to the members, so a crowd that joins at once would cost
     * its square. Each so many members put a millisecond between two memories. */
    RECORDS_PER_MILLISECOND = 32,
};

uint64_t memory_change(struct coordinator *coordinator)
{
    coordinator->memory_changed = true;
    coordinator->memory_urgent = true;
    return coordinator->serial + 1;
}

uint64_t memory_deadline(const struct coordinator *coordinator)
{
    return coordinator->memory_urgent ? coordinator->memory_after_us : COORDINATOR_NEVER;
}

/* All 128 bits, since the residue's sums are not bound by the wire's limit. */
static void write_sum(struct wire_writer *writer, wire_amount sum)
{
    wire_write_signed(writer, (int64_t)(uint64_t)((wire_wide)sum >> 64));
    wire_write_signed(writer, (int64_t)(uint64_t)sum);
}

static wire_amount read_sum(struct wire_reader *reader)
{
    wire_wide high = (uint64_t)wire_read_signed(reader);
    return (wire_amount)(high << 64 | (uint64_t)wire_read_signed(reader));
}

static void write_books(struct wire_writer *writer, const struct wire_books *books)
{
    wire_write_fixed(writer, books->total, WIRE_TAG_BYTES);
    write_sum(writer, books->held);
    write_sum(writer, books->opening);
    write_sum(writer, books->minted);
    write_sum(writer, books->burned);
    write_sum(writer, books->sent);
    write_sum(writer, books->received);
}

static void read_books(struct wire_reader *reader, struct wire_books *books)
{
    books->total = wire_read_fixed(reader, WIRE_TAG_BYTES);
    books->held = read_sum(reader);
    books->opening = read_sum(reader);
    books->minted = read_sum(reader);
    books->burned = read_sum(reader);
    books->sent = read_sum(reader);
    books->received = read_sum(reader);
}

static void write_estate(struct wire_writer *writer, const struct wire_books *books, size_t count,
                         const struct statement *final)
{
    wire_write_number(writer, count);
    for (size_t i = 0; i < count; i++)
        write_books(writer, &books[i]);
    if (final)
        statement_write(writer, final);
    else
        wire_write_span(writer, (struct wire_span){0});
}

/* Returns the final statement, if there is one. */
static struct statement *read_estate(struct coordinator *coordinator, struct wire_reader *reader,
                                     struct wire_books **books, size_t *count)
{
    for (size_t left = wire_read_count(reader, LIMIT_LABELS); left > 0; left--) {
        struct wire_books *entry = ARRAY_APPEND(*books, *count);
        if (!state_check(coordinator, entry))
            return NULL;
        read_books(reader, entry);
    }
    struct wire_span body = wire_read_span(reader);
    if (body.size == 0)
        return NULL;
    const char *fault;
    struct statement *final = statement_restore(body, &fault);
    state_check(coordinator, final || fault);
    reader->failed |= !final;
    return final;
}

static void write_member(struct wire_writer *writer, const struct member *member)
{
    wire_write_span(writer, wire_span_of(member->name));
    wire_write_number(writer, member->incarnation);
    wire_write_number(writer, member->joined);
    wire_write_number(writer, member->since);
    wire_write_number(writer, member->returned);
    wire_write_number(writer, member->streams_opened);
    wire_write_number(writer, member->counted);
    write_estate(writer, member->mintings, member->minting_count, member->final);
}

static void read_member(struct coordinator *coordinator, struct wire_reader *reader)
{
    struct wire_span name = wire_read_name(reader);
    reader->failed |= !wire_is_process_name(name) || roster_member(coordinator, name);
    struct member *member = reader->failed ? NULL : roster_add_member(coordinator, name);
    if (!member)
        return;
    member->incarnation = wire_read_number(reader);
    member->joined = wire_read_epoch(reader);
    member->since = wire_read_epoch(reader);
    member->returned = wire_read_epoch(reader);
    member->streams_opened = wire_read_number(reader);
    member->counted = wire_read_bounded(reader, 1);
    member->final = read_estate(coordinator, reader, &member->mintings, &member->minting_count);
    coordinator->present_count -= member->final != NULL;
}

static void write_tombstone(struct wire_writer *writer, const struct tombstone *tombstone)
{
    wire_write_span(writer, wire_span_of(tombstone->name));
    wire_write_number(writer, tombstone->cause);
    wire_write_number(writer, tombstone->incarnation);
    wire_write_number(writer, tombstone->stream_count);
    wire_write_number(writer, tombstone->since);
    wire_write_number(writer, tombstone->counted);
    write_estate(writer, tombstone->books, tombstone->books_count, tombstone->final);
}

static void read_tombstone(struct coordinator *coordinator, struct wire_reader *reader)
{
    struct wire_span name = wire_read_name(reader);
    struct tombstone *tombstone = reader->failed ? NULL : roster_add_tombstone(coordinator, name);
    if (!tombstone)
        return;
    tombstone->serial = 0;
    tombstone->cause = (enum tombstone_cause)wire_read_bounded(reader, TOMBSTONE_LOST);
    tombstone->incarnation = wire_read_number(reader);
    tombstone->stream_count = wire_read_number(reader);
    tombstone->since = wire_read_epoch(reader);
    tombstone->counted = wire_read_bounded(reader, 1);
    tombstone->final = read_estate(coordinator, reader, &tombstone->books, &tombstone->books_count);
}

static void write_residue(struct wire_writer *writer, const struct residue *residue)
{
    write_books(writer, &residue->books);
    wire_write_span(writer, wire_span_of(residue->name));
    write_sum(writer, residue->lost);
    write_sum(writer, residue->rebased);
}

static void read_residue(struct coordinator *coordinator, struct wire_reader *reader)
{
    struct wire_books books;
    read_books(reader, &books);
    struct residue *residue =
        residue_of(coordinator, books.total, wire_read_text(reader, LIMIT_NAME_BYTES));
    if (!residue)
        return;
    residue->books = books;
    residue->lost = read_sum(reader);
    residue->rebased = read_sum(reader);
}

void memory_publish(struct coordinator *coordinator)
{
    if (!coordinator->memory_changed || coordinator->broken)
        return;
    struct wire_writer writer = {0};
    wire_write_fixed(&writer, MEMORY_VERSION, 1);
    wire_write_number(&writer, coordinator->epoch);
    wire_write_number(&writer, coordinator->counted_names);
    wire_write_number(&writer, coordinator->member_count);
    for (size_t i = 0; i < coordinator->member_count; i++)
        write_member(&writer, coordinator->members[i]);
    wire_write_number(&writer, coordinator->tombstone_count);
    for (size_t i = 0; i < coordinator->tombstone_count; i++)
        write_tombstone(&writer, coordinator->tombstones[i]);
    wire_write_number(&writer, coordinator->residue_count);
    for (size_t i = 0; i < coordinator->residue_count; i++)
        write_residue(&writer, coordinator->residues[i]);
    queue_books_write(&writer, coordinator);
    actions_remember(coordinator, &writer, ++coordinator->serial);

    size_t records = coordinator->member_count + coordinator->tombstone_count;
    coordinator->memory_after_us =
        coordinator->now.monotonic_us + records / RECORDS_PER_MILLISECOND * 1000;
    coordinator->memory_changed = false;
    coordinator->memory_urgent = false;
}

static void read_list(struct coordinator *coordinator, struct wire_reader *reader,
                      void (*read_entry)(struct coordinator *, struct wire_reader *))
{
    size_t left = wire_read_count(reader, SIZE_MAX);
    for (; left > 0 && !reader->failed && !coordinator->broken; left--)
        read_entry(coordinator, reader);
}

const char *memory_restore(struct coordinator *coordinator, struct wire_span memory)
{
    struct wire_reader reader = wire_reader_of(memory);
    uint32_t version = wire_read_fixed(&reader, 1);
    if (version > MEMORY_VERSION)
        return "the stored membership was written by a newer version of Stillpoint";
    coordinator->epoch = wire_read_epoch(&reader);
    coordinator->counted_names = wire_read_number(&reader);
    read_list(coordinator, &reader, read_member);
    read_list(coordinator, &reader, read_tombstone);
    read_list(coordinator, &reader, read_residue);
    queue_books_read(coordinator, &reader);
    coordinator->memory_changed = false;
    coordinator->memory_urgent = false;
    if (version != MEMORY_VERSION || reader.failed || wire_reader_more(&reader))
        return "the stored membership is damaged";
    return NULL;
}
