#include "agents/core/order.h"

#include <stillpoint/clock.h>

/* Far beyond any real time, and within what a stamp can carry. */
#define LATEST_TIME (UINT64_C(1) << 60)

static void raise_to(uint64_t *value, uint64_t least)
{
    if (*value < least)
        *value = least;
}

bool order_read_header(const struct order *order, struct wire_reader *reader,
                       struct order_header *header)
{
    header->time = wire_read_bounded(reader, LATEST_TIME);
    for (size_t member = 0; order->delivery == STILL_CAUSAL && member < order->count; member++)
        header->causes[member] = wire_read_number(reader);
    return !reader->failed && header->time > 0;
}

uint64_t order_stamp(struct order *order, uint64_t after, struct wire_writer *header)
{
    if (order->clock >= LATEST_TIME || after >= LATEST_TIME)
        return 0;
    still_lamport_tick(&order->clock, after);
    wire_write_number(header, order->clock);
    for (size_t member = 0; order->delivery == STILL_CAUSAL && member < order->count; member++)
        wire_write_number(header, order->delivered[member]);
    return order->clock;
}

void order_sent(struct order *order, uint64_t time)
{
    order->promised = time;
}

bool order_owes_promise(const struct order *order)
{
    return order->delivery == STILL_TOTAL && order->clock > order->promised;
}

uint64_t order_take_promise(struct order *order)
{
    if (!order_owes_promise(order))
        return 0;
    order->promised = order->clock;
    return order->promised;
}

/* A promise moves the clock too, or a member that missed a crashed sender's last message would keep
 * the others waiting with no way to tell. It is not an event, so promises do not breed. */
void order_hear_promise(struct order *order, size_t from, uint64_t time)
{
    raise_to(&order->heard[from], time);
    if (time <= LATEST_TIME)
        raise_to(&order->clock, time);
}

void order_arrive(struct order *order, size_t from, struct wire_span message)
{
    struct wire_reader reader = wire_reader_of(message);
    order->arrived[from]++;
    order_hear_promise(order, from, wire_read_number(&reader));
}

void order_lose(struct order *order, size_t from)
{
    order->silent[from] = true;
}

/* 0 if the message may be delivered, as far as `member` is concerned. */
static int await_member(const struct order *order, const struct order_header *header, size_t member)
{
    bool causal = order->delivery == STILL_CAUSAL;
    if (causal ? order->delivered[member] >= header->causes[member]
               : order->heard[member] >= header->time)
        return 0;
    bool has_come = causal && order->arrived[member] >= header->causes[member];
    return order->silent[member] && !has_come ? STILL_EGROUP : STILL_EAGAIN;
}

static int await_members(const struct order *order, const struct order_header *header)
{
    int status = 0;
    for (size_t member = 0; member < order->count && status != STILL_EGROUP; member++) {
        int wait = await_member(order, header, member);
        status = wait != 0 ? wait : status;
    }
    return status;
}

/* The earliest of those that wait for nobody. In total order no message is free while an earlier
 * one waits, and in causal order taking the earliest starves no sender. */
int order_next(const struct order *order, const struct wire_span *heads)
{
    int next = STILL_EAGAIN;
    uint64_t earliest = UINT64_MAX;
    for (size_t member = 0; member < order->count; member++) {
        struct wire_reader reader = wire_reader_of(heads[member]);
        struct order_header header;
        if (heads[member].size == 0 || !order_read_header(order, &reader, &header) ||
            header.time >= earliest)
            continue;
        int status = await_members(order, &header);
        if (status == 0) {
            next = (int)member;
            earliest = header.time;
        } else if (next == STILL_EAGAIN) {
            next = status;
        }
    }
    return next;
}

void order_deliver(struct order *order, size_t from)
{
    order->delivered[from]++;
}
