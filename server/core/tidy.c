#include "server/core/tidy.h"

#include <inttypes.h>

#include "server/core/actions.h"
#include "server/core/balance.h"
#include "server/core/memory.h"
#include "server/core/queue.h"
#include "server/core/queue_books.h"
#include "server/core/residue.h"
#include "server/core/roster.h"
#include "server/core/settings.h"
#include "server/core/undelivered.h"

struct tidy {
    struct survey *survey;
    struct coordinator *coordinator;
    /* A RETIRE frame in the making for each member. */
    struct wire_writer *frames;
    struct ledger share;
};

static bool is_stored(const struct tidy *tidy, uint64_t serial)
{
    return serial <= tidy->coordinator->stored_serial;
}

/* If the frame cannot go now, a later round comes to the same conclusion. */
static bool retire(struct tidy *tidy, const struct member *member, const struct wire_retire *entry)
{
    if (member->started != tidy->survey->epoch || member->silence > 0)
        return false;
    struct wire_writer *frame = &tidy->frames[member->index];
    if (frame->size == 0)
        wire_frame_begin(frame, WIRE_RETIRE);
    wire_write_retire(frame, entry);
    return true;
}

static bool retire_outbound(struct tidy *tidy, const struct link *link, const struct ledger *share)
{
    if (!retire(tidy, link->sender, &(struct wire_retire){link->stream, false, *share}))
        return false;
    /* The sender may now drop the stream, with these still on their way. */
    if (share->messages > link->received)
        undelivered_fence(tidy->coordinator, link);
    return true;
}

static void note_written_off(struct tidy *tidy, const struct link *link)
{
    int64_t count = link->written_off.messages - link->earlier_written_off;
    const char *name = link->receiver ? link->receiver->name : link->tombstone->name;
    if (count > 0)
        actions_note(tidy->coordinator, COORDINATOR_NOTE_WRITTEN_OFF, name,
                     "%" PRId64 " message%s from %s to %s %s written off: an earlier process took "
                     "or lost %s.",
                     count, count == 1 ? "" : "s", link->from, name, count == 1 ? "was" : "were",
                     count == 1 ? "it" : "them");
}

/* A loss of an amount is an alarm, and stays in view. Any other need not outlive its stream. */
static bool is_spent(const struct link *link)
{
    return link->outbound->flags & WIRE_OUTBOUND_CLOSED && link->pending.messages == 0 &&
           !balance_has_amounts(&link->lost);
}

static void tidy_present(struct tidy *tidy, const struct link *link)
{
    if (link->flags & WIRE_COLLECT_SETTLE)
        note_written_off(tidy, link);
    if (!link_sender_left(link) && is_spent(link))
        retire_outbound(tidy, link, &link->outbound->sent);
}

/* Does for a receiver that has left what COLLECT with SETTLE would have made it do. */
static void settle_record(struct tidy *tidy, const struct link *link, struct statement *final)
{
    struct arrival *arrival = statement_add_inbound(final, link->stream);
    if (!state_check(tidy->coordinator, arrival))
        return;
    note_written_off(tidy, link);
    ledger_clear(&arrival->wire.lost);
    ledger_clear(&arrival->wire.written_off);
    state_check(tidy->coordinator, ledger_add(&arrival->wire.written_off, &link->written_off, 1));
    arrival->wire.settled_epoch = tidy->survey->epoch;
    final->serial = memory_change(tidy->coordinator);
}

static void settle_departed_sender(struct tidy *tidy, const struct link *link)
{
    ledger_clear(&link->outbound->settled);
    state_check(tidy->coordinator, ledger_add(&link->outbound->settled, &tidy->share, 1));
    link->outbound->settled_epoch = tidy->survey->epoch;
    memory_change(tidy->coordinator);
}

static void tidy_left(struct tidy *tidy, const struct link *link)
{
    struct statement *final = link->receiver->final;
    /* A stream settled before its receiver's first epoch would pass for a predecessor's. */
    if (link->receiver->joined > tidy->survey->epoch) {
        final->pinned = link->source->pinned = tidy->coordinator->schedule.owed = true;
        return;
    }
    if (link->writes_off)
        settle_record(tidy, link, final);
    ledger_clear(&tidy->share);
    if (!state_check(tidy->coordinator, ledger_add(&tidy->share, &link->outbound->sent, 1) &&
                                            ledger_add(&tidy->share, &link->lost, -1)) ||
        balance_shows_settled(link->outbound, &tidy->share))
        return;
    if (link_sender_left(link)) {
        settle_departed_sender(tidy, link);
        return;
    }
    final->pinned = true;
    if (is_stored(tidy, final->serial))
        retire_outbound(tidy, link, &tidy->share);
}

static void tidy_gone(struct tidy *tidy, const struct link *link)
{
    const struct wire_outbound *outbound = link->outbound;
    if (link_sender_left(link) || !is_stored(tidy, link->tombstone->serial))
        return;
    bool due = link->type == LINK_TO_FOLDED ? link->writes_off || is_spent(link)
                                            : !balance_shows_settled(outbound, &outbound->sent);
    if (due && retire_outbound(tidy, link, &outbound->sent))
        note_written_off(tidy, link);
}

static void tidy_shared(struct tidy *tidy, const struct link *link)
{
    /* A topic's link counts nothing as received, so it is fenced off for subscribers to come. */
    if (!link->uncertain && !link_sender_left(link) && is_spent(link))
        retire_outbound(tidy, link, &link->outbound->sent);
}

static void tidy_orphan(struct tidy *tidy, const struct link *link)
{
    if (!link->doubtful && link->pending.messages == 0 &&
        (!link->tombstone || is_stored(tidy, link->tombstone->serial)))
        retire(tidy, link->receiver, &(struct wire_retire){link->stream, true, {0}});
}

static void tidy_link(struct tidy *tidy, const struct link *link)
{
    if (link->type == LINK_ORPHAN) {
        tidy_orphan(tidy, link);
        return;
    }
    if (link->type == LINK_TO_QUEUE)
        queue_end_round(tidy->survey, link);
    if (link->doubtful || link->uncertain || link->type == LINK_TO_MISSING ||
        link->pending.messages > 0)
        link->source->pinned = true;
    if (link->doubtful) {
        if (link->type == LINK_TO_LEFT)
            link->receiver->final->pinned = true;
        return;
    }
    switch (link->type) {
    case LINK_TO_PRESENT:
        tidy_present(tidy, link);
        break;
    case LINK_TO_LEFT:
        tidy_left(tidy, link);
        break;
    case LINK_TO_FOLDED:
    case LINK_TO_FORGOTTEN:
        tidy_gone(tidy, link);
        break;
    case LINK_TO_QUEUE:
    case LINK_TO_TOPIC:
        tidy_shared(tidy, link);
        break;
    case LINK_ORPHAN:
    case LINK_TO_MISSING:
    case LINK_TO_CONSUMER:
    case LINK_TO_SUBSCRIBER:
        break;
    }
}

static void send_frames(struct tidy *tidy)
{
    for (size_t i = 0; i < tidy->coordinator->member_count; i++) {
        struct wire_writer *frame = &tidy->frames[i];
        if (frame->size == 0 && !frame->failed)
            continue;
        wire_frame_end(frame, 0);
        actions_send(tidy->coordinator, tidy->coordinator->members[i]->connection->id, frame);
    }
}

/* Losses on a stream are its sender's to show, so they go to the residue when the sender folds. */
static void keep_losses(struct coordinator *coordinator, const struct link *link)
{
    for (uint32_t i = 0; i < link->lost.count; i++) {
        const struct ledger_entry *entry = &link->lost.entries[i];
        if (!wire_tag_is_total(entry->tag) || entry->sum == 0)
            continue;
        struct residue *residue =
            residue_of(coordinator, entry->tag, statement_label(link->source, entry->tag));
        if (residue)
            state_add(&residue->lost, entry->sum, 1);
        if (link->type != LINK_TO_PRESENT && link->type != LINK_TO_QUEUE)
            undelivered_keep(coordinator, link->outbound->to, entry->tag, entry->sum);
    }
}

static void fold(struct survey *survey)
{
    struct coordinator *coordinator = survey->coordinator;
    for (size_t i = 0; i < coordinator->member_count; i++) {
        const struct member *member = coordinator->members[i];
        if (!member->final)
            continue;
        bool stands = survey_statement(survey, member) == member->final;
        coordinator->schedule.owed |= !stands;
        if (!stands || settings_expect_member(&coordinator->settings, member->name))
            member->final->pinned = true;
    }
    for (size_t i = 0; i < survey->link_count; i++) {
        const struct link *link = &survey->links[i];
        if (link->source && link_sender_left(link) && !link->source->pinned)
            keep_losses(coordinator, link);
    }
    for (size_t i = 0; i < coordinator->tombstone_count; i++) {
        struct tombstone *tombstone = coordinator->tombstones[i];
        if (!survey_legacy(survey, tombstone) || tombstone->final->pinned)
            continue;
        statement_free(tombstone->final);
        tombstone->final = NULL;
        tombstone->needed = survey->epoch;
        tombstone->serial = memory_change(coordinator);
    }
    for (size_t i = coordinator->member_count; i-- > 0;) {
        struct member *member = coordinator->members[i];
        if (member->final && !member->final->pinned)
            roster_remove(coordinator, member);
    }
}

void tidy_run(struct survey *survey)
{
    struct coordinator *coordinator = survey->coordinator;
    struct tidy tidy = {.survey = survey, .coordinator = coordinator};
    tidy.frames = calloc(coordinator->member_count + 1, sizeof *tidy.frames);
    if (!state_check(coordinator, tidy.frames))
        return;
    for (size_t i = 0; i < survey->link_count; i++)
        tidy_link(&tidy, &survey->links[i]);
    send_frames(&tidy);
    ledger_free(&tidy.share);
    free(tidy.frames);
    fold(survey);
    roster_trim(coordinator);
    queue_books_trim(coordinator, survey->whole);
}
