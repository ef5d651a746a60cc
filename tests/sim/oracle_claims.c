/* A finding is a claim about the future, and the rest of the run must bear it out. */
#include "tests/sim/oracle_view.h"

uint64_t reachable_from(const struct world *world, uint64_t roots)
{
    for (uint64_t visited = 0; visited != roots;) {
        int object = __builtin_ctzll(roots & ~visited);
        visited |= bit(object);
        roots |= world->references[object];
    }
    return roots;
}

static void check_unreachable(struct world *world, uint64_t roots)
{
    uint64_t alive = reachable_from(world, roots) & world->oracle->claimed.garbage;
    if (alive)
        world_fail(world, "garbage: %s was reported, but is reachable",
                   object_name(__builtin_ctzll(alive)));
}

void oracle_see_move(struct world *world, const struct actor *actor)
{
    const struct facts *claimed = &world->oracle->claimed;
    if (claimed->stuck & actor_bit(actor))
        world_fail(world, "deadlock: " LIFE "/t%d was reported stuck, but moves",
                   LIFE_OF(actor->life), actor->index);
    if (claimed->terminated)
        world_fail(world, "termination: it was reported, but " LIFE "/t%d moves",
                   LIFE_OF(actor->life), actor->index);
}

void oracle_see_upheaval(struct world *world)
{
    world->oracle->claimed = (struct facts){0};
    world->oracle->unheard_of = 0;
    world->oracle->upheaval_at = world_moment(world);
}

void oracle_see_receipt(struct world *world, const struct life *life, const struct message *message,
                        enum receipt receipt)
{
    ptrdiff_t number = message - world->messages;
    bool again = taken_at(message, life) != 0;
    if (receipt == (again ? RECEIPT_FRESH : RECEIPT_DUPLICATE))
        world_fail(world, "receipt: m%td is %s a duplicate", number, again ? "in fact" : "not");
    if (receipt == RECEIPT_FRESH && message->written_off.life == life)
        world_fail(world, "receipt: m%td was written off, but is not flagged stale", number);
    /* A stream may be over before the server hears of a subscriber, or a job comes again. */
    bool may_be_over = message->route->transport == FANOUT_LINK || message->route->redelivered;
    if (receipt == RECEIPT_STALE && !world->rebased && !may_be_over)
        world_fail(world, "receipt: m%td is flagged stale, but no process was replaced", number);
    if (receipt != RECEIPT_FRESH)
        return;
    message->route->from->heeded_at = world_moment(world);
    if (world->oracle->unheard_of & bit(message->route->from->index))
        oracle_see_upheaval(world);
    if (message->reference != NONE)
        check_unreachable(world, bit(message->reference));
}

/* Whether the findings are about the processes that there are now. A verdict cannot cover one that
 * has not joined and that nothing names. */
static bool members_are_unchanged(const struct view *view, uint64_t *unheard_of)
{
    const struct oracle *oracle = view->world->oracle;
    EACH_LIFE (life, view->world) {
        if (view->cuts[life->index] || view->missing[life->name])
            continue;
        if (life->fate == RUNNING)
            return false;
        if (life->known_at && life->known_at < oracle->previous_snapshot_at)
            continue;
        if (life->heeded_at > view->first_cut_at)
            return false;
        *unheard_of |= bit(life->index);
    }
    return oracle->upheaval_at < view->first_cut_at;
}

void check_claims(const struct view *view)
{
    struct world *world = view->world;
    struct oracle *oracle = world->oracle;
    const struct facts *reported = &view->reported;
    if (!reported->stuck && !reported->garbage && !reported->terminated)
        return;
    uint64_t unheard_of = 0, roots = 0;
    if (!members_are_unchanged(view, &unheard_of)) {
        tally(world, CLAIMS_OVERTAKEN);
        return;
    }
    tally(world, CLAIMS_WATCHED);
    oracle->unheard_of |= unheard_of;
    oracle->claimed.stuck |= reported->stuck;
    oracle->claimed.garbage |= reported->garbage;
    oracle->claimed.terminated |= reported->terminated;

    EACH_LIFE (life, world) {
        const struct cut *cut = view->cuts[life->index];
        roots |= life->roots;
        if (!cut || life->fate != RUNNING)
            continue;
        EACH_ACTOR (actor, life) {
            if (actor->moves != cut->moves[actor->index] || actor->activity == ACTIVE)
                oracle_see_move(world, actor);
            if (reported->terminated && actor->activity == WAITING)
                world_fail(world, "termination: it was reported while a task waits");
        }
    }
    check_unreachable(world, roots);
}
