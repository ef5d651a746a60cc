#include "server/core/origins.h"

#include "server/core/balance.h"

#define ID_COUNT (UINT64_C(1) << 32)

/* The ids of one process. They run on past 2^32 here where they wrap on the wire. */
struct origin {
    uint64_t first;
    uint64_t known_end;
    uint64_t possible_end;
    /* The highest `possible_end` of this origin and those before it. */
    uint64_t reach;
    size_t order;
    struct member *member;
    struct tombstone *tombstone;
};

struct origins {
    struct origin *items;
    size_t count;
};

static int compare_origins(const void *a, const void *b)
{
    const struct origin *x = a, *y = b;
    return x->first != y->first ? array_order(x->first, y->first) : array_order(x->order, y->order);
}

static struct origin *add(struct origins *origins, uint64_t incarnation, uint64_t count, bool exact)
{
    struct origin *origin = &origins->items[origins->count];
    origin->order = origins->count++;
    origin->first = (uint32_t)incarnation;
    origin->known_end = origin->first + (count < ID_COUNT ? count : ID_COUNT);
    origin->possible_end = origin->known_end + (exact ? 0 : LIMIT_UNSEEN_STREAMS);
    return origin;
}

static bool index_origins(struct origins *origins, const struct survey *survey)
{
    struct coordinator *coordinator = survey->coordinator;
    origins->items =
        calloc(coordinator->member_count + coordinator->tombstone_count + 1, sizeof(struct origin));
    if (!state_check(coordinator, origins->items))
        return false;
    for (size_t i = 0; i < coordinator->tombstone_count; i++) {
        struct tombstone *tombstone = coordinator->tombstones[i];
        bool exact = tombstone_knows_its_streams(tombstone);
        add(origins, tombstone->incarnation, tombstone->stream_count, exact)->tombstone = tombstone;
    }
    for (size_t i = 0; i < coordinator->member_count; i++) {
        struct member *member = coordinator->members[i];
        const struct statement *statement = survey_statement(survey, member);
        uint64_t count = statement ? statement->head.streams_opened : member->streams_opened;
        add(origins, member->incarnation, count, statement != NULL)->member = member;
    }
    ARRAY_SORT(origins->items, origins->count, compare_origins);
    uint64_t reach = 0;
    for (size_t i = 0; i < origins->count; i++)
        origins->items[i].reach = reach = state_later(reach, origins->items[i].possible_end);
    return true;
}

/* Where ranges overlap, an id that was certainly used beats one that may have been, and then a
 * member beats a tombstone. */
static const struct origin *find(const struct origins *origins, uint32_t stream)
{
    const struct origin *best = NULL;
    int best_rank = -1;
    for (uint64_t id = stream; id < 2 * ID_COUNT; id += ID_COUNT) {
        size_t low = 0, high = origins->count;
        while (low < high) {
            size_t middle = low + (high - low) / 2;
            if (origins->items[middle].first <= id)
                low = middle + 1;
            else
                high = middle;
        }
        for (; low > 0 && origins->items[low - 1].reach > id; low--) {
            const struct origin *origin = &origins->items[low - 1];
            int rank = (id < origin->known_end) * 2 + (origin->member != NULL);
            if (id < origin->possible_end && rank > best_rank) {
                best = origin;
                best_rank = rank;
            }
        }
    }
    return best;
}

/* Returns whether the stream's sender is done with it. If not, and it has carried anything, the
 * survey learns who is missing or what is wrong. */
static bool is_orphan(struct survey *survey, const struct origin *origin,
                      const struct member *receiver, const struct wire_inbound *inbound)
{
    if (origin && origin->tombstone) {
        origin->tombstone->needed = survey->epoch;
        /* A final statement that does not stand yet will list its streams in the next round. */
        return !origin->tombstone->final || survey_legacy(survey, origin->tombstone);
    }
    const struct statement *source = origin ? survey_statement(survey, origin->member) : NULL;
    const struct wire_outbound *listed =
        source ? statement_outbound(source, inbound->stream) : NULL;
    if (source && !listed)
        return true;
    if (inbound->received.messages == 0)
        return false;

    if (listed) {
        survey_doubt(survey, "%s accepted messages that %s addressed to %.*s", receiver->name,
                     origin->member->name, (int)listed->to.size, (const char *)listed->to.bytes);
    } else if (origin) {
        const char **name = ARRAY_APPEND(survey->latecomers, survey->latecomer_count);
        if (state_check(survey->coordinator, name))
            *name = origin->member->name;
    } else {
        uint32_t *stream = ARRAY_APPEND(survey->strangers, survey->stranger_count);
        if (state_check(survey->coordinator, stream))
            *stream = inbound->stream;
    }
    return false;
}

static void trace(struct survey *survey, const struct origins *origins, struct member *receiver,
                  struct statement *statement, const struct wire_inbound *inbound)
{
    const struct origin *origin = find(origins, inbound->stream);
    if (!is_orphan(survey, origin, receiver, inbound)) {
        statement->pinned |= inbound->received.messages > 0;
        return;
    }
    struct link *link = statement == receiver->final ? NULL : survey_add_link(survey);
    if (!link)
        return;
    link->type = LINK_ORPHAN;
    link->stream = inbound->stream;
    link->receiver = receiver;
    link->tombstone = origin->tombstone;
    link->from = origin->tombstone ? origin->tombstone->name : origin->member->name;
    balance_orphan(survey, link);
}

void origins_trace(struct survey *survey)
{
    const struct coordinator *coordinator = survey->coordinator;
    struct origins origins = {0};
    for (size_t i = 0; i < coordinator->member_count; i++) {
        struct member *member = coordinator->members[i];
        struct statement *statement = survey_statement(survey, member);
        for (size_t k = 0; statement && k < statement->inbound_count; k++) {
            if (statement->inbound[k].matched)
                continue;
            if (!origins.items && !index_origins(&origins, survey))
                return;
            trace(survey, &origins, member, statement, &statement->inbound[k].wire);
        }
    }
    free(origins.items);
}
