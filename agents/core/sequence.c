#include "agents/core/sequence.h"

#include <stdlib.h>
#include <string.h>

#include "agents/wire/limits.h"

static void remove_gaps(struct sequence *sequence, size_t index, size_t count)
{
    sequence->count -= count;
    if (sequence->count > index)
        memmove(&sequence->gaps[index], &sequence->gaps[index + count],
                (sequence->count - index) * sizeof *sequence->gaps);
}

static bool make_room(struct sequence *sequence)
{
    if (sequence->count < sequence->capacity)
        return true;
    size_t capacity = sequence->capacity ? sequence->capacity * 2 : 4;
    size_t limit = sequence->sparse ? (size_t)SEQUENCE_FEW_GAPS : (size_t)LIMIT_GAPS;
    struct gap *gaps = capacity <= limit ? realloc(sequence->gaps, capacity * sizeof *gaps) : NULL;
    if (!gaps)
        return false;
    sequence->gaps = gaps;
    sequence->capacity = capacity;
    return true;
}

static void insert_gap(struct sequence *sequence, size_t index, struct gap gap)
{
    if (!make_room(sequence)) {
        size_t forget = sequence->count / 2;
        if (index <= forget) {
            sequence->horizon = gap.last;
            remove_gaps(sequence, 0, index);
            return;
        }
        sequence->horizon = sequence->gaps[forget - 1].last;
        remove_gaps(sequence, 0, forget);
        index -= forget;
    }
    memmove(&sequence->gaps[index + 1], &sequence->gaps[index],
            (sequence->count - index) * sizeof gap);
    sequence->gaps[index] = gap;
    sequence->count++;
}

/* The first gap that ends at or after the number. */
static size_t search(const struct sequence *sequence, uint64_t number)
{
    size_t low = 0;
    for (size_t high = sequence->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (sequence->gaps[middle].last < number)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

enum sighting sequence_see_any(struct sequence *sequence, uint64_t number)
{
    if (number > sequence->highest) {
        if (number > sequence->highest + 1)
            insert_gap(sequence, sequence->count, (struct gap){sequence->highest + 1, number - 1});
        sequence->highest = number;
        return SIGHTING_IN_ORDER;
    }
    if (number <= sequence->horizon)
        return SIGHTING_FORGOTTEN;
    size_t index = search(sequence, number);
    if (index == sequence->count || number < sequence->gaps[index].first)
        return SIGHTING_DUPLICATE;

    struct gap *gap = &sequence->gaps[index];
    if (gap->first == gap->last) {
        remove_gaps(sequence, index, 1);
    } else if (number == gap->first) {
        gap->first++;
    } else if (number == gap->last) {
        gap->last--;
    } else {
        struct gap rest = {number + 1, gap->last};
        gap->last = number - 1;
        insert_gap(sequence, index + 1, rest);
    }
    return SIGHTING_OVERTAKEN;
}

void sequence_free(struct sequence *sequence)
{
    free(sequence->gaps);
    *sequence = (struct sequence){0};
}
