#include "tests/sim/oracle_truth.h"

struct survey {
    struct world *world;
    /* By receiver and sender, a bit for each kind that may yet be accepted. */
    unsigned pending[NAMES][NAMES];
    int backlog[ROUTES];
    uint64_t travelling; /* References. */
    bool any_pending;
    /* Actors that may move again, and those of them that may also give back what they hold. */
    uint64_t mobile;
    uint64_t releasing;
};

/* A lost message counts until its receiver can tell, unless its sender's ledger died too. */
static bool is_pending(const struct message *message, const struct life *receiver)
{
    if (taken_at(message, receiver) || message->lost.life == receiver ||
        message->written_off.life == receiver)
        return false;
    return message->copies > 0 || message->route->from->fate != CRASHED;
}

static bool is_accounted_for(const struct life *life)
{
    return life && (life->fate == RUNNING || life->farewell_at);
}

/* What a consumer took to its grave may look pending until all is quiet, and for good if the server
 * never knew of that consumer. */
static void find_queued(struct survey *survey, const struct message *message)
{
    const struct route *route = message->route;
    const struct life *taker = message->takings[message->takings[1].life != NULL].life;
    if (message->copies == 0 && is_accounted_for(taker))
        return;
    survey->any_pending |= message->copies > 0 || !(route->abandoned || (taker && taker->known_at));
    for (int name = 0; name < NAMES; name++)
        survey->pending[name][route->from->name] = ~0u;
    if (message->reference != NONE)
        survey->travelling |= bit(message->reference);
}

/* A subscriber is behind until it has a stream's last message, whatever became of the others. */
static void find_published(struct survey *survey, const struct message *message)
{
    const struct route *route = message->route;
    const struct life *life = world_running(survey->world, route->to);
    if (!life || message->next || route->abandoned || taken_at(message, life))
        return;
    survey->any_pending = true;
    survey->pending[route->to][route->from->name] = ~0u;
}

static void find_pending(struct survey *survey)
{
    struct world *world = survey->world;
    for (int i = 0; i < world->message_count; i++) {
        const struct message *message = &world->messages[i];
        const struct route *route = message->route;
        if (route->transport == QUEUE_LINK)
            find_queued(survey, message);
        else if (route->transport == FANOUT_LINK)
            find_published(survey, message);
        const struct life *receiver = is_shared(route) ? NULL : world_running(world, route->to);
        if (!receiver || !is_pending(message, receiver))
            continue;
        survey->any_pending = true;
        /* The snapshot format lets an unread message without a kind be of any kind. */
        bool any_kind =
            message->kind == KIND_PLAIN && (route->transport != MANAGED || message->copies == 0);
        survey->pending[route->to][route->from->name] |= any_kind ? ~0u : 1u << message->kind;
        survey->backlog[route - world->routes]++;
        if (message->reference != NONE)
            survey->travelling |= bit(message->reference);
    }
}

/* The snapshot may show such a message as unread, though it was taken before the round ended. */
static void find_taken_since_cut(struct survey *survey, const struct view *view)
{
    for (int i = 0; i < view->world->message_count; i++) {
        const struct message *message = &view->world->messages[i];
        const struct route *route = message->route;
        for (int copy = 0; copy < COPIES; copy++) {
            struct taking taking = message->takings[copy];
            const struct cut *cut = taking.life ? view->cuts[taking.life->index] : NULL;
            if (!cut || taking.at < cut->at || message->epoch >= view->snapshot->epoch)
                continue;
            for (int name = 0; name < NAMES; name++)
                if (is_shared(route) || (name == route->to && message->kind == KIND_PLAIN))
                    survey->pending[name][route->from->name] = ~0u;
        }
    }
}

static bool may_send(const struct survey *survey, int name, bool from_group)
{
    struct life *life = world_running(survey->world, name);
    if (!life)
        return false;
    from_group &= life->actor_count > 1;
    EACH_ACTOR (actor, life)
        if (survey->mobile & actor_bit(actor) && (actor->in_group || !from_group))
            return true;
    return false;
}

static bool may_receive(const struct survey *survey, const struct life *life,
                        const struct need *need)
{
    unsigned kinds = need->kind == KIND_PLAIN ? ~0u : 1u << need->kind;
    for (int from = 0; from < NAMES; from++)
        if ((need->target == NONE || need->target == from) &&
            (survey->pending[life->name][from] & kinds || may_send(survey, from, need->from_group)))
            return true;
    return false;
}

static bool may_acquire(const struct survey *survey, const struct actor *actor,
                        const struct need *need)
{
    int kept = 0;
    EACH_LIFE (life, survey->world)
        EACH_ACTOR (holder, life) {
            if (life->fate != RUNNING || survey->releasing & actor_bit(holder))
                continue;
            if (need->type == NEED_POOL)
                kept += holder->units[need->target];
            else if (holder != actor && (actor->txn == NONE || holder->txn != actor->txn))
                kept += holder->locks[need->target] + need->mode > 2 * MODE_SHARED &&
                        holder->locks[need->target] != MODE_FREE;
        }
    return need->type == NEED_POOL ? kept + need->count <= POOL_SIZE : kept == 0;
}

static bool may_be_met(const struct survey *survey, const struct actor *actor,
                       const struct need *need)
{
    if (need->type == NEED_MESSAGE)
        return may_receive(survey, actor->life, need);
    if (need->type == NEED_SPACE)
        return survey->backlog[need->route - survey->world->routes] < need->count ||
               may_send(survey, need->target, false);
    if (need->type != NEED_ACTOR)
        return may_acquire(survey, actor, need);
    const struct actor *other = &actor->life->actors[need->target];
    return other->activity == DONE || survey->releasing & actor_bit(other);
}

static bool may_move(const struct survey *survey, const struct actor *actor)
{
    if (actor->activity == IDLE)
        return may_receive(survey, actor->life, &(struct need){.target = NONE});
    if (actor->activity != WAITING)
        return actor->activity == ACTIVE;
    int met = 0;
    for (const struct need *need = actor->needs; need < actor->needs + actor->need_count; need++) {
        if (need->peer && need->peer->fate != RUNNING)
            return true;
        met += may_be_met(survey, actor, need);
    }
    return actor->timeout || met >= actor->enough;
}

static bool may_commit(const struct survey *survey, const struct actor *actor)
{
    EACH_LIFE (life, survey->world)
        EACH_ACTOR (branch, life)
            if (life->fate == RUNNING && branch->txn == actor->txn && branch->activity == WAITING &&
                !(survey->mobile & actor_bit(branch)))
                return false;
    return true;
}

/* Returns whether it found any more. */
static bool spread_mobility(struct survey *survey)
{
    uint64_t mobile = survey->mobile, releasing = survey->releasing;
    EACH_LIFE (life, survey->world)
        EACH_ACTOR (actor, life) {
            if (life->fate != RUNNING || survey->releasing & actor_bit(actor) ||
                !may_move(survey, actor))
                continue;
            survey->mobile |= actor_bit(actor);
            if (!actor->committing || may_commit(survey, actor))
                survey->releasing |= actor_bit(actor);
        }
    return mobile != survey->mobile || releasing != survey->releasing;
}

struct facts truth_now(const struct view *view)
{
    struct world *world = view->world;
    struct survey survey = {.world = world};
    find_pending(&survey);
    find_taken_since_cut(&survey, view);
    while (spread_mobility(&survey))
        continue;
    struct facts facts = {.terminated = !survey.any_pending};
    uint64_t roots = survey.travelling, objects = 0;
    EACH_LIFE (life, world) {
        if (life->fate != RUNNING)
            continue;
        roots |= life->roots;
        objects |= life->objects;
        EACH_ACTOR (actor, life) {
            facts.terminated &= actor->activity == IDLE || actor->activity == DONE;
            if (actor->activity == WAITING && !(survey.mobile & actor_bit(actor)))
                facts.stuck |= actor_bit(actor);
        }
    }
    facts.garbage = objects & ~reachable_from(world, roots);
    return facts;
}
