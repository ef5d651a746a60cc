/* Fits the acknowledged amounts to a snapshot. An amount lasts as long as the books or the loss
 * that it excuses: left behind, it would be a false alarm of the opposite sign, or hide a new loss.
 */
#include <stdlib.h>
#include <string.h>

#include "detectors/totals/sum.h"
#include "server/audit/allowance.h"
#include "server/audit/figures.h"
#include "server/core/residue.h"
#include "server/snapshot/acknowledged.h"

struct marking {
    struct allowance **list;
    still_snapshot *snapshot;
    bool *changed;
    bool failed;
};

#define EACH_ALLOWANCE(it, marking)                                                                \
    for (struct allowance * (it) = *(marking)->list; (it); (it) = (it)->next)

static bool is_named(const struct marking *marking, still_name name, const char *text)
{
    return strcmp(still_text(marking->snapshot, name), text) == 0;
}

static void set(struct marking *marking, struct allowance *allowance, still_amount amount)
{
    *marking->changed |= allowance->amount != amount;
    allowance->amount = amount;
}

/* As much of `amount` as lies between 0 and `limit`. */
static still_amount clamp(still_amount amount, struct sum limit)
{
    int sign = sum_sign(sum_of(amount));
    if (sign != sum_sign(limit))
        return 0;
    if (sum_sign(sum_minus(sum_of(amount), limit)) == sign)
        sum_narrow(limit, &amount);
    return amount;
}

static const still_snapshot_process *find_process(const struct marking *marking, const char *name)
{
    for (size_t i = 0; i < marking->snapshot->process_count; i++)
        if (is_named(marking, marking->snapshot->processes[i].name, name))
            return &marking->snapshot->processes[i];
    return NULL;
}

static const still_snapshot_books *find_books(const struct marking *marking,
                                              const struct allowance *allowance)
{
    const still_snapshot_process *process = find_process(marking, allowance->first);
    if (process && is_named(marking, process->incarnation, allowance->second))
        STILL_EACH (i, process->books)
            if (is_named(marking, marking->snapshot->books[i].total, allowance->total))
                return &marking->snapshot->books[i];
    return NULL;
}

static bool is_missing(const struct marking *marking, const char *name)
{
    for (size_t i = 0; i < marking->snapshot->missing_count; i++)
        if (is_named(marking, marking->snapshot->missing[i], name))
            return true;
    return false;
}

static bool is_departed(const char *name)
{
    return strcmp(name, RESIDUE_PROCESS) == 0;
}

/* A process that started again has new books. Those of one that is gone may be the departed's. */
static void follow_process(struct marking *marking, struct allowance *allowance)
{
    const still_snapshot_process *process = find_process(marking, allowance->first);
    bool replaced = process && !is_named(marking, process->incarnation, allowance->second);
    bool unseen = process ? process->unrecorded & STILL_UNRECORDED_TOTALS
                          : is_missing(marking, allowance->first);
    if (!replaced && (unseen || find_books(marking, allowance)))
        return;
    if (!replaced) {
        struct allowance key = {0, ALLOWANCE_BOOKS, allowance->total, RESIDUE_PROCESS,
                                .second = ""};
        struct allowance *heir = allowance_of(marking->list, &key);
        marking->failed |= !heir;
        if (!heir)
            return;
        sum_narrow(sum_plus(sum_of(heir->amount), sum_of(allowance->amount)), &heir->amount);
    }
    set(marking, allowance, 0);
}

static void follow_books(struct marking *marking)
{
    EACH_ALLOWANCE (it, marking)
        if (it->type == ALLOWANCE_BOOKS && !is_departed(it->first))
            follow_process(marking, it);
    /* The error of the departed shrinks when one of them comes back. */
    EACH_ALLOWANCE (it, marking) {
        if (it->type != ALLOWANCE_BOOKS || !is_departed(it->first))
            continue;
        const still_snapshot_books *books = find_books(marking, it);
        set(marking, it, books ? clamp(it->amount, sum_excess(books)) : 0);
    }
}

static struct sum lost_between(const struct marking *marking, const struct allowance *pair)
{
    const still_snapshot *snapshot = marking->snapshot;
    struct sum lost = sum_of(0);
    for (size_t i = 0; i < snapshot->channel_count; i++) {
        const still_snapshot_channel *channel = &snapshot->channels[i];
        STILL_EACH (at, channel->lost_amounts)
            if (is_named(marking, snapshot->lost_amounts[at].name, pair->total) &&
                is_named(marking, channel->from, pair->first) &&
                is_named(marking, channel->to, pair->second))
                lost = sum_plus(lost, sum_of(snapshot->lost_amounts[at].amount));
    }
    return lost;
}

/* Moves what a channel no longer shows as lost to the channels of the departed that show more. */
static void hand_down(struct marking *marking, const char *total, still_amount rest)
{
    const still_snapshot *snapshot = marking->snapshot;
    for (size_t i = 0; i < snapshot->channel_count && rest != 0; i++) {
        const still_snapshot_channel *channel = &snapshot->channels[i];
        struct allowance key = {0, ALLOWANCE_LOSS, total, still_text(snapshot, channel->from),
                                .second = still_text(snapshot, channel->to)};
        if (channel->lost_amounts.count == 0 ||
            !(is_departed(key.first) || is_departed(key.second)))
            continue;
        struct allowance *heir = allowance_of(marking->list, &key);
        marking->failed |= !heir;
        if (!heir)
            return;
        still_amount share =
            clamp(rest, sum_minus(lost_between(marking, heir), sum_of(heir->amount)));
        if (sum_narrow(sum_plus(sum_of(heir->amount), sum_of(share)), &heir->amount))
            rest -= share;
    }
}

static void follow_losses(struct marking *marking)
{
    EACH_ALLOWANCE (it, marking) {
        if (it->type != ALLOWANCE_LOSS)
            continue;
        still_amount before = it->amount;
        set(marking, it, clamp(before, lost_between(marking, it)));
        hand_down(marking, it->total, before - it->amount);
    }
}

static still_name find_name(const struct marking *marking, const still_named_amount *amounts,
                            size_t count, const char *total)
{
    for (size_t i = 0; i < count; i++)
        if (is_named(marking, amounts[i].name, total))
            return amounts[i].name;
    return 0;
}

/* A total that the config does not fix is held to its processes' books, so its drift is just their
 * errors less its losses, and the acknowledged part must be as well. */
static void follow_drift(struct marking *marking, const char *total)
{
    const still_snapshot *snapshot = marking->snapshot;
    if (find_name(marking, snapshot->expected, snapshot->expected_count, total) &&
        !find_name(marking, snapshot->rebased, snapshot->rebased_count, total))
        return;
    struct sum sum = sum_of(0);
    EACH_ALLOWANCE (it, marking)
        if (it->type != ALLOWANCE_DRIFT && strcmp(it->total, total) == 0)
            sum = (it->type == ALLOWANCE_BOOKS ? sum_plus : sum_minus)(sum, sum_of(it->amount));
    struct allowance *drift =
        allowance_of(marking->list, &(struct allowance){.total = total, .first = "", .second = ""});
    still_amount amount;
    marking->failed |= !drift;
    if (drift && sum_narrow(sum, &amount))
        set(marking, drift, amount);
}

static void follow_drifts(struct marking *marking)
{
    const char *previous = "";
    EACH_ALLOWANCE (it, marking) {
        if (strcmp(it->total, previous) != 0)
            follow_drift(marking, it->total);
        previous = it->total;
    }
}

static void drop_empty(struct allowance **link)
{
    while (*link) {
        struct allowance *allowance = *link;
        if (allowance->amount != 0) {
            link = &allowance->next;
        } else {
            *link = allowance->next;
            free(allowance);
        }
    }
}

static void mark_drift(struct marking *marking, const struct allowance *drift)
{
    still_snapshot *snapshot = marking->snapshot;
    still_name name =
        find_name(marking, snapshot->expected, snapshot->expected_count, drift->total);
    for (size_t i = 0; i < snapshot->books_count && !name; i++)
        if (is_named(marking, snapshot->books[i].total, drift->total))
            name = snapshot->books[i].total;
    if (name)
        marking->failed |= !snapshot_acknowledge_drift(snapshot, name, drift->amount);
}

static void mark_loss(struct marking *marking, size_t channel, const still_named_amount *lost)
{
    const still_snapshot_channel *ends = &marking->snapshot->channels[channel];
    EACH_ALLOWANCE (it, marking) {
        if (it->type != ALLOWANCE_LOSS || !is_named(marking, lost->name, it->total) ||
            !is_named(marking, ends->from, it->first) || !is_named(marking, ends->to, it->second))
            continue;
        still_amount share = clamp(it->unplaced, sum_of(lost->amount));
        it->unplaced -= share;
        if (share != 0)
            marking->failed |=
                !snapshot_acknowledge_loss(marking->snapshot, channel, lost->name, share);
    }
}

bool allowances_mark(struct allowance **list, still_snapshot *snapshot, bool *changed)
{
    if (!*list || snapshot->untrusted)
        return true;
    struct marking marking = {.list = list, .snapshot = snapshot};
    marking.changed = changed;
    follow_books(&marking);
    if (audit_is_complete(snapshot)) {
        follow_losses(&marking);
        follow_drifts(&marking);
    }
    drop_empty(list);

    EACH_ALLOWANCE (it, &marking) {
        it->unplaced = it->amount;
        const still_snapshot_books *books =
            it->type == ALLOWANCE_BOOKS ? find_books(&marking, it) : NULL;
        if (books)
            snapshot_acknowledge_books(snapshot, (size_t)(books - snapshot->books), it->amount);
        else if (it->type == ALLOWANCE_DRIFT)
            mark_drift(&marking, it);
    }
    for (size_t channel = 0; channel < snapshot->channel_count; channel++)
        STILL_EACH (i, snapshot->channels[channel].lost_amounts)
            mark_loss(&marking, channel, &snapshot->lost_amounts[i]);
    return !marking.failed;
}
