#include "support/order.h"

#include <stdlib.h>
#include <string.h>

#include "support/arrays.h"

enum { SHORT_RUN = 24, WINDOW_BYTES = 4 };

/* Entries whose first `depth` bytes are equal, and none of them the terminator. */
struct run {
    size_t first;
    size_t count;
    size_t depth;
};

static void load_windows(struct ordered *entries, size_t count, size_t depth)
{
    for (size_t i = 0; i < count; i++) {
        if (i + LOOK_AHEAD < count)
            prefetch(entries[i + LOOK_AHEAD].text + depth);
        const unsigned char *text = (const unsigned char *)entries[i].text + depth;
        uint32_t window = 0;
        for (size_t byte = 0; byte < WINDOW_BYTES; byte++) {
            window = window << 8 | *text;
            text += *text != 0;
        }
        entries[i].window = window;
    }
}

static bool comes_before(const struct ordered *left, const struct ordered *right)
{
    return left->window != right->window ? left->window < right->window
                                         : strcmp(left->text, right->text) < 0;
}

static void order_short_run(struct ordered *entries, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        struct ordered entry = entries[i];
        size_t at = i;
        for (; at > 0 && comes_before(&entry, &entries[at - 1]); at--)
            entries[at] = entries[at - 1];
        entries[at] = entry;
    }
}

/* Orders a run by its next byte, and gives where each byte's entries end. */
static void distribute(struct ordered *entries, struct ordered *spare, struct run run,
                       size_t ends[256])
{
    size_t shift = 8 * (WINDOW_BYTES - 1 - run.depth % WINDOW_BYTES);
    memset(ends, 0, 256 * sizeof *ends);
    for (size_t i = 0; i < run.count; i++)
        ends[entries[i].window >> shift & 0xff]++;
    for (size_t byte = 0, start = 0; byte < 256; byte++) {
        size_t count = ends[byte];
        ends[byte] = start;
        start += count;
    }
    for (size_t i = 0; i < run.count; i++)
        spare[ends[entries[i].window >> shift & 0xff]++] = entries[i];
    memcpy(entries, spare, run.count * sizeof *entries);
}

bool order_texts(struct ordered *entries, size_t count)
{
    load_windows(entries, count, 0);
    if (count <= SHORT_RUN) {
        order_short_run(entries, count);
        return true;
    }
    /* Runs on the stack are long and do not overlap. */
    struct run *stack = malloc(count / SHORT_RUN * sizeof *stack);
    struct ordered *spare = array_new(count, sizeof *spare);
    bool enough_memory = stack && spare;
    size_t height = 0;
    if (enough_memory)
        stack[height++] = (struct run){0, count, 0};
    while (height > 0) {
        struct run run = stack[--height];
        size_t ends[256];
        distribute(entries + run.first, spare, run, ends);
        for (size_t byte = 1; byte < 256; byte++) {
            struct run part = {run.first + ends[byte - 1], ends[byte] - ends[byte - 1],
                               run.depth + 1};
            if (part.count < 2)
                continue;
            if (part.depth % WINDOW_BYTES == 0)
                load_windows(entries + part.first, part.count, part.depth);
            if (part.count > SHORT_RUN)
                stack[height++] = part;
            else
                order_short_run(entries + part.first, part.count);
        }
    }
    free(spare);
    free(stack);
    return enough_memory;
}

bool order_names(const still_snapshot *snapshot, still_name *names, size_t count)
{
    struct ordered *entries = array_new(count + 1, sizeof *entries);
    if (!entries)
        return false;
    for (size_t i = 0; i < count; i++)
        entries[i] = (struct ordered){.text = still_text(snapshot, names[i]), .index = names[i]};
    bool ordered = order_texts(entries, count);
    for (size_t i = 0; i < count; i++)
        names[i] = entries[i].index;
    free(entries);
    return ordered;
}
