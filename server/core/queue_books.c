#include "server/core/queue_books.h"

#include "server/core/memory.h"

struct queue_books *queue_books_of(struct coordinator *coordinator, uint32_t stream)
{
    struct queue_books *books = lookup_get(coordinator->queues_by_stream, LOOKUP_KEY(stream));
    if (books)
        return books;
    books = calloc(1, sizeof *books);
    struct queue_books **slot =
        books ? ARRAY_APPEND(coordinator->queues, coordinator->queue_count) : NULL;
    if (!state_check(coordinator, slot)) {
        free(books);
        return NULL;
    }
    *slot = books;
    books->stream = stream;
    books->listed_sent = -1;
    state_check(coordinator, lookup_put(&coordinator->queues_by_stream, LOOKUP_KEY(stream), books));
    return books;
}

void queue_books_upset(struct coordinator *coordinator, uint64_t epoch)
{
    coordinator->upset_epoch = state_later(coordinator->upset_epoch, epoch);
    coordinator->upset_reach = coordinator->upset_epoch + LIMIT_UNJOINED_ROUNDS;
    memory_change(coordinator);
}

void queue_books_inherit(struct coordinator *coordinator, const struct statement *final)
{
    for (size_t i = 0; i < final->inbound_count; i++) {
        const struct wire_inbound *share = &final->inbound[i].wire;
        if (share->sharing != WIRE_QUEUE || share->received.messages == 0)
            continue;
        struct queue_books *books = queue_books_of(coordinator, share->stream);
        if (!books)
            return;
        books->digest += share->digest;
        books->highest = state_later(books->highest, share->highest);
        books->left_epoch = state_later(books->left_epoch, final->head.epoch);
        /* A share with too many names to be summed is as unknown as that of a crash. */
        if (!ledger_add(&books->received, &share->received, 1) ||
            !ledger_add(&books->late, &share->written_off, 1))
            queue_books_upset(coordinator, coordinator->epoch + 1);
    }
}

static void free_books(struct queue_books *books)
{
    ledger_free(&books->received);
    ledger_free(&books->late);
    ledger_free(&books->written_off);
    ledger_free(&books->lost);
    free(books);
}

static bool is_worth_storing(const struct queue_books *books)
{
    return books->settled_epoch > 0 || books->received.messages > 0;
}

void queue_books_trim(struct coordinator *coordinator, bool whole)
{
    uint64_t epoch = coordinator->round.epoch;
    size_t limit = whole ? (size_t)LIMIT_SPENT_QUEUES : (size_t)LIMIT_STREAMS;
    size_t unlisted = 0, kept = 0;
    for (size_t i = 0; i < coordinator->queue_count; i++) {
        const struct queue_books *books = coordinator->queues[i];
        unlisted += books->listed_epoch != epoch && is_worth_storing(books);
    }
    for (size_t i = 0; i < coordinator->queue_count; i++) {
        struct queue_books *books = coordinator->queues[i];
        if (books->listed_epoch == epoch || (is_worth_storing(books) && unlisted-- <= limit)) {
            coordinator->queues[kept++] = books;
            continue;
        }
        lookup_remove(&coordinator->queues_by_stream, LOOKUP_KEY(books->stream));
        free_books(books);
    }
    coordinator->queue_count = kept;
}

void queue_books_write(struct wire_writer *writer, const struct coordinator *coordinator)
{
    size_t count = 0;
    for (size_t i = 0; i < coordinator->queue_count; i++)
        count += is_worth_storing(coordinator->queues[i]);
    wire_write_number(writer, coordinator->upset_epoch);
    wire_write_number(writer, coordinator->upset_reach);
    wire_write_number(writer, count);
    for (size_t i = 0; i < coordinator->queue_count; i++) {
        const struct queue_books *books = coordinator->queues[i];
        if (!is_worth_storing(books))
            continue;
        wire_write_fixed(writer, books->stream, 4);
        wire_write_ledger(writer, &books->received);
        wire_write_ledger(writer, &books->late);
        wire_write_number(writer, books->digest);
        wire_write_number(writer, books->highest);
        wire_write_number(writer, books->left_epoch);
        wire_write_number(writer, books->settled_epoch);
        wire_write_ledger(writer, &books->written_off);
        wire_write_ledger(writer, &books->lost);
        wire_write_number(writer, books->absent_digest);
    }
}

void queue_books_read(struct coordinator *coordinator, struct wire_reader *reader)
{
    coordinator->upset_epoch = wire_read_epoch(reader);
    coordinator->upset_reach = wire_read_epoch(reader);
    for (size_t left = wire_read_count(reader, SIZE_MAX); left > 0 && !reader->failed; left--) {
        struct queue_books *books = queue_books_of(coordinator, wire_read_fixed(reader, 4));
        if (!books)
            return;
        wire_read_ledger(reader, &books->received);
        wire_read_ledger(reader, &books->late);
        books->digest = wire_read_number(reader);
        books->highest = wire_read_number(reader);
        books->left_epoch = wire_read_epoch(reader);
        books->settled_epoch = wire_read_epoch(reader);
        wire_read_ledger(reader, &books->written_off);
        wire_read_ledger(reader, &books->lost);
        books->absent_digest = wire_read_number(reader);
    }
}

void queue_books_free(struct coordinator *coordinator)
{
    for (size_t i = 0; i < coordinator->queue_count; i++)
        free_books(coordinator->queues[i]);
    free(coordinator->queues);
    lookup_clear(&coordinator->queues_by_stream, NULL);
}
