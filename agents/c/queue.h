/* Bytes that are added at the back and taken from the front, in one block. Zeroed, it is empty. */
#ifndef AGENTS_C_QUEUE_H
#define AGENTS_C_QUEUE_H

#include "agents/wire/bytes.h"

struct queue {
    struct wire_writer back; /* Append here. */
    size_t front;
};

static inline size_t queue_size(const struct queue *queue)
{
    return queue->back.size - queue->front;
}

/* Lasts until the queue next changes. */
static inline struct wire_span queue_bytes(const struct queue *queue)
{
    if (!queue->back.bytes)
        return (struct wire_span){0};
    return (struct wire_span){queue->back.bytes + queue->front, queue_size(queue)};
}

/* Takes `size` bytes out, `offset` from the front. The cost grows with the offset. */
void queue_remove(struct queue *queue, size_t offset, size_t size);
/* Takes back what was appended since the queue had this size, and clears any failure. */
void queue_truncate(struct queue *queue, size_t size);
/* False, with nothing changed, without memory. */
bool queue_append(struct queue *queue, struct wire_span bytes);
void queue_free(struct queue *queue);

#endif
