#include "agents/core/inbound.h"

#include <stdlib.h>

static const char cannot_book[] =
    "it ran out of memory, or past the limit on kinds and totals, while booking a message";
static const char too_old[] =
    "it accepted a message so far out of order that it cannot tell whether it is a duplicate";

struct inbound *inbound_new(uint32_t stream)
{
    struct inbound *inbound = aligned_alloc(STREAM_ALIGNMENT, sizeof *inbound);
    if (inbound)
        *inbound = (struct inbound){.books = {.stream = stream}};
    return inbound;
}

void inbound_free(struct inbound *inbound)
{
    wire_inbound_free(&inbound->books);
    sequence_free(&inbound->seen);
    ledger_free(&inbound->crossing);
    wire_writer_free(&inbound->stamps);
    free(inbound);
}

static void book(struct inbound *inbound, struct ledger *ledger, const struct wire_stamp *stamp,
                 int sign)
{
    if (!ledger_add_stamp(ledger, stamp, sign))
        inbound->doubt = cannot_book;
}

/* A cut does not visit the recordings; each starts afresh when it is first used after one. */
static void roll(struct inbound *inbound, uint64_t epoch)
{
    if (inbound->crossing_epoch == epoch)
        return;
    inbound->crossing_epoch = epoch;
    ledger_clear(&inbound->crossing);
    inbound->crossing_digest = 0;
    wire_writer_reset(&inbound->stamps);
}

void inbound_record(struct inbound *inbound, const struct wire_stamp *stamp, uint64_t epoch)
{
    if (stamp->epoch >= epoch)
        return;
    roll(inbound, epoch);
    book(inbound, &inbound->crossing, stamp, 1);
    if (inbound->managed && !inbound->retired && stamp->sequence > inbound->listed_through)
        inbound->listed_through = stamp->sequence;

    /* A message that is not listed is still in the sums, and so shows as unread. */
    struct wire_writer *stamps = &inbound->stamps;
    bool wanted = stamp->has_references || inbound->crossing.messages <= LIMIT_RECORDED_MESSAGES;
    if (wanted && stamps->size + stamp->size <= LIMIT_RECORDED_BYTES &&
        wire_writer_reserve(stamps, stamp->size)) {
        wire_write_stamp_head(stamps, stamp, stamp->items.size > 0);
        wire_write_bytes(stamps, stamp->items.bytes, stamp->items.size);
    }
}

static bool is_fenced(const struct inbound *inbound, uint64_t sequence)
{
    return sequence <= inbound->fenced_through ||
           (inbound->retired && sequence > inbound->listed_through);
}

/* Other processes have the numbers that this one lacks. A duplicate that is too old to recognise is
 * booked again, and the server finds it by the digest, as it finds one that went elsewhere. */
static enum acceptance accept_shared(struct inbound *inbound, const struct wire_stamp *stamp,
                                     uint64_t epoch)
{
    struct wire_inbound *books = &inbound->books;
    books->sharing = (enum wire_sharing)stamp->sharing;
    inbound->seen.sparse = true;
    if (sequence_see(&inbound->seen, stamp->sequence) == SIGHTING_DUPLICATE)
        return ACCEPTED_BEFORE;

    bool overtaken = stamp->sequence <= books->highest;
    if (!overtaken)
        books->highest = stamp->sequence;
    uint64_t part = wire_digest_through(stamp->sequence) - wire_digest_through(stamp->sequence - 1);
    /* The server has accounted for the number already, as given up. */
    bool late =
        stamp->sequence <= inbound->lost_through || stamp->sequence <= inbound->fenced_through;
    if (late) {
        book(inbound, &books->written_off, stamp, -1);
        part = 0;
    }
    books->digest += part;
    book(inbound, &books->received, stamp, 1);
    if (stamp->epoch < epoch) {
        inbound_record(inbound, stamp, epoch);
        inbound->crossing_digest += part;
    }
    bool stale =
        late || is_fenced(inbound, stamp->sequence) || (overtaken && books->sharing == WIRE_FANOUT);
    return stale ? ACCEPTED_STALE : ACCEPTED;
}

enum acceptance inbound_accept(struct inbound *inbound, const struct wire_stamp *stamp,
                               uint64_t epoch)
{
    if (stamp->sharing != WIRE_UNSHARED)
        return accept_shared(inbound, stamp, epoch);
    enum sighting sighting = sequence_see(&inbound->seen, stamp->sequence);
    if (sighting == SIGHTING_DUPLICATE)
        return ACCEPTED_BEFORE;
    if (sighting == SIGHTING_FORGOTTEN)
        inbound->doubt = too_old;
    bool written_off = stamp->sequence <= inbound->written_off_through;
    if (sighting == SIGHTING_OVERTAKEN && !written_off)
        inbound->reordered = true;

    book(inbound, &inbound->books.received, stamp, 1);
    if (stamp->epoch < epoch)
        inbound_record(inbound, stamp, epoch);

    bool stale = is_fenced(inbound, stamp->sequence);
    /* On a managed stream, an old number is a message that was waiting in the inbox. */
    if (stamp->sequence > inbound->lost_through || inbound->managed)
        return stale ? ACCEPTED_STALE : ACCEPTED;
    book(inbound, written_off ? &inbound->books.written_off : &inbound->books.lost, stamp, -1);
    return ACCEPTED_STALE;
}

void inbound_mark(struct inbound *inbound, uint64_t epoch, uint64_t count)
{
    inbound->managed = true;
    if (epoch > inbound->marker_epoch) {
        inbound->marker_epoch = epoch;
        inbound->marker_count = count;
    }
}

bool inbound_is_closed(struct inbound *inbound, const struct wire_collect *collect, uint64_t epoch)
{
    roll(inbound, epoch);
    if (collect->flags & WIRE_COLLECT_ORPHAN)
        return false;
    bool marked = inbound->marker_epoch == epoch && inbound->marker_count == collect->sent;
    if (collect->flags & WIRE_COLLECT_MARKED)
        return marked;
    if (collect->flags & (WIRE_COLLECT_FIFO | WIRE_COLLECT_FANOUT) && !inbound->reordered &&
        inbound->seen.highest >= collect->sent)
        return true;
    return inbound->crossing.messages + inbound->books.lost.messages +
               inbound->books.written_off.messages >=
           collect->outstanding.messages;
}

/* Makes `ledger` everything sent before the cut that has not arrived, less `other`. */
static void book_absent(struct inbound *inbound, const struct wire_collect *collect,
                        struct ledger *ledger, const struct ledger *other)
{
    ledger_clear(ledger);
    if (!ledger_add(ledger, &collect->outstanding, 1) ||
        !ledger_add(ledger, &inbound->crossing, -1) || !ledger_add(ledger, other, -1))
        inbound->doubt = cannot_book;
    inbound->lost_through = collect->sent;
}

void inbound_answer(struct inbound *inbound, const struct wire_collect *collect, uint64_t epoch,
                    struct wire_writer *writer)
{
    struct wire_inbound *books = &inbound->books;
    bool closed = inbound_is_closed(inbound, collect, epoch);
    bool managed = collect->flags & WIRE_COLLECT_MARKED;
    uint64_t flags = closed ? WIRE_COLLECTED_CLOSED : 0;
    bool abandon = collect->flags & WIRE_COLLECT_ABANDON;
    if (collect->flags & (WIRE_COLLECT_QUEUE | WIRE_COLLECT_FANOUT)) {
        books->sharing = collect->flags & WIRE_COLLECT_QUEUE ? WIRE_QUEUE : WIRE_FANOUT;
        flags |= WIRE_COLLECTED_SHARED;
        if (abandon) {
            inbound->lost_through = collect->sent;
            books->settled_epoch = epoch;
            if (books->sharing == WIRE_FANOUT && books->highest < collect->sent)
                books->highest = collect->sent;
        }
    } else if (collect->flags & WIRE_COLLECT_SETTLE && (closed || !managed)) {
        ledger_clear(&books->lost);
        book_absent(inbound, collect, &books->written_off, &books->lost);
        inbound->written_off_through = collect->sent;
        books->settled_epoch = epoch;
        flags |= WIRE_COLLECTED_SETTLED;
    } else if (closed || abandon) {
        book_absent(inbound, collect, &books->lost, &books->written_off);
    }
    inbound->retired = collect->flags & WIRE_COLLECT_ORPHAN;

    wire_write_collected(writer, &(struct wire_collected){
                                     .stream = books->stream,
                                     .flags = inbound->doubt ? WIRE_COLLECTED_FAILED : flags,
                                     .crossing = inbound->crossing,
                                     .lost = books->lost,
                                     .written_off = books->written_off,
                                     .stamps = wire_written(&inbound->stamps),
                                     .digest = inbound->crossing_digest,
                                 });
}
