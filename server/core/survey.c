#include "server/core/survey.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "server/core/balance.h"
#include "server/core/origins.h"
#include "server/core/roster.h"
#include "server/core/sharing.h"

static const char stranger_prefix[] = "(sender ";

void survey_name_stranger(uint32_t stream, char name[STRANGER_NAME_SIZE])
{
    snprintf(name, STRANGER_NAME_SIZE, "%s%08" PRIx32 ")", stranger_prefix, stream);
}

bool survey_parse_stranger(const char *name, uint32_t *stream)
{
    if (strncmp(name, stranger_prefix, sizeof stranger_prefix - 1) != 0)
        return false;
    *stream = (uint32_t)strtoul(name + sizeof stranger_prefix - 1, NULL, 16);
    return true;
}

void survey_doubt(struct survey *survey, const char *format, ...)
{
    if (survey->doubt_count++ >= LIMIT_DOUBTS)
        return;
    char **text = &survey->doubts[survey->doubt_count - 1];
    va_list arguments;
    va_start(arguments, format);
    if (!state_check(survey->coordinator, vasprintf(text, format, arguments) >= 0))
        *text = NULL;
    va_end(arguments);
}

void survey_doubt_link(struct survey *survey, struct link *link, const char *problem)
{
    struct wire_span to = link->outbound ? link->outbound->to : wire_span_of(link->receiver->name);
    if (!link->doubtful)
        survey_doubt(survey, "the channel from %s to %.*s %s", link->from, (int)to.size,
                     (const char *)to.bytes, problem);
    link->doubtful = true;
}

struct statement *survey_statement(const struct survey *survey, const struct member *member)
{
    if (member->report)
        return member->report;
    /* A successor that came and went during this round has changed the residue too late for it. */
    if (!member->final || (member->since > 0 && member->joined > survey->epoch))
        return NULL;
    return member->final->head.epoch < survey->epoch ? member->final : NULL;
}

struct statement *survey_legacy(const struct survey *survey, const struct tombstone *tombstone)
{
    return tombstone->final && tombstone->final->head.epoch < survey->epoch ? tombstone->final
                                                                            : NULL;
}

static bool reserve_links(struct survey *survey, size_t capacity)
{
    struct link *links = reallocarray(survey->links, capacity, sizeof *links);
    if (!state_check(survey->coordinator, links))
        return false;
    survey->links = links;
    survey->link_capacity = capacity;
    return true;
}

struct link *survey_add_link(struct survey *survey)
{
    if (survey->link_count == survey->link_capacity &&
        !reserve_links(survey, 2 * survey->link_count + 1))
        return NULL;
    return memset(&survey->links[survey->link_count++], 0, sizeof *survey->links);
}

bool survey_is_contested(const struct survey *survey, const struct member *member)
{
    return member->claimants || member->contested >= survey->epoch;
}

static void open_statement(struct statement *statement)
{
    statement->pinned = false;
    for (size_t i = 0; i < statement->inbound_count; i++)
        statement->inbound[i].matched = false;
}

/* Returns how many streams it sends on. */
static size_t check_member(struct survey *survey, const struct member *member)
{
    if (survey_is_contested(survey, member))
        survey_doubt(survey, "two processes call themselves %s", member->name);
    struct statement *statement = survey_statement(survey, member);
    if (!statement)
        return 0;
    open_statement(statement);
    struct wire_span doubt = statement->head.doubt;
    if (doubt.size > 0)
        survey_doubt(survey, "%s: %.*s", member->name, (int)doubt.size, (const char *)doubt.bytes);
    return statement->outbound_count;
}

static void match_receiver(struct survey *survey, struct link *link, struct statement *statement)
{
    link->type = statement == link->receiver->final ? LINK_TO_LEFT : LINK_TO_PRESENT;
    link->doubtful |= statement->head.doubt.size > 0 || survey_is_contested(survey, link->receiver);
    struct arrival *arrival = statement_inbound(statement, link->stream);
    if (arrival)
        arrival->matched = true;
    balance_matched(survey, link, arrival ? &arrival->wire : NULL);
}

static void add_brokered(struct survey *survey, struct link base, struct wire_outbound *outbound)
{
    enum wire_sharing sharing = wire_outbound_sharing(outbound->flags);
    struct link *link = sharing == WIRE_UNSHARED ? NULL : survey_add_link(survey);
    if (!link)
        return;
    *link = base;
    link->stream = outbound->stream;
    link->outbound = outbound;
    link->type = sharing == WIRE_QUEUE ? LINK_TO_QUEUE : LINK_TO_TOPIC;
}

static void add_outbound(struct survey *survey, struct link base, struct wire_outbound *outbound)
{
    if (outbound->flags & WIRE_OUTBOUND_BROKERED) {
        add_brokered(survey, base, outbound);
        return;
    }
    struct member *receiver = roster_member(survey->coordinator, outbound->to);
    struct tombstone *tombstone =
        receiver ? NULL : roster_tombstone(survey->coordinator, outbound->to);
    bool settled = balance_shows_settled(outbound, &outbound->sent);
    /* The sender is about to drop it, or nobody remembers a receiver that is owed nothing. */
    if (settled && (outbound->flags & WIRE_OUTBOUND_CLOSED || (!receiver && !tombstone))) {
        struct statement *statement = receiver ? survey_statement(survey, receiver) : NULL;
        struct arrival *arrival = statement ? statement_inbound(statement, outbound->stream) : NULL;
        if (arrival)
            arrival->matched = true;
        return;
    }
    struct link *link = survey_add_link(survey);
    if (!link)
        return;
    *link = base;
    link->stream = outbound->stream;
    link->outbound = outbound;
    link->receiver = receiver;
    link->tombstone = tombstone;
    link->type = LINK_TO_MISSING;
    struct statement *statement = receiver ? survey_statement(survey, receiver) : NULL;
    if (statement) {
        match_receiver(survey, link, statement);
    } else if (tombstone) {
        link->type = tombstone->cause == TOMBSTONE_LEFT ? LINK_TO_FOLDED : LINK_TO_FORGOTTEN;
        if (!settled)
            tombstone->needed = survey->epoch;
        balance_gone(survey, link);
    }
}

static void add_sender(struct survey *survey, const char *name, struct member *member,
                       struct statement *statement)
{
    if (!statement)
        return;
    struct link base = {.from = name, .sender = member, .source = statement};
    base.doubtful = statement->head.doubt.size > 0;
    for (size_t i = 0; i < statement->outbound_count; i++)
        add_outbound(survey, base, &statement->outbound[i]);
}

struct ending {
    uint64_t key;
    struct link *link;
};

static int compare_endings(const void *a, const void *b)
{
    const struct ending *x = a, *y = b;
    return x->key != y->key ? array_order(x->key, y->key)
                            : (x->link > y->link) - (x->link < y->link);
}

static void find_clashes(struct survey *survey)
{
    struct ending *endings = calloc(survey->link_count + 1, sizeof *endings);
    if (!state_check(survey->coordinator, endings))
        return;
    size_t count = 0;
    for (size_t i = 0; i < survey->link_count; i++) {
        struct link *link = &survey->links[i];
        if (link->receiver)
            endings[count++] =
                (struct ending){(uint64_t)link->receiver->index << 32 | link->stream, link};
    }
    ARRAY_SORT(endings, count, compare_endings);
    for (size_t i = 1; i < count; i++) {
        struct link *first = endings[i - 1].link, *second = endings[i].link;
        if (endings[i - 1].key != endings[i].key)
            continue;
        survey_doubt(survey, "%s and %s use the same stream id towards %s; restart one of them",
                     first->from, second->from, first->receiver->name);
        first->doubtful = second->doubtful = true;
        first->wanted = second->wanted = false;
    }
    free(endings);
}

void survey_make(struct survey *survey, struct coordinator *coordinator)
{
    *survey = (struct survey){.coordinator = coordinator, .epoch = coordinator->round.epoch};
    size_t streams = 0;
    for (size_t i = 0; i < coordinator->member_count; i++)
        streams += check_member(survey, coordinator->members[i]);
    /* Links are large, and growing their array would copy them over and over. */
    reserve_links(survey, streams + 1);
    for (size_t i = 0; i < coordinator->member_count; i++) {
        struct member *member = coordinator->members[i];
        add_sender(survey, member->name, member, survey_statement(survey, member));
    }
    for (size_t i = 0; i < coordinator->tombstone_count; i++) {
        struct tombstone *tombstone = coordinator->tombstones[i];
        /* This round's START did not fence it off. A successor is missing, which says as much. */
        if (tombstone->cause == TOMBSTONE_LOST && tombstone->epoch > survey->epoch &&
            !roster_member(coordinator, wire_span_of(tombstone->name)))
            survey_doubt(survey, "%s was forgotten during the round", tombstone->name);
        if (tombstone->final)
            open_statement(tombstone->final);
        add_sender(survey, tombstone->name, NULL, survey_legacy(survey, tombstone));
    }
    find_clashes(survey);
    struct sharing sharing;
    sharing_match(survey, &sharing);
    origins_trace(survey);
    sharing_balance(survey, &sharing);
}

void survey_free(struct survey *survey)
{
    for (size_t i = 0; i < survey->link_count; i++) {
        struct link *link = &survey->links[i];
        ledger_free(&link->outstanding);
        ledger_free(&link->pending);
        ledger_free(&link->lost);
        ledger_free(&link->written_off);
        ledger_free(&link->unread);
        wire_writer_free(&link->listing);
    }
    for (size_t i = 0; i < LIMIT_DOUBTS; i++)
        free(survey->doubts[i]);
    free(survey->latecomers);
    free(survey->strangers);
    free(survey->links);
}
