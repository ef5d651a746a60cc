#include "agents/c/queue.h"

/* An empty queue gives back a block larger than this. */
enum { KEPT_BYTES = 2 * 1024 * 1024 };

void queue_remove(struct queue *queue, size_t offset, size_t size)
{
    if (size == 0)
        return;
    uint8_t *block = queue->back.bytes;
    if (offset > 0)
        memmove(block + queue->front + size, block + queue->front, offset);
    queue->front += size;

    size_t left = queue_size(queue);
    if (left == 0 && queue->back.capacity > KEPT_BYTES) {
        queue_free(queue);
    } else if (left == 0 || (queue->front >= left && queue->front >= queue->back.capacity / 2)) {
        /* No more is moved than has been taken since the last move. */
        memmove(block, block + queue->front, left);
        queue->front = 0;
        queue->back.size = left;
    }
}

void queue_truncate(struct queue *queue, size_t size)
{
    queue->back.size = queue->front + size;
    queue->back.failed = false;
}

bool queue_append(struct queue *queue, struct wire_span bytes)
{
    wire_write_bytes(&queue->back, bytes.bytes, bytes.size);
    bool appended = !queue->back.failed;
    queue->back.failed = false;
    return appended;
}

void queue_free(struct queue *queue)
{
    wire_writer_free(&queue->back);
    queue->front = 0;
}
