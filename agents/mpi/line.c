#include "agents/mpi/line.h"

#include <stdlib.h>

#include "agents/mpi/limits.h"

struct line *line_open(uint64_t key)
{
    struct line *line = map_find(&this_rank.lines, key);
    if (line)
        return line;
    if (this_rank.lines.count == LIMIT_MPI_COUNTS) {
        rank_give_up("it has used more communicators and peers than LIMIT_MPI_COUNTS allows");
        return NULL;
    }
    line = calloc(1, sizeof *line);
    if (line && map_add(&this_rank.lines, key, line))
        return line;
    free(line);
    rank_give_up("memory has run out");
    return NULL;
}

static struct line *open_between(const struct communicator *communicator, int peer, int tag)
{
    struct line *line = line_open(line_key(communicator, peer, tag));
    if (line) {
        line->peer = peer;
        line->tag = tag;
    }
    return line;
}

struct line *line_between(const struct communicator *communicator, int peer, int tag)
{
    struct line *line = map_find(&this_rank.lines, line_key(communicator, peer, tag));
    if (line)
        return line;
    struct line *all_tags = open_between(communicator, peer, MPI_ANY_TAG);
    if (!all_tags || tag == MPI_ANY_TAG || this_rank.tagged_lines == LIMIT_MPI_TAGS)
        return all_tags;
    line = open_between(communicator, peer, tag);
    if (line) {
        line->all_tags = all_tags;
        this_rank.tagged_lines++;
    }
    return line;
}
