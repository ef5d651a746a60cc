#include "server/core/assembly_channels.h"

#include "server/core/assembly_totals.h"
#include "server/core/channel_state.h"
#include "server/core/residue.h"
#include "server/core/roster.h"

static struct wire_span receiver_name(const struct link *link)
{
    return link->receiver ? wire_span_of(link->receiver->name) : link->outbound->to;
}

static uint8_t sharing_of(const struct link *link)
{
    if (link->type == LINK_TO_QUEUE)
        return STILL_CHANNEL_QUEUE;
    return link->type == LINK_TO_SUBSCRIBER ? STILL_CHANNEL_FANOUT : STILL_CHANNEL_DIRECT;
}

static still_name sender_name(struct assembly *assembly, const struct link *link)
{
    struct wire_span name = wire_span_of(link->from);
    if (link->sender || roster_member(assembly->coordinator, name))
        return assembly_intern(assembly, name);
    const struct tombstone *tombstone = roster_tombstone(assembly->coordinator, name);
    if (tombstone && tombstone->shown == assembly->survey->epoch)
        return assembly_intern(assembly, name);
    assembly->shows_residue = true;
    return snapshot_intern_text(assembly->builder, RESIDUE_PROCESS);
}

/* `sums` is scratch. A stamp may name a total twice, and a message may not. */
static void add_message(struct assembly *assembly, const struct wire_stamp *stamp,
                        struct ledger *sums)
{
    ledger_clear(sums);
    state_check(assembly->coordinator, ledger_add_stamp(sums, stamp, 1));
    still_name kind = 0;
    for (uint32_t i = 0; i < sums->count; i++)
        if (!wire_tag_is_total(sums->entries[i].tag))
            kind = assembly_term_name(assembly, sums->entries[i].tag);
    snapshot_add_message(assembly->builder, kind);
    for (uint32_t i = 0; i < sums->count; i++)
        if (wire_tag_is_total(sums->entries[i].tag))
            snapshot_add_message_amount(assembly->builder,
                                        assembly_term_name(assembly, sums->entries[i].tag),
                                        sums->entries[i].sum);
    struct wire_reader reader = wire_reader_of(stamp->items);
    while (stamp->has_references && wire_reader_more(&reader)) {
        struct wire_item item;
        wire_read_item(&reader, &item);
        if (item.type == WIRE_ITEM_REFERENCE)
            snapshot_add_message_ref(assembly->builder, assembly_intern(assembly, item.text));
    }
}

static void add_sums(struct assembly *assembly, const struct channel_state *state)
{
    for (uint32_t i = 0; i < state->unread.count; i++) {
        const struct ledger_entry *entry = &state->unread.entries[i];
        if (entry->sum == 0)
            continue;
        still_name name = assembly_term_name(assembly, entry->tag);
        if (wire_tag_is_total(entry->tag))
            snapshot_add_unread_amount(assembly->builder, name, entry->sum);
        else
            snapshot_add_unread_kind(assembly->builder, name, (uint64_t)entry->sum);
    }
    for (uint32_t i = 0; i < state->lost.count; i++) {
        const struct ledger_entry *entry = &state->lost.entries[i];
        if (entry->sum == 0 || !wire_tag_is_total(entry->tag))
            continue;
        snapshot_add_lost_amount(assembly->builder, assembly_term_name(assembly, entry->tag),
                                 entry->sum);
        assembly_count_amount(assembly, entry->tag, entry->sum);
    }
    for (uint32_t i = 0; i < state->pending.count; i++) {
        const struct ledger_entry *entry = &state->pending.entries[i];
        if (entry->sum != 0 && wire_tag_is_total(entry->tag))
            assembly_count_amount(assembly, entry->tag, entry->sum);
    }
}

static void add_channel(struct assembly *assembly, const struct link *link, struct ledger *scratch)
{
    struct channel_state state = channel_state_of(link);
    if (!state.shown)
        return;
    if (link->type == LINK_TO_FOLDED)
        link->tombstone->shown = assembly->survey->epoch;
    still_snapshot_channel channel = {
        .from = sender_name(assembly, link),
        .to = assembly_intern(assembly, receiver_name(link)),
        .given =
            (state.has_sent ? STILL_HAS_SENT : 0u) | (state.has_received ? STILL_HAS_RECEIVED : 0u),
        .sent = state.has_sent ? state.sent : 0,
        .received = state.has_received ? state.received : 0,
        .unread = (uint64_t)state.unread.messages,
        .unread_refs = (uint64_t)state.unread.references,
        .lost = state.lost.messages > 0 ? (uint64_t)state.lost.messages : 0,
        .duplicated = state.lost.messages < 0 ? (uint64_t)-state.lost.messages : 0,
        .sharing = sharing_of(link),
        .uncertain = link->uncertain && state.unread.messages > 0,
    };
    if (link->type == LINK_TO_SUBSCRIBER)
        channel.name = assembly_intern(assembly, link->outbound->to);
    snapshot_add_channel(assembly->builder, &channel);
    struct wire_reader reader = wire_reader_of(state.stamps);
    struct wire_stamp stamp;
    while (wire_reader_more(&reader) && wire_read_stamp(&reader, &stamp))
        add_message(assembly, &stamp, scratch);
    add_sums(assembly, &state);
}

static void add_residual_losses(struct assembly *assembly)
{
    const struct coordinator *coordinator = assembly->coordinator;
    bool begun = false;
    for (size_t i = 0; i < coordinator->residue_count; i++) {
        const struct residue *residue = coordinator->residues[i];
        if (residue->lost == 0)
            continue;
        if (!begun) {
            still_name name = snapshot_intern_text(assembly->builder, RESIDUE_PROCESS);
            snapshot_add_channel(assembly->builder,
                                 &(still_snapshot_channel){.from = name, .to = name, .lost = 1});
            begun = true;
        }
        wire_tag total = residue->books.total;
        snapshot_add_lost_amount(assembly->builder, assembly_term_name(assembly, total),
                                 residue->lost);
        assembly_count_amount(assembly, total, residue->lost);
    }
}

void assembly_add_channels(struct assembly *assembly)
{
    struct ledger scratch = {0};
    for (size_t i = 0; i < assembly->survey->link_count; i++)
        add_channel(assembly, &assembly->survey->links[i], &scratch);
    ledger_free(&scratch);
    add_residual_losses(assembly);
}

/* A stream of 0 stands for all between the two. */
struct backlog_key {
    still_name from;
    still_name to;
    uint32_t stream;
};

static void add_backlog(struct assembly *assembly, struct backlog_key key, uint64_t count)
{
    uint64_t *backlog = lookup_get(assembly->backlogs, LOOKUP_KEY(key));
    if (!backlog) {
        backlog = calloc(1, sizeof *backlog);
        if (!state_check(assembly->coordinator,
                         backlog && lookup_put(&assembly->backlogs, LOOKUP_KEY(key), backlog))) {
            free(backlog);
            return;
        }
    }
    *backlog += count;
}

static void count_backlogs(struct assembly *assembly)
{
    assembly->has_backlogs = true;
    for (size_t i = 0; i < assembly->survey->link_count; i++) {
        const struct link *link = &assembly->survey->links[i];
        uint64_t count = (uint64_t)channel_state_of(link).pending.messages;
        if (count == 0 || sharing_of(link) != STILL_CHANNEL_DIRECT)
            continue;
        struct backlog_key key = {snapshot_intern_text(assembly->builder, link->from),
                                  assembly_intern(assembly, receiver_name(link)), 0};
        add_backlog(assembly, key, count);
        key.stream = link->stream;
        add_backlog(assembly, key, count);
    }
}

uint64_t assembly_pending_beside(struct assembly *assembly, const struct member *sender,
                                 struct wire_span to, uint32_t stream)
{
    if (!assembly->has_backlogs)
        count_backlogs(assembly);
    struct backlog_key key = {snapshot_intern_text(assembly->builder, sender->name),
                              assembly_intern(assembly, to), 0};
    const uint64_t *all = lookup_get(assembly->backlogs, LOOKUP_KEY(key));
    key.stream = stream;
    const uint64_t *own = lookup_get(assembly->backlogs, LOOKUP_KEY(key));
    return (all ? *all : 0) - (own ? *own : 0);
}
