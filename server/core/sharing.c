#include "server/core/sharing.h"

#include "server/core/queue.h"
#include "server/core/roster.h"
#include "server/core/topic.h"

static int compare_arrivals(const void *a, const void *b)
{
    return array_order(((const struct share *)a)->arrival->wire.stream,
                       ((const struct share *)b)->arrival->wire.stream);
}

static int compare_topics(const void *a, const void *b)
{
    struct wire_span x = ((const struct share *)a)->topic, y = ((const struct share *)b)->topic;
    return x.size != y.size ? array_order(x.size, y.size) : memcmp(x.bytes, y.bytes, x.size);
}

/* A process's repeated subscriptions come together. */
static int compare_subscriptions(const void *a, const void *b)
{
    int order = compare_topics(a, b);
    return order ? order
                 : array_order(((const struct share *)a)->member->index,
                               ((const struct share *)b)->member->index);
}

static struct shares equal_to(struct shares all, struct share key, array_compare *compare)
{
    struct share *first = ARRAY_FIND(&key, all.items, all.count, compare), *end = first;
    if (!first)
        return (struct shares){0};
    while (first > all.items && compare(first - 1, &key) == 0)
        first--;
    while (end < all.items + all.count && compare(end, &key) == 0)
        end++;
    return (struct shares){first, (size_t)(end - first)};
}

static struct shares arrivals_of(const struct sharing *sharing, const struct link *link)
{
    struct arrival key = {.wire.stream = link->stream};
    return equal_to(sharing->arrivals, (struct share){.arrival = &key}, compare_arrivals);
}

static void add_share(struct survey *survey, struct shares *shares, struct share share)
{
    struct share *slot = ARRAY_APPEND(shares->items, shares->count);
    if (state_check(survey->coordinator, slot))
        *slot = share;
}

static void index_member(struct survey *survey, struct sharing *sharing, struct member *member)
{
    struct statement *statement = survey_statement(survey, member);
    if (!statement)
        return;
    /* A stream that a process has only been asked about may not be known to it as shared. */
    for (size_t i = 0; i < statement->inbound_count; i++)
        if (statement->inbound[i].wire.sharing != WIRE_UNSHARED ||
            statement->inbound[i].wire.received.messages == 0)
            add_share(survey, &sharing->arrivals,
                      (struct share){member, statement, &statement->inbound[i], {0}});
    for (size_t i = 0; i < statement->outbound_count; i++)
        if (statement->outbound[i].flags & WIRE_OUTBOUND_SUBSCRIPTION)
            add_share(survey, &sharing->subscriptions,
                      (struct share){member, statement, NULL, statement->outbound[i].to});
}

static bool is_shared(const struct link *link)
{
    return link->type == LINK_TO_QUEUE || link->type == LINK_TO_TOPIC;
}

static void match_link(struct survey *survey, const struct sharing *sharing, struct link *link)
{
    struct shares shares = arrivals_of(sharing, link);
    for (const struct share *share = shares.items; shares.count-- > 0; share++) {
        if (share->arrival->matched)
            survey_doubt_link(survey, link, "has the stream id of another; restart its sender");
        share->arrival->matched = true;
        link->doubtful |= share->statement->head.doubt.size > 0;
    }
}

void sharing_match(struct survey *survey, struct sharing *sharing)
{
    *sharing = (struct sharing){0};
    size_t first = 0;
    while (first < survey->link_count && !is_shared(&survey->links[first]))
        first++;
    if (first == survey->link_count)
        return;
    for (size_t i = 0; i < survey->coordinator->member_count; i++)
        index_member(survey, sharing, survey->coordinator->members[i]);
    ARRAY_SORT(sharing->arrivals.items, sharing->arrivals.count, compare_arrivals);
    ARRAY_SORT(sharing->subscriptions.items, sharing->subscriptions.count, compare_subscriptions);
    for (size_t i = first; i < survey->link_count; i++)
        if (is_shared(&survey->links[i]))
            match_link(survey, sharing, &survey->links[i]);
}

static bool lacks_expected_member(const struct coordinator *coordinator)
{
    const struct coordinator_settings *settings = &coordinator->settings;
    for (size_t i = 0; i < settings->expected_member_count; i++) {
        struct wire_span name = wire_span_of(settings->expected_members[i]);
        const struct tombstone *tombstone = roster_tombstone(coordinator, name);
        if (!roster_member(coordinator, name) && !(tombstone && tombstone->cause == TOMBSTONE_LEFT))
            return true;
    }
    return coordinator->counted_names < settings->least_members;
}

static bool is_whole(const struct survey *survey)
{
    const struct coordinator *coordinator = survey->coordinator;
    for (size_t i = 0; i < coordinator->member_count; i++) {
        const struct member *member = coordinator->members[i];
        if (!survey_statement(survey, member) || survey_is_contested(survey, member))
            return false;
    }
    for (size_t i = 0; i < survey->link_count; i++)
        if (survey->links[i].type == LINK_TO_MISSING)
            return false;
    return survey->stranger_count == 0 && !lacks_expected_member(coordinator);
}

void sharing_balance(struct survey *survey, struct sharing *sharing)
{
    survey->whole = is_whole(survey);
    for (size_t i = 0, count = survey->link_count; i < count; i++) {
        const struct link *link = &survey->links[i];
        if (link->type == LINK_TO_QUEUE)
            queue_balance(survey, i, arrivals_of(sharing, link));
        else if (link->type == LINK_TO_TOPIC)
            topic_balance(survey, i, arrivals_of(sharing, link),
                          equal_to(sharing->subscriptions,
                                   (struct share){.topic = link->outbound->to}, compare_topics));
    }
    free(sharing->arrivals.items);
    free(sharing->subscriptions.items);
}

struct link *sharing_add_branch(struct survey *survey, size_t index, enum link_type type,
                                struct member *receiver)
{
    struct link *branch = survey_add_link(survey);
    if (!branch)
        return NULL;
    const struct link *trunk = &survey->links[index];
    *branch = (struct link){.stream = trunk->stream,
                            .type = type,
                            .from = trunk->from,
                            .sender = trunk->sender,
                            .source = trunk->source,
                            .outbound = trunk->outbound,
                            .receiver = receiver,
                            .doubtful = trunk->doubtful};
    return branch;
}
