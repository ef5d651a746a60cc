/*
 * A rank's counts. A line is its traffic with one peer under one tag on one communicator; the peer
 * or the tag may be the wildcard. A collective has a line too. Lines are never removed: a message
 * can outlast the communicator that it was sent on.
 *
 * A count that a wait needs may only err downwards, and one that peers rely on only upwards.
 */
#ifndef AGENTS_MPI_LINE_H
#define AGENTS_MPI_LINE_H

#include "agents/mpi/communicator.h"

struct line {
    int peer;
    int tag;
    /* The same peer's line for any tag, which sums `sent` and `completed`. That line has none. */
    struct line *all_tags;
    uint64_t sent; /* Or collectives entered. */
    uint64_t posted;
    uint64_t completed;
    /* Of `posted`: cancelled for sure, or moved to the line that a wildcard turned out to mean. */
    uint64_t unposted;
    /* Those that MPI_Cancel may have taken back. */
    uint64_t doubtful_receives;
    uint64_t doubtful_sends;
    uint64_t untagged_sends; /* Of `sent`: those whose tag found no room. */
};

/* What a rank shows of a line. */
enum tally { TALLY_SENT, TALLY_UNTAGGED, TALLY_POSTED };

static inline uint64_t line_key(const struct communicator *communicator, int peer, int tag)
{
    return mix(communicator->id, (uint64_t)(uint32_t)peer << 32 | (uint32_t)tag);
}

static inline uint64_t tally_key(uint64_t line, enum tally tally)
{
    return mix(line, tally);
}

/* These find or add. After NULL the rank has given up. */
struct line *line_open(uint64_t key);
/* Past LIMIT_MPI_TAGS, a new tag gets the line for any tag. */
struct line *line_between(const struct communicator *communicator, int peer, int tag);

static inline struct line *line_recalled(const struct communicator *communicator, int peer, int tag,
                                         struct line **recent)
{
    if (!*recent || (*recent)->peer != peer || (*recent)->tag != tag)
        *recent = line_between(communicator, peer, tag);
    return *recent;
}

#endif
