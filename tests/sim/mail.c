#include "tests/sim/mail.h"

#include <string.h>

#include "tests/sim/agent_shell.h"
#include "tests/sim/network.h"
#include "tests/sim/objects.h"
#include "tests/sim/oracle.h"

enum { LARGEST_WINDOW = 6, LARGEST_AMOUNT = 100000, MOST_WORK = 3 };

static struct route *pick_route(struct world *world, struct life *life)
{
    uint64_t neighbours = 0;
    for (int to = 0; to < world->scenario.name_count; to++)
        if (world->scenario.topology[life->name][to] != NO_ROUTE && world->latest[to])
            neighbours |= bit(to);
    int to = objects_pick(world, neighbours);
    if (to == NONE)
        return NULL;
    if (life->routes[to] || world->route_count == ROUTES)
        return life->routes[to];
    struct route *route = life->routes[to] = &world->routes[world->route_count++];
    *route = (struct route){.from = life,
                            .to = to,
                            .transport = world->scenario.topology[life->name][to],
                            .window = 1 + roll(world, LARGEST_WINDOW)};
    network_open_route(route);
    agent_open_route(world, route);
    return route;
}

static void load(struct world *world, struct actor *actor, struct message *message)
{
    struct life *life = actor->life;
    message->kind = (enum kind)roll(world, actor->in_group ? KINDS : KIND_REPLY);
    /* Work is handed on, never made, so that every run comes to rest. */
    message->work = roll(world, 1 + (actor->fuel < MOST_WORK ? actor->fuel : MOST_WORK));
    actor->fuel -= message->work;
    if (chance(world, 50)) {
        message->amount = 1 + roll(world, LARGEST_AMOUNT);
        life->balance -= message->amount;
        tally(world, SENT_AMOUNT);
    }
    message->reference = chance(world, 40) ? objects_pick(world, life->roots) : NONE;
    if (message->reference == NONE)
        return;
    tally(world, SENT_REFERENCE);
    if (chance(world, 70))
        life->roots &= ~bit(message->reference);
}

bool mail_send(struct world *world, struct actor *actor)
{
    struct route *route = pick_route(world, actor->life);
    if (!route || world->message_count == MESSAGES)
        return true;
    if (route->transport == MANAGED && route->unread >= route->window) {
        actor->needs[0] = (struct need){NEED_SPACE, route->to, route->unread, .route = route,
                                        .peer = world->latest[route->to]};
        actor->need_count = actor->enough = 1;
        return false;
    }
    struct message *message = &world->messages[world->message_count++];
    *message = (struct message){
        .route = route, .epoch = actor->life->epoch, .sent_at = world_moment(world)};
    *(route->last ? &route->last->next : &route->first) = message;
    route->last = message;
    load(world, actor, message);
    TRACE(world, LIFE " sends m%td to %s on %x (transport %d): kind %d, amount %lld, reference %d",
          LIFE_OF(actor->life), message - world->messages, process_names[route->to], route->stream,
          route->transport, message->kind, (long long)message->amount, message->reference);
    tally(world, (enum counter)(SENT_MANAGED + route->transport - MANAGED));
    agent_stamp(world, message);
    network_send(world, message);
    return true;
}

void mail_close_route(struct world *world, struct life *life)
{
    int to = roll(world, world->scenario.name_count);
    struct route *route = life->routes[to];
    /* A managed channel lingers until it has handed over its queue. */
    if (!route || (route->transport == MANAGED && !network_is_drained(route)))
        return;
    EACH_ACTOR (actor, life)
        if (actor->activity == WAITING && actor->needs[0].route == route)
            return;
    TRACE(world, LIFE " closes %x", LIFE_OF(life), route->stream);
    tally(world, ROUTE_CLOSED);
    life->routes[to] = NULL;
    route->closed = true;
    agent_close_route(route);
}

static bool suits(const struct message *message, const struct need *need)
{
    return !need || ((need->target == NONE || need->target == message->route->from->name) &&
                     (need->kind == KIND_PLAIN || need->kind == message->kind));
}

/* The place of the first message that suits, or the count. */
static size_t find(const struct world *world, const struct life *life, const struct need *need)
{
    size_t place = world_now(world) < life->deaf_until_us ? life->mail_count : 0;
    while (place < life->mail_count && !suits(life->mailbox[place], need))
        place++;
    return place;
}

bool mail_is_waiting(const struct world *world, const struct life *life, const struct need *need)
{
    return find(world, life, need) < life->mail_count;
}

static bool take(struct world *world, struct actor *actor, size_t place)
{
    struct life *life = actor->life;
    struct message *message = life->mailbox[place];
    memmove(&life->mailbox[place], &life->mailbox[place + 1],
            (--life->mail_count - place) * sizeof(struct message *));
    message->copies--;
    message->route->unread--;

    enum receipt receipt = agent_accept(world, actor, message);
    TRACE(world, LIFE " takes m%td (receipt %d)", LIFE_OF(life), message - world->messages,
          receipt);
    oracle_see_receipt(world, life, message, receipt);
    if (receipt != RECEIPT_DUPLICATE)
        message->takings[message->takings[0].life != NULL] =
            (struct taking){life, world_moment(world)};
    if (receipt == RECEIPT_STALE)
        agent_mint(world, life, -message->amount);
    if (receipt != RECEIPT_FRESH) {
        world_disturb(world, receipt == RECEIPT_STALE ? FAULT_STALE : FAULT_DUPLICATE, 0);
        return false;
    }
    life->balance += message->amount;
    actor->fuel += message->work;
    if (message->reference != NONE)
        life->roots |= bit(message->reference);
    return true;
}

bool mail_receive(struct world *world, struct actor *actor, const struct need *need)
{
    struct life *life = actor->life;
    size_t place = find(world, life, need);
    if (place == life->mail_count)
        return false;
    /* A FIFO link is read in order, so what is ahead of the message is dealt with first. */
    const struct route *route = life->mailbox[place]->route;
    for (size_t ahead = 0; route->transport == FIFO_LINK && ahead < place; ahead++)
        if (life->mailbox[ahead]->route == route)
            return take(world, actor, ahead);
    return take(world, actor, place);
}
