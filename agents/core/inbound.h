/* The receiving end of a stream: its ledgers, and the messages that cross the latest cut. */
#ifndef AGENTS_CORE_INBOUND_H
#define AGENTS_CORE_INBOUND_H

#include "agents/core/outbound.h"
#include "agents/core/sequence.h"
#include "agents/wire/frame.h"

struct inbound {
    _Alignas(STREAM_ALIGNMENT) struct stream_guard guard;

    struct wire_inbound books;
    struct sequence seen;
    /* An absent message up to the first number is in books.written_off; one after it, and up to the
     * second, is in books.lost. */
    uint64_t written_off_through;
    uint64_t lost_through;
    bool managed;
    bool reordered; /* Whatever the sender says, a gap proves nothing. */
    /* No sender answers for this stream any more, so whatever comes on it is stale, but for the
     * messages up to `listed_through`, which were in the inbox when that became so. */
    bool retired;
    uint64_t listed_through;
    uint64_t fenced_through; /* Messages up to here were given up before it met the stream. */
    uint64_t first_epoch;    /* The process's, when it first met the stream. */
    const char *doubt;

    uint64_t marker_epoch;
    uint64_t marker_count;

    uint64_t crossing_epoch; /* The cut that the rest is about. */
    struct ledger crossing;
    uint64_t crossing_digest;
    struct wire_writer stamps;
};

enum acceptance { ACCEPTED, ACCEPTED_STALE, ACCEPTED_BEFORE };

struct inbound *inbound_new(uint32_t stream);
void inbound_free(struct inbound *inbound);

/* Books a message. `epoch` is the process's, and not less than the stamp's. It cannot fail: a
 * stream that cannot keep its books sets its `doubt`. */
enum acceptance inbound_accept(struct inbound *inbound, const struct wire_stamp *stamp,
                               uint64_t epoch);

/* The quick way for a usual stamp that is next in order, and of the process's epoch. It is then
 * ACCEPTED. Otherwise this returns false, having changed nothing. */
WIRE_INLINE bool inbound_accept_usual(struct inbound *inbound, const struct wire_stamp *stamp,
                                      uint64_t epoch)
{
    if (stamp->epoch != epoch || stamp->sequence != inbound->seen.highest + 1 ||
        stamp->sequence <= inbound->lost_through || inbound->retired ||
        !ledger_add_usual_stamp(&inbound->books.received, stamp))
        return false;
    inbound->seen.highest++;
    return true;
}

void inbound_mark(struct inbound *inbound, uint64_t epoch, uint64_t count);

/* Records a message as in flight at the cut of `epoch`, if it was sent before it. */
void inbound_record(struct inbound *inbound, const struct wire_stamp *stamp, uint64_t epoch);

/* Whether nothing more can arrive from before the cut. */
bool inbound_is_closed(struct inbound *inbound, const struct wire_collect *collect, uint64_t epoch);

/* Accounts for what is absent, and appends the stream's wire_collected. Once for each epoch, after
 * any messages that wait in an inbox have been recorded. */
void inbound_answer(struct inbound *inbound, const struct wire_collect *collect, uint64_t epoch,
                    struct wire_writer *writer);

#endif
