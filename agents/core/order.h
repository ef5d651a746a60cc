/*
 * One member's part in ordered delivery: which of the messages that have arrived may come next. It
 * keeps no message. The shell has a FIFO queue for each member, this one too, and members are
 * numbered in the order of their names.
 *
 * A message begins with a header: its Lamport time and, for causal order, how many of each member's
 * messages its sender had delivered. A *promise* says that all later messages on a channel have a
 * higher time. Promises take no room in a queue and do not wait for the application, so a queue
 * that is full never keeps out what would let another be read.
 */
#ifndef AGENTS_CORE_ORDER_H
#define AGENTS_CORE_ORDER_H

#include <stillpoint/multicast.h>

#include "agents/wire/bytes.h"
#include "agents/wire/limits.h"

/* The promise of a member that will send nothing more. */
#define ORDER_FINAL UINT64_MAX

enum { ORDER_HEADER_BYTES = 10 * (1 + LIMIT_MULTICAST_MEMBERS) };

struct order {
    still_delivery delivery;
    size_t count;
    uint64_t clock;
    uint64_t promised; /* What the members have been told, by a message or a promise. */
    /* By member. */
    uint64_t heard[LIMIT_MULTICAST_MEMBERS];
    uint64_t arrived[LIMIT_MULTICAST_MEMBERS];
    uint64_t delivered[LIMIT_MULTICAST_MEMBERS];
    bool silent[LIMIT_MULTICAST_MEMBERS];
};

struct order_header {
    uint64_t time;
    uint64_t causes[LIMIT_MULTICAST_MEMBERS];
};

/* Reads only what never changes in `order`. The reader is left at the application's bytes. */
bool order_read_header(const struct order *order, struct wire_reader *reader,
                       struct order_header *header);

/* A send is order_stamp(), a copy on every channel, and order_sent(). Neither another send nor
 * order_take_promise() may come between them. */

/* Writes the header of a message that is later than `after`. Returns its time, or 0 if time has run
 * out. */
uint64_t order_stamp(struct order *order, uint64_t after, struct wire_writer *header);
void order_sent(struct order *order, uint64_t time);

bool order_owes_promise(const struct order *order);
/* The promise to put on every channel, behind what is queued there, or 0 if none is owed. */
uint64_t order_take_promise(struct order *order);

/* What comes from a member, in the order of its channel. The header must be readable. */
void order_arrive(struct order *order, size_t from, struct wire_span message);
void order_hear_promise(struct order *order, size_t from, uint64_t time);
/* Nothing more will come. */
void order_lose(struct order *order, size_t from);

/* `heads` has each member's oldest undelivered message, or an empty span. Returns the member whose
 * message is next; STILL_EAGAIN; or STILL_EGROUP if one waits for a member that is lost. */
int order_next(const struct order *order, const struct wire_span *heads);
void order_deliver(struct order *order, size_t from);

#endif
