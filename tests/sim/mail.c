#include "tests/sim/mail.h"

#include <string.h>

#include "tests/sim/agent_shell.h"
#include "tests/sim/group.h"
#include "tests/sim/network.h"
#include "tests/sim/objects.h"
#include "tests/sim/oracle.h"

enum { LARGEST_WINDOW = 6, LARGEST_AMOUNT = 100000, MOST_WORK = 3 };

struct route *mail_add_route(struct world *world, struct route draft)
{
    struct route *route = &world->routes[world->route_count++];
    *route = draft;
    network_open_route(route);
    return route;
}

static enum transport transport_to(const struct world *world, const struct life *life, int to)
{
    if (to < NAMES)
        return world->scenario.topology[life->name][to];
    return to == THE_QUEUE ? QUEUE_LINK : FANOUT_LINK;
}

/* At times the queue or the topic, if the scenario has them. Otherwise NONE. */
static int pick_shared(struct world *world)
{
    if (world->scenario.consumers && chance(world, 50))
        return THE_QUEUE;
    return world->scenario.subscribers && chance(world, 30) ? THE_TOPIC : NONE;
}

static struct route *pick_route(struct world *world, struct life *life)
{
    uint64_t neighbours = 0;
    for (int to = 0; to < world->scenario.name_count; to++)
        if (world->scenario.topology[life->name][to] != NO_ROUTE && world->latest[to])
            neighbours |= bit(to);
    int to = pick_shared(world);
    if (to == NONE)
        to = objects_pick(world, neighbours);
    if (to == NONE)
        return NULL;
    if (life->routes[to] || world->route_count + NAMES >= ROUTES)
        return life->routes[to];
    struct route *route = life->routes[to] =
        mail_add_route(world, (struct route){.from = life,
                                             .to = to,
                                             .transport = transport_to(world, life, to),
                                             .window = 1 + roll(world, LARGEST_WINDOW)});
    agent_open_route(world, route);
    for (int name = 0; to == THE_TOPIC && name < NAMES; name++)
        if (world->scenario.subscribers & bit(name))
            route->branches[name] = mail_add_route(world, (struct route){.from = life,
                                                                         .to = name,
                                                                         .transport = FANOUT_LINK,
                                                                         .stream = route->stream});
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

struct message *mail_add_message(struct world *world, struct route *route, struct message draft)
{
    struct message *message = &world->messages[world->message_count++];
    *message = draft;
    message->route = route;
    *(route->last ? &route->last->next : &route->first) = message;
    route->last = message;
    return message;
}

/* It carries no work, which copies would multiply, but wakes whoever waits for it. */
static void publish(struct world *world, struct actor *actor, struct route *route)
{
    struct message original = {.route = route,
                               .epoch = actor->life->epoch,
                               .sent_at = world_moment(world),
                               .kind = (enum kind)roll(world, actor->in_group ? KINDS : KIND_REPLY),
                               .reference = NONE};
    TRACE(world, LIFE " publishes from m%d on %x", LIFE_OF(actor->life), world->message_count,
          route->stream);
    tally(world, SENT_FANOUT);
    agent_stamp(world, &original);
    for (int name = 0; name < NAMES; name++)
        if (route->branches[name])
            network_send(world, mail_add_message(world, route->branches[name], original));
}

bool mail_send(struct world *world, struct actor *actor)
{
    if (actor->life->order && chance(world, world->scenario.multicast_percent))
        return group_send(world, actor);
    struct route *route = pick_route(world, actor->life);
    if (!route || world->message_count + NAMES > MESSAGES)
        return true;
    if (route->to == THE_TOPIC) {
        publish(world, actor, route);
        return true;
    }
    if (route->transport == MANAGED && route->unread >= route->window) {
        actor->needs[0] = (struct need){NEED_SPACE, route->to, route->unread, .route = route,
                                        .peer = world->latest[route->to]};
        actor->need_count = actor->enough = 1;
        return false;
    }
    struct message *message = mail_add_message(
        world, route,
        (struct message){.epoch = actor->life->epoch, .sent_at = world_moment(world)});
    load(world, actor, message);
    TRACE(world, LIFE " sends m%td to %s on %x (transport %d): kind %d, amount %lld, reference %d",
          LIFE_OF(actor->life), message - world->messages,
          route->to == THE_QUEUE ? "the queue" : process_names[route->to], route->stream,
          route->transport, message->kind, (long long)message->amount, message->reference);
    tally(world, (enum counter)(SENT_MANAGED + route->transport - MANAGED));
    agent_stamp(world, message);
    network_send(world, message);
    return true;
}

/* An honest sender abandons only what will not come. A consumer that the server has never heard of
 * would make what it took look lost. */
static bool may_abandon(struct world *world, const struct route *route)
{
    int unread = route->unread;
    for (int name = 0; name < NAMES; name++)
        unread += route->branches[name] ? route->branches[name]->unread : 0;
    EACH_LIFE (life, world)
        if (!life->known_at)
            return false;
    return is_shared(route) && unread == 0;
}

static void abandon(struct world *world, struct route *route)
{
    TRACE(world, LIFE " abandons %x", LIFE_OF(route->from), route->stream);
    tally(world, ROUTE_ABANDONED);
    route->abandoned = true;
    for (int name = 0; name < NAMES; name++)
        if (route->branches[name])
            route->branches[name]->abandoned = true;
    agent_abandon_route(world, route);
}

static void close_route(struct world *world, struct life *life, int to)
{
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
    if (may_abandon(world, route))
        abandon(world, route);
    agent_close_route(route);
}

void mail_close_route(struct world *world, struct life *life)
{
    int to = pick_shared(world);
    close_route(world, life, to == NONE ? roll(world, world->scenario.name_count) : to);
}

void mail_abandon_routes(struct world *world, struct life *life)
{
    for (int to = THE_QUEUE; to < DESTINATIONS; to++)
        if (life->routes[to] && may_abandon(world, life->routes[to]) && chance(world, 70))
            close_route(world, life, to);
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
    const struct message *next = group_next(life);
    for (; place < life->mail_count; place++) {
        const struct message *message = life->mailbox[place];
        if (suits(message, need) && (!message->multicast || message == next))
            break;
    }
    return place;
}

bool mail_is_waiting(const struct world *world, const struct life *life, const struct need *need)
{
    return find(world, life, need) < life->mail_count;
}

struct message *mail_remove(struct life *life, size_t place)
{
    struct message *message = life->mailbox[place];
    memmove(&life->mailbox[place], &life->mailbox[place + 1],
            (--life->mail_count - place) * sizeof(struct message *));
    message->copies--;
    message->route->unread--;
    return message;
}

static bool take(struct world *world, struct actor *actor, size_t place)
{
    struct life *life = actor->life;
    struct message *message = mail_remove(life, place);
    if (message->multicast)
        group_take(world, life, message);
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
    bool ordered = route->transport == FIFO_LINK || route->transport == FANOUT_LINK;
    for (size_t ahead = 0; ordered && ahead < place; ahead++)
        if (life->mailbox[ahead]->route == route)
            return take(world, actor, ahead);
    return take(world, actor, place);
}
