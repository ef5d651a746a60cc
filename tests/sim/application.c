#include "tests/sim/application.h"

#include <string.h>

#include "tests/sim/agent_shell.h"
#include "tests/sim/group.h"
#include "tests/sim/mail.h"
#include "tests/sim/network.h"
#include "tests/sim/objects.h"
#include "tests/sim/oracle.h"
#include "tests/sim/waits.h"

enum { TRANSACTIONS = 2, LAST_DEEDS = 12, LEAK_PERCENT = 10, LONGEST_TIMEOUT_US = 30000 };

static event_handler act;

static void schedule(struct world *world, struct actor *actor, int within_us)
{
    actor->scheduled = true;
    world_after(world, 1 + (uint64_t)roll(world, within_us), act, actor, actor->moves);
}

static void open_step(struct world *world, struct actor *actor)
{
    actor->in_step = true;
    actor->in_hand = 1 + roll(world, 1000);
    actor->life->balance -= actor->in_hand;
    actor->life->open_steps++;
}

static void move(struct world *world, struct actor *actor)
{
    oracle_see_move(world, actor);
    actor->moves++;
    actor->activity = ACTIVE;
    actor->committing = false;
    agent_declare(world, actor);
    if (!actor->in_step)
        return;
    actor->in_step = false;
    actor->life->balance += actor->in_hand;
    actor->life->open_steps--;
    agent_end_step(world, actor->life);
}

static void time_out(struct world *world, const struct event *event)
{
    struct actor *actor = event->subject;
    if (actor->life->fate != RUNNING || actor->moves != event->number)
        return;
    move(world, actor);
    schedule(world, actor, world->scenario.think_us);
    application_stir(world);
}

/* The actor's needs are drawn. */
static void begin_wait(struct world *world, struct actor *actor)
{
    actor->activity = WAITING;
    actor->timeout =
        actor->needs[0].type != NEED_SPACE && chance(world, world->scenario.timeout_percent);
    waits_tally(world, actor);
    if (actor->need_count == 1 && actor->needs[0].type == NEED_LOCK &&
        chance(world, world->scenario.step_percent))
        open_step(world, actor);
    agent_declare(world, actor);
    if (actor->timeout)
        world_after(world, (uint64_t)roll(world, LONGEST_TIMEOUT_US), time_out, actor,
                    actor->moves);
}

static bool begin_commit(struct world *world, struct actor *actor)
{
    actor->committing = !waits_can_commit(world, actor);
    if (actor->committing)
        tally(world, WAIT_COMMIT);
    return !actor->committing;
}

static void rest(struct world *world, struct actor *actor)
{
    if (!begin_commit(world, actor))
        return;
    if (!chance(world, LEAK_PERCENT))
        waits_release(world, actor);
    mail_abandon_routes(world, actor->life);
    actor->activity = chance(world, actor->index == 0 ? 90 : 50) ? IDLE : DONE;
    if (actor->activity == IDLE)
        tally(world, WAIT_IDLE);
    agent_declare(world, actor);
}

static void mint(struct world *world, struct life *life)
{
    int64_t amount = roll(world, 200) - 100;
    life->balance += amount;
    agent_mint(world, life, amount);
}

static void do_deed(struct world *world, struct actor *actor)
{
    enum deed deed = (enum deed)scenario_pick(&world->random, world->scenario.deed_weights, DEEDS);
    switch (deed) {
    case DEED_SEND:
        if (!mail_send(world, actor))
            begin_wait(world, actor);
        break;
    case DEED_POLL:
        mail_receive(world, actor, NULL);
        break;
    case DEED_RELEASE:
        if (begin_commit(world, actor))
            waits_release(world, actor);
        break;
    case DEED_OBJECTS:
        objects_mutate(world, actor->life);
        break;
    case DEED_MINT:
        mint(world, actor->life);
        break;
    case DEED_CLOSE:
        mail_close_route(world, actor->life);
        break;
    case DEEDS:
        break;
    default:
        if (waits_draw(world, actor, deed))
            begin_wait(world, actor);
    }
}

static bool can_go_on(struct world *world, const struct actor *actor)
{
    if (actor->activity == WAITING)
        return waits_are_met(world, actor);
    if (actor->activity == IDLE)
        return mail_is_waiting(world, actor->life, NULL);
    return actor->committing && waits_can_commit(world, actor);
}

static void resume(struct world *world, struct actor *actor)
{
    if (!can_go_on(world, actor))
        return;
    if (actor->committing) {
        move(world, actor);
        waits_release(world, actor);
    } else if (actor->activity == IDLE ? mail_receive(world, actor, NULL)
                                       : waits_take(world, actor)) {
        move(world, actor);
    } else {
        /* Even a message that it discarded made the agent take it for active. */
        agent_declare(world, actor);
    }
}

static void act(struct world *world, const struct event *event)
{
    struct actor *actor = event->subject;
    if (actor->life->fate != RUNNING || actor->moves != event->number)
        return;
    actor->scheduled = false;
    if (actor->activity != ACTIVE || actor->committing) {
        resume(world, actor);
    } else if (actor->fuel > 0) {
        move(world, actor);
        actor->fuel--;
        do_deed(world, actor);
    } else {
        move(world, actor);
        rest(world, actor);
    }
    if (actor->activity == ACTIVE && !actor->committing)
        schedule(world, actor, world->scenario.think_us);
    application_stir(world);
}

void application_stir(struct world *world)
{
    for (int name = 0; name < world->scenario.name_count; name++) {
        struct life *life = world_running(world, name);
        if (!life)
            continue;
        EACH_ACTOR (actor, life)
            if (!actor->scheduled && can_go_on(world, actor))
                schedule(world, actor, world->scenario.think_us / 4);
    }
}

void application_start(struct world *world, int name)
{
    const struct scenario *scenario = &world->scenario;
    const struct life *before = world->latest[name];
    struct life *life = world->latest[name] = &world->lives[world->life_count];
    memset(life, 0, sizeof *life);
    life->index = world->life_count++;
    life->name = name;
    life->born_at = world_moment(world);
    /* Stream ids are kept apart: a clash is a doubt by design, and has its own unit test. */
    life->incarnation = random_next(&world->random) << 32 | (uint64_t)world->life_count << 16;
    life->balance = before ? before->balance : name < scenario->founders ? OPENING_BALANCE : 0;
    life->actor_count = 1 + roll(world, scenario->most_actors);
    world->rebased |= before != NULL;
    TRACE(world, LIFE " starts", LIFE_OF(life));
    for (int i = 0; i < life->actor_count; i++) {
        struct actor *actor = &life->actors[i];
        *actor = (struct actor){.life = life, .index = i, .in_group = i % 2 == 1};
        actor->txn = chance(world, scenario->txn_percent) ? roll(world, TRANSACTIONS) : NONE;
        actor->fuel = roll(world, world->calm ? LAST_DEEDS : scenario->fuel);
        schedule(world, actor, scenario->think_us);
    }
    oracle_see_upheaval(world);
    agent_open(world, life);
    network_welcome(world, life);
    application_stir(world);
}

void application_end(struct world *world, struct life *life, enum fate fate)
{
    TRACE(world, LIFE " %s", LIFE_OF(life), fate == LEFT ? "leaves" : "crashes");
    oracle_see_upheaval(world);
    life->fate = fate;
    objects_abandon(world, life);
    agent_close(world, life);
    group_part(world, life);
    network_bereave(world, life);
    application_stir(world);
}

bool application_hang(struct world *world, struct actor *actor)
{
    if (actor->activity != ACTIVE || actor->committing || actor->in_step)
        return false;
    move(world, actor);
    actor->scheduled = false;
    open_step(world, actor);
    return true;
}

void application_wind_down(struct world *world)
{
    EACH_LIFE (life, world)
        EACH_ACTOR (actor, life)
            if (actor->fuel > LAST_DEEDS)
                actor->fuel = LAST_DEEDS;
}

bool application_is_at_rest(struct world *world)
{
    EACH_LIFE (life, world)
        EACH_ACTOR (actor, life)
            if (life->fate == RUNNING &&
                (actor->scheduled || (actor->activity == WAITING && actor->timeout)))
                return false;
    return true;
}
