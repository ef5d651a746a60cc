#include "tests/sim/waits.h"

#include "tests/sim/agent_shell.h"
#include "tests/sim/mail.h"

static bool draw_sender(struct world *world, const struct life *life, struct need *need)
{
    need->type = NEED_MESSAGE;
    need->kind = (enum kind)roll(world, KINDS);
    need->target = roll(world, world->scenario.name_count + 1) - 1;
    if (need->target == NONE)
        return true;
    enum transport transport = world->scenario.topology[need->target][life->name];
    need->from_group = need->kind == KIND_REPLY;
    need->peer = transport == MANAGED ? world->latest[need->target] : NULL;
    return transport != NO_ROUTE && world->latest[need->target];
}

static bool has_waiting_holder(struct world *world, int lock)
{
    EACH_LIFE (life, world)
        EACH_ACTOR (actor, life)
            if (life->fate == RUNNING && actor->locks[lock] != MODE_FREE &&
                actor->activity == WAITING)
                return true;
    return false;
}

static bool draw_need(struct world *world, const struct actor *actor, enum deed deed,
                      struct need *need)
{
    *need = (struct need){0};
    switch (deed) {
    case DEED_LOCK:
        need->type = NEED_LOCK;
        need->target = roll(world, LOCKS);
        need->mode = chance(world, 25) ? MODE_SHARED : MODE_EXCLUSIVE;
        return actor->locks[need->target] < need->mode &&
               !(world->scenario.cautious && has_waiting_holder(world, need->target));
    case DEED_POOL:
        need->type = NEED_POOL;
        need->target = roll(world, POOLS);
        need->count = 1 + roll(world, 2);
        return true;
    case DEED_JOIN:
        need->type = NEED_ACTOR;
        need->target = roll(world, actor->life->actor_count);
        return need->target != actor->index;
    default:
        return draw_sender(world, actor->life, need);
    }
}

bool waits_draw(struct world *world, struct actor *actor, enum deed deed)
{
    static const enum deed parts[] = {DEED_LOCK, DEED_LOCK, DEED_POOL, DEED_JOIN, DEED_RECEIVE};
    actor->need_count = 0;
    for (int left = deed == DEED_SEVERAL ? NEEDS : 1; left > 0; left--) {
        struct need *need = &actor->needs[actor->need_count];
        enum deed part = deed == DEED_SEVERAL ? parts[roll(world, 5)] : deed;
        bool fresh = draw_need(world, actor, part, need);
        /* No two needs compete for one thing. */
        for (const struct need *other = actor->needs; other < need; other++)
            fresh &= other->type != need->type ||
                     (other->target != need->target && need->type != NEED_MESSAGE);
        actor->need_count += fresh;
    }
    actor->enough = 1 + roll(world, actor->need_count);
    return actor->need_count > 0;
}

static enum counter counter_of(const struct need *need)
{
    switch (need->type) {
    case NEED_LOCK:
        return need->mode == MODE_SHARED ? WAIT_SHARED : WAIT_LOCK;
    case NEED_POOL:
        return WAIT_POOL;
    case NEED_ACTOR:
        return WAIT_TASK;
    case NEED_MESSAGE:
        return need->from_group ? WAIT_GROUP : need->target == NONE ? WAIT_ANYONE : WAIT_MESSAGE;
    default:
        return WAIT_SPACE;
    }
}

void waits_tally(struct world *world, const struct actor *actor)
{
    for (int i = 0; i < actor->need_count; i++)
        tally(world, counter_of(&actor->needs[i]));
    if (actor->need_count > 1)
        tally(world, actor->enough == actor->need_count ? WAIT_ALL : WAIT_SOME);
    if (actor->timeout)
        tally(world, WAIT_TIMEOUT);
}

/* The service frees what a dead process held. */
static bool is_available(struct world *world, const struct actor *actor, const struct need *need)
{
    int units = POOL_SIZE;
    EACH_LIFE (life, world) {
        if (life->fate != RUNNING)
            continue;
        EACH_ACTOR (other, life) {
            if (need->type == NEED_POOL) {
                units -= other->units[need->target];
                continue;
            }
            enum mode held = other->locks[need->target];
            bool own = other == actor || (other->txn != NONE && other->txn == actor->txn);
            if (held != MODE_FREE && !own &&
                (held == MODE_EXCLUSIVE || need->mode == MODE_EXCLUSIVE))
                return false;
        }
    }
    return units >= need->count;
}

static bool peer_is_gone(const struct world *world, const struct need *need)
{
    return need->peer && (need->peer->fate == LEFT || world->latest[need->target] != need->peer);
}

static bool is_met(struct world *world, const struct actor *actor, const struct need *need)
{
    switch (need->type) {
    case NEED_ACTOR:
        return actor->life->actors[need->target].activity == DONE;
    case NEED_MESSAGE:
        return peer_is_gone(world, need) || mail_is_waiting(world, actor->life, need);
    case NEED_SPACE:
        return peer_is_gone(world, need) || need->route->unread < need->count;
    default:
        return is_available(world, actor, need);
    }
}

bool waits_are_met(struct world *world, const struct actor *actor)
{
    int met = 0;
    for (int i = 0; i < actor->need_count; i++)
        met += is_met(world, actor, &actor->needs[i]);
    return met >= actor->enough;
}

bool waits_take(struct world *world, struct actor *actor)
{
    const struct need *end = actor->needs + actor->need_count;
    for (const struct need *need = actor->needs; need < end; need++)
        if (need->type == NEED_MESSAGE && mail_is_waiting(world, actor->life, need) &&
            !mail_receive(world, actor, need))
            return false;
    for (const struct need *need = actor->needs; need < end; need++) {
        if ((need->type != NEED_LOCK && need->type != NEED_POOL) || !is_met(world, actor, need))
            continue;
        if (need->type == NEED_POOL) {
            actor->units[need->target] += need->count;
        } else {
            if (actor->locks[need->target] == MODE_SHARED)
                agent_release(world, actor,
                              &(struct need){NEED_LOCK, need->target, .mode = MODE_SHARED});
            actor->locks[need->target] = need->mode;
        }
        agent_hold(world, actor, need);
    }
    return true;
}

bool waits_can_commit(struct world *world, const struct actor *actor)
{
    if (actor->txn == NONE)
        return true;
    EACH_LIFE (life, world)
        EACH_ACTOR (other, life)
            if (life->fate == RUNNING && other->txn == actor->txn && other->activity == WAITING)
                return false;
    return true;
}

void waits_release(struct world *world, struct actor *actor)
{
    for (int lock = 0; lock < LOCKS; lock++) {
        if (actor->locks[lock] != MODE_FREE)
            agent_release(world, actor,
                          &(struct need){NEED_LOCK, lock, .mode = actor->locks[lock]});
        actor->locks[lock] = MODE_FREE;
    }
    for (int pool = 0; pool < POOLS; pool++) {
        if (actor->units[pool] > 0)
            agent_release(world, actor,
                          &(struct need){NEED_POOL, pool, .count = actor->units[pool]});
        actor->units[pool] = 0;
    }
}
