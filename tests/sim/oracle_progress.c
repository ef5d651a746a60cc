/* Once faults stop, what is true at one snapshot is reported by the third after it. */
#include "tests/sim/oracle_truth.h"

void oracle_see_unrest(struct world *world)
{
    world->oracle->resting_rounds = 0;
}

bool oracle_is_satisfied(const struct world *world)
{
    return world->oracle->resting_rounds > ROUNDS_ALLOWED;
}

static bool is_calm(struct world *world)
{
    EACH_LIFE (life, world)
        if (life->fate == RUNNING && !life->joined)
            return false;
    return world->calm && world->disturbed_until_us < world_now(world);
}

static bool has_open_step(const struct view *view)
{
    for (int name = 0; name < NAMES; name++)
        if (view->lives[name] && !view->cuts[view->lives[name]->index]->recorded)
            return true;
    return false;
}

static void check_found(const struct view *view, const struct facts *due)
{
    struct world *world = view->world;
    const struct facts *reported = &view->reported;
    bool open_step = has_open_step(view);
    uint64_t garbage = open_step || view->hides_references ? 0 : due->garbage;
    if (view->snapshot->untrusted)
        world_fail(world, "progress: still in doubt: %s",
                   still_text(view->snapshot, view->snapshot->untrusted));
    if (view->snapshot->missing_count > 0)
        world_fail(world, "progress: %s is still missing",
                   still_text(view->snapshot, view->snapshot->missing[0]));
    if (due->stuck & ~reported->stuck)
        world_fail(world, "progress: the stuck tasks %#llx were not found",
                   (unsigned long long)(due->stuck & ~reported->stuck));
    if (due->terminated && !reported->terminated)
        world_fail(world, "progress: termination was not found");
    if (garbage & ~reported->garbage)
        world_fail(world, "progress: the garbage %#llx was not found",
                   (unsigned long long)(garbage & ~reported->garbage));
    /* A verdict on totals is checked exactly, so it is enough that there is one. */
    bool excused = open_step || view->has_uncertain_queue;
    if ((!excused && view->findings[TOTALS].verdict == STILL_UNKNOWN) || view->overlooks_loss)
        world_fail(world, "progress: a drift or a loss would not be found");
    world->coverage->counts[DUE_DEADLOCK] += due->stuck != 0;
    world->coverage->counts[DUE_TERMINATION] += due->terminated;
    world->coverage->counts[DUE_GARBAGE] += garbage != 0;
    world->coverage->counts[DUE_DRIFT] += view->findings[TOTALS].verdict == STILL_FOUND;
}

void check_progress(const struct view *view)
{
    struct world *world = view->world;
    struct oracle *oracle = world->oracle;
    bool calm = is_calm(world);
    if (!calm || world->disturbed_until_us >= oracle->previous_snapshot_us)
        oracle->calm_rounds = oracle->resting_rounds = 0;
    if (!calm)
        return;
    struct facts *truth = &oracle->truths[oracle->calm_rounds % ROUNDS_ALLOWED];
    struct facts now = truth_now(view);
    /* A later message without a kind, left unread, may hide that a task is stuck. */
    for (int i = 0; i < ROUNDS_ALLOWED; i++)
        oracle->truths[i].stuck &= now.stuck;
    if (oracle->calm_rounds >= ROUNDS_ALLOWED)
        check_found(view, truth);
    *truth = now;
    oracle->calm_rounds++;
    oracle->resting_rounds++;
}
