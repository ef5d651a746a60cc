#include "server/core/queue.h"

#include <inttypes.h>

#include "server/core/actions.h"
#include "server/core/balance.h"
#include "server/core/collect.h"
#include "server/core/memory.h"
#include "server/core/queue_books.h"
#include "server/core/undelivered.h"

struct reckoning {
    struct survey *survey;
    size_t index;
    struct queue_books *books;

    /* Over all consumers. `late` is negative: it came after it was given up. */
    struct ledger late;
    struct ledger crossing;
    uint64_t digest;
    uint64_t highest;
    bool consumer_busy;
    /* Some consumer gave messages up for a settling that the books do not have. */
    bool torn;

    /* A process is gone that may have taken messages. */
    bool upset;
    bool sender_returned;
    bool answered;
};

static struct link *link_of(const struct reckoning *reckoning)
{
    return &reckoning->survey->links[reckoning->index];
}

static void add(struct reckoning *reckoning, struct ledger *sum, const struct ledger *part,
                int sign)
{
    balance_add(reckoning->survey, link_of(reckoning), sum, part, sign);
}

static void add_share(struct reckoning *reckoning, const struct ledger *received,
                      const struct ledger *late, uint64_t digest)
{
    add(reckoning, &link_of(reckoning)->outstanding, received, -1);
    add(reckoning, &reckoning->late, late, 1);
    reckoning->digest += digest;
}

static void add_shares(struct reckoning *reckoning, struct shares shares)
{
    struct link *link = link_of(reckoning);
    const struct queue_books *books = reckoning->books;
    add(reckoning, &link->outstanding, &link->outbound->sent, 1);
    /* One that left after its cut may have taken what was sent after the sender's. */
    if (books->left_epoch < reckoning->survey->epoch) {
        add_share(reckoning, &books->received, &books->late, books->digest);
        reckoning->highest = books->highest;
    }
    for (const struct share *share = shares.items; shares.count-- > 0; share++) {
        const struct wire_inbound *inbound = &share->arrival->wire;
        add_share(reckoning, &inbound->received, &inbound->written_off, inbound->digest);
        reckoning->highest = state_later(reckoning->highest, inbound->highest);
        reckoning->torn |= inbound->settled_epoch > books->settled_epoch;
        reckoning->consumer_busy |= inbound->received.messages > 0 && share->statement->busy &&
                                    share->statement != share->member->final;
    }
    link->received = link->outbound->sent.messages - link->outstanding.messages;
    if (reckoning->highest > (uint64_t)link->outbound->sent.messages)
        survey_doubt_link(reckoning->survey, link, "delivered more than was sent before the cut");
}

static void split_outstanding(struct reckoning *reckoning)
{
    struct link *link = link_of(reckoning);
    const struct queue_books *books = reckoning->books;
    ledger_clear(&link->written_off);
    ledger_clear(&link->lost);
    ledger_clear(&link->pending);
    add(reckoning, &link->written_off, &books->written_off, 1);
    add(reckoning, &link->lost, &books->lost, 1);
    /* A latecomer may be of either sort, and only one of them can raise an alarm. */
    add(reckoning, ledger_is_zero(&books->written_off) ? &link->lost : &link->written_off,
        &reckoning->late, 1);
    add(reckoning, &link->pending, &link->outstanding, 1);
    add(reckoning, &link->pending, &link->written_off, -1);
    add(reckoning, &link->pending, &link->lost, -1);
}

static uint64_t absent_digest(const struct reckoning *reckoning)
{
    uint64_t sent = (uint64_t)link_of(reckoning)->outbound->sent.messages;
    return wire_digest_through(sent) - reckoning->digest;
}

/* Whether each message sent before the cut is accounted for, and exactly once. */
static bool is_proven(const struct reckoning *reckoning)
{
    return balance_is_equal(&link_of(reckoning)->pending, &reckoning->crossing) &&
           absent_digest(reckoning) == reckoning->books->absent_digest;
}

static bool is_anyone_busy(const struct coordinator *coordinator)
{
    for (size_t i = 0; i < coordinator->member_count; i++)
        if (coordinator->members[i]->report && coordinator->members[i]->report->busy)
            return true;
    return false;
}

/* A backlog looks just like what a crashed consumer took, until the others run out of work. */
static bool has_run_dry(const struct reckoning *reckoning)
{
    const struct link *link = link_of(reckoning);
    int64_t sent = link->outbound->sent.messages;
    if (reckoning->consumer_busy || reckoning->books->listed_sent < 0 ||
        reckoning->books->listed_pending != link->outstanding.messages)
        return false;
    return reckoning->highest == (uint64_t)sent ||
           (reckoning->books->listed_sent == sent &&
            !is_anyone_busy(reckoning->survey->coordinator));
}

static void find_upset(struct reckoning *reckoning)
{
    const struct link *link = link_of(reckoning);
    uint64_t upset = reckoning->survey->coordinator->upset_epoch;
    uint64_t settled = reckoning->books->settled_epoch;
    /* A process stamps with epoch 0 until its first round, however young it is. */
    bool younger =
        link->sender && link->sender->joined > reckoning->survey->coordinator->upset_reach;
    reckoning->upset = settled < upset && balance_began_before(link->outbound, upset) && !younger;
    reckoning->sender_returned = link->sender && settled < link->sender->returned &&
                                 balance_began_before(link->outbound, link->sender->returned);
}

static void ask(struct reckoning *reckoning, struct member *consumer, const struct arrival *arrival,
                uint64_t flags)
{
    struct survey *survey = reckoning->survey;
    struct link *branch = sharing_add_branch(survey, reckoning->index, LINK_TO_CONSUMER, consumer);
    if (!branch)
        return;
    struct link *link = link_of(reckoning);
    branch->wanted = true;
    branch->flags = flags;
    /* With duplicates the count proves nothing, so the consumer waits out its grace. */
    branch->outstanding.messages =
        reckoning->books->disputed ? link->outbound->sent.messages + 1 : link->pending.messages;
    const struct wire_collected *answer = collect_answer(branch);
    if (answer && answer->flags & WIRE_COLLECTED_FAILED)
        survey_doubt_link(survey, link, "could not be recorded by a consumer");
    reckoning->answered &= answer != NULL;
    if (!answer || link->doubtful)
        return;
    add(reckoning, &reckoning->crossing, &answer->crossing, 1);
    add(reckoning, &reckoning->late, &answer->written_off, 1);
    if (arrival)
        add(reckoning, &reckoning->late, &arrival->wire.written_off, -1);
    reckoning->digest += answer->digest;
    wire_write_bytes(&link->listing, answer->stamps.bytes, answer->stamps.size);
    state_check(survey->coordinator, !link->listing.failed);
}

/* Any process may be about to take its first message, so settling asks them all. */
static void ask_everyone(struct reckoning *reckoning)
{
    const struct coordinator *coordinator = reckoning->survey->coordinator;
    for (size_t i = 0; i < coordinator->member_count; i++) {
        struct member *member = coordinator->members[i];
        if (member->report)
            ask(reckoning, member, statement_inbound(member->report, link_of(reckoning)->stream),
                WIRE_COLLECT_QUEUE | WIRE_COLLECT_ABANDON);
    }
}

static void ask_consumers(struct reckoning *reckoning, struct shares shares)
{
    for (const struct share *share = shares.items; shares.count-- > 0; share++)
        if (share->statement == share->member->report && share->arrival->wire.received.messages > 0)
            ask(reckoning, share->member, share->arrival, WIRE_COLLECT_QUEUE);
}

static void note_written_off(struct reckoning *reckoning, int64_t count)
{
    const struct link *link = link_of(reckoning);
    if (count > 0)
        actions_note(reckoning->survey->coordinator, COORDINATOR_NOTE_WRITTEN_OFF, link->from,
                     "%" PRId64 " message%s from %s to the queue %.*s %s written off: an earlier "
                     "process took or lost %s.",
                     count, count == 1 ? "" : "s", link->from, (int)link->outbound->to.size,
                     (const char *)link->outbound->to.bytes, count == 1 ? "was" : "were",
                     count == 1 ? "it" : "them");
}

/* Gives up what is absent: as lost, unless a crash may be the cause. */
static void give_up(struct reckoning *reckoning)
{
    struct link *link = link_of(reckoning);
    struct queue_books *books = reckoning->books;
    split_outstanding(reckoning);
    add(reckoning, &link->pending, &reckoning->crossing, -1);
    bool excused = reckoning->upset || (books->disputed && !ledger_is_zero(&books->written_off));
    add(reckoning, excused ? &books->written_off : &books->lost, &link->pending, 1);
    books->absent_digest = absent_digest(reckoning);
    if (excused)
        note_written_off(reckoning, link->pending.messages);
    undelivered_fence(reckoning->survey->coordinator, link);
}

static void mark_settled(struct reckoning *reckoning)
{
    reckoning->books->settled_epoch = reckoning->survey->epoch;
    reckoning->books->disputed = reckoning->torn = false;
    memory_change(reckoning->survey->coordinator);
    find_upset(reckoning);
}

static bool is_unsettled(const struct reckoning *reckoning)
{
    return reckoning->upset || reckoning->torn || reckoning->books->disputed;
}

/* Whether the sums can only come from a message that was accepted twice. */
static bool shows_duplicate(struct reckoning *reckoning)
{
    struct link *link = link_of(reckoning);
    struct ledger absent = {0};
    add(reckoning, &absent, &link->pending, 1);
    add(reckoning, &absent, &reckoning->crossing, -1);
    bool twice = absent.messages > 0 ? !balance_is_possible(&absent) : !is_proven(reckoning);
    ledger_free(&absent);
    return twice;
}

static bool is_due(const struct reckoning *reckoning)
{
    const struct link *link = link_of(reckoning);
    if (reckoning->sender_returned)
        return true;
    if (is_proven(reckoning))
        return false;
    bool overdrawn = link->pending.messages <= 0 &&
                     reckoning->highest == (uint64_t)link->outbound->sent.messages;
    return link->outbound->flags & WIRE_OUTBOUND_ABANDONED ||
           (is_unsettled(reckoning) && (overdrawn || has_run_dry(reckoning)));
}

static void conclude(struct reckoning *reckoning)
{
    struct survey *survey = reckoning->survey;
    struct link *link = link_of(reckoning);
    bool twice = shows_duplicate(reckoning);
    reckoning->books->disputed |= twice && survey->whole && !link->doubtful;
    link->uncertain = twice || is_unsettled(reckoning) || (!survey->whole && !is_proven(reckoning));
    /* What was written off may be back: with a process that was given up, or with a new consumer
     * that took it before it had the fence. */
    if ((twice || is_unsettled(reckoning)) && link->written_off.messages > 0) {
        add(reckoning, &link->pending, &link->written_off, 1);
        ledger_clear(&link->written_off);
        twice = twice && shows_duplicate(reckoning);
    }
    if (twice)
        survey_doubt_link(survey, link, "delivered a message twice, and is not yet settled");
    if (link->doubtful)
        ledger_clear(&link->pending);
    else
        balance_list_pending(survey, link, wire_written(&link->listing));
}

void queue_balance(struct survey *survey, size_t index, struct shares shares)
{
    struct reckoning reckoning = {.survey = survey, .index = index, .answered = true};
    reckoning.books = queue_books_of(survey->coordinator, survey->links[index].stream);
    if (!reckoning.books)
        return;
    add_shares(&reckoning, shares);
    find_upset(&reckoning);
    split_outstanding(&reckoning);

    bool sound = survey->whole && !link_of(&reckoning)->doubtful;
    reckoning.books->disputed |= sound && shows_duplicate(&reckoning);
    bool due = sound && is_due(&reckoning);
    if (due)
        ask_everyone(&reckoning);
    else if (link_of(&reckoning)->pending.messages > 0)
        ask_consumers(&reckoning, shares);
    split_outstanding(&reckoning);

    sound &= !link_of(&reckoning)->doubtful;
    if (sound && due && reckoning.answered) {
        give_up(&reckoning);
        mark_settled(&reckoning);
        split_outstanding(&reckoning);
    } else if (sound && !due && is_unsettled(&reckoning) && is_proven(&reckoning)) {
        mark_settled(&reckoning);
    }
    conclude(&reckoning);
    ledger_free(&reckoning.late);
    ledger_free(&reckoning.crossing);
}

void queue_end_round(struct survey *survey, const struct link *link)
{
    struct queue_books *books = queue_books_of(survey->coordinator, link->stream);
    if (!books)
        return;
    books->listed_epoch = survey->epoch;
    books->listed_sent = survey->whole ? link->outbound->sent.messages : -1;
    books->listed_pending = link->outstanding.messages;
}
