#include "tests/sim/timeline.h"

#include <stdio.h>
#include <stdlib.h>

void *allocated(void *memory)
{
    if (memory)
        return memory;
    fputs("simulate: out of memory\n", stderr);
    exit(2);
}

static bool precedes(const struct event *a, const struct event *b)
{
    return a->due_us != b->due_us ? a->due_us < b->due_us : a->order < b->order;
}

void timeline_add(struct timeline *timeline, struct event event)
{
    if (timeline->count == timeline->capacity) {
        timeline->capacity = timeline->capacity ? timeline->capacity * 2 : 128;
        timeline->heap = allocated(realloc(timeline->heap, timeline->capacity * sizeof event));
    }
    event.order = timeline->added++;
    size_t slot = timeline->count++;
    for (; slot > 0 && precedes(&event, &timeline->heap[(slot - 1) / 2]); slot = (slot - 1) / 2)
        timeline->heap[slot] = timeline->heap[(slot - 1) / 2];
    timeline->heap[slot] = event;
}

bool timeline_advance(struct timeline *timeline, struct world *world)
{
    if (timeline->count == 0)
        return false;
    struct event *heap = timeline->heap;
    struct event next = heap[0], last = heap[--timeline->count];
    size_t slot = 0;
    for (size_t child = 1; child < timeline->count; slot = child, child = 2 * slot + 1) {
        child += child + 1 < timeline->count && precedes(&heap[child + 1], &heap[child]);
        if (precedes(&last, &heap[child]))
            break;
        heap[slot] = heap[child];
    }
    heap[slot] = last;

    if (next.due_us > timeline->now_us)
        timeline->now_us = next.due_us;
    next.handler(world, &next);
    free(next.bytes);
    return true;
}

void timeline_free(struct timeline *timeline)
{
    for (size_t i = 0; i < timeline->count; i++)
        free(timeline->heap[i].bytes);
    free(timeline->heap);
}
