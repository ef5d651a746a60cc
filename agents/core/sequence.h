/* Which sequence numbers of a stream have been seen: all up to the highest, less the gaps. */
#ifndef AGENTS_CORE_SEQUENCE_H
#define AGENTS_CORE_SEQUENCE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct gap {
    uint64_t first;
    uint64_t last;
};

enum { SEQUENCE_FEW_GAPS = 64 };

struct sequence {
    uint64_t highest;
    uint64_t horizon; /* Gaps up to here have been forgotten. */
    struct gap *gaps; /* In order. */
    size_t count;
    size_t capacity;
    bool sparse; /* Gaps are the rule, so only the newest few are kept. */
};

enum sighting {
    SIGHTING_IN_ORDER,
    SIGHTING_OVERTAKEN,
    SIGHTING_DUPLICATE,
    SIGHTING_FORGOTTEN, /* Too old to tell. */
};

/* It cannot fail: short of room or memory, it forgets the oldest gaps. */
enum sighting sequence_see_any(struct sequence *sequence, uint64_t number);

static inline enum sighting sequence_see(struct sequence *sequence, uint64_t number)
{
    if (number != sequence->highest + 1)
        return sequence_see_any(sequence, number);
    sequence->highest = number;
    return SIGHTING_IN_ORDER;
}

void sequence_free(struct sequence *sequence);

#endif
