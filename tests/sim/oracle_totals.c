/* Balances are those of the cut, a drift is what really went astray, and the guilty are blamed. */
#include <stdlib.h>

#include "tests/sim/oracle_view.h"

enum { DEPARTED = NAMES };

static void add_blamed(const char *text, uint64_t *set)
{
    *set |= bit(text[0] == 'p' ? text[1] - '0' : DEPARTED);
}

static void check_balances(const struct view *view)
{
    for (int name = 0; name < NAMES; name++) {
        const still_snapshot_process *entry = view->entries[name];
        if (!entry || (entry->left && entry->books.count == 0))
            continue;
        const struct cut *cut = view->cuts[view->lives[name]->index];
        bool recorded = !(entry->unrecorded & STILL_UNRECORDED_TOTALS);
        if (recorded != cut->recorded ||
            (recorded && view->snapshot->books[entry->books.first].held != cut->balance))
            world_fail(view->world, "totals: %s is shown with a wrong balance",
                       process_names[name]);
    }
}

/* Checks the blame, and returns how much the blamed process gained. */
static int64_t check_blame(const struct view *view)
{
    const struct life *life = view->world->embezzler;
    uint64_t blamed = 0, guilty = 0;
    int64_t gain = 0;
    finding_each(&view->findings[TOTALS], "\"blame\":[", add_blamed, &blamed);
    if (life && view->cuts[life->index] && view->entries[life->name]->books.count > 0) {
        gain = view->cuts[life->index]->embezzled;
        guilty = bit(life->name);
    } else if (life && life->farewell_at && life->final_cut.recorded &&
               (!view->cuts[life->index] || view->entries[life->name]->left)) {
        /* Its books are in the residue, unless they are yet to stand or stand unrecorded. */
        bool folded = !view->missing[life->name] || blamed & bit(DEPARTED);
        gain = folded ? life->final_cut.embezzled : 0;
        guilty = bit(DEPARTED);
    }
    if (blamed != (gain ? guilty : 0))
        world_fail(view->world, "totals: the blamed are %#llx, and the guilty %#llx",
                   (unsigned long long)blamed, (unsigned long long)(gain ? guilty : 0));
    if (blamed)
        tally(view->world, CHECKED_BLAME);
    return gain;
}

/* The most that can have been lost: all that was not sent to, and taken by, a process that is
 * shown. */
static int64_t amount_astray(const struct view *view)
{
    int64_t amount = 0;
    for (int i = 0; i < view->world->message_count; i++) {
        const struct message *message = &view->world->messages[i];
        const struct life *receiver =
            is_shared(message->route) ? NULL : view->lives[message->route->to];
        if (!receiver || !taken_at(message, receiver) || message->lost.life ||
            message->sent_at < receiver->born_at)
            amount += message->amount;
    }
    return amount;
}

void check_totals(const struct view *view)
{
    struct world *world = view->world;
    const struct finding *finding = &view->findings[TOTALS];
    check_balances(view);
    int64_t gain = check_blame(view);
    const char *text = finding_after(finding, "\"drift\":{\"money\":\"");
    int64_t drift = text ? strtoll(text, NULL, 10) : 0;
    if ((finding->verdict == STILL_FOUND) != (gain != 0 || drift != 0))
        world_fail(world, "totals: the verdict disagrees with the drift and the blame");
    if (!text)
        return;
    if (!world->rebased) {
        tally(world, CHECKED_DRIFT);
        if (drift != gain - view->lost_amount)
            world_fail(world, "totals: the drift is %lld, not %lld",
                       (long long)(gain - view->lost_amount), (long long)drift);
    } else if (!world->scenario.expects_total &&
               (drift > gain || drift < gain - amount_astray(view))) {
        world_fail(world, "totals: nothing explains a re-based drift of %lld", (long long)drift);
    }
}
