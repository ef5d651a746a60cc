#include "tests/sim/group.h"

#include <stdlib.h>

#include "agents/core/order.h"
#include "tests/sim/agent_shell.h"
#include "tests/sim/knockout.h"
#include "tests/sim/mail.h"
#include "tests/sim/network.h"
#include "tests/sim/oracle.h"

enum { LARGEST_WINDOW = 4, PROMISE_DELAY_US = 300, LARGEST_LEAP = 5, LAG_US = 40000 };

/* A founder's number, among the names and among the lives, is its number in the group. */
static struct life *members_end(struct world *world)
{
    return world->lives + (world->scenario.ordering ? world->scenario.founders : 0);
}

void group_open(struct world *world)
{
    for (struct life *life = world->lives; life < members_end(world); life++) {
        life->order = allocated(calloc(1, sizeof *life->order));
        life->order->delivery = world->scenario.ordering == TOTAL ? STILL_TOTAL : STILL_CAUSAL;
        life->order->count = (size_t)world->scenario.founders;
        int window = 1 + roll(world, LARGEST_WINDOW);
        for (struct life *to = world->lives; to < members_end(world); to++) {
            struct route draft = {
                .from = life, .to = to->name, .transport = MANAGED, .window = window};
            /* A slow route lets an answer overtake its question. */
            draft.lag_us = chance(world, 25) ? LAG_US : 0;
            life->group_routes[to->name] = mail_add_route(world, draft);
            agent_open_route(world, life->group_routes[to->name]);
        }
    }
}

static struct wire_span header_of(const struct message *message)
{
    return (struct wire_span){message->multicast->header, message->multicast->header_size};
}

static bool find_room(struct world *world, struct actor *actor)
{
    for (struct life *to = world->lives; to < members_end(world); to++) {
        struct route *route = actor->life->group_routes[to->name];
        if (!route || route->unread < route->window)
            continue;
        tally(world, GROUP_FULL);
        actor->needs[0] =
            (struct need){NEED_SPACE, to->name, route->unread, .route = route, .peer = to};
        actor->need_count = actor->enough = 1;
        return false;
    }
    return true;
}

bool group_send(struct world *world, struct actor *actor)
{
    struct life *life = actor->life;
    if (world->multicast_count == MULTICASTS || world->message_count + NAMES > MESSAGES)
        return true;
    if (!find_room(world, actor))
        return false;
    struct multicast *multicast = &world->multicasts[world->multicast_count++];
    oracle_see_multicast(world, life, multicast);
    struct wire_writer header = wire_writer_over(multicast->header, sizeof multicast->header);
    /* As if it had heard of a later time outside the group. */
    uint64_t after = life->order->clock + (uint64_t)roll(world, LARGEST_LEAP);
    uint64_t time = order_stamp(life->order, after, &header);
    multicast->header_size = header.size;
    TRACE(world, LIFE " multicasts g%d from m%d at time %llu", LIFE_OF(life),
          world->multicast_count - 1, world->message_count, (unsigned long long)time);

    struct message copy = {.epoch = life->epoch,
                           .sent_at = world_moment(world),
                           .kind = KIND_ORDER,
                           .reference = NONE,
                           .multicast = multicast};
    for (struct life *to = world->lives; to < members_end(world); to++) {
        if (!life->group_routes[to->name])
            continue;
        copy.work = actor->fuel > 0;
        actor->fuel -= copy.work;
        struct message *message = mail_add_message(world, life->group_routes[to->name], copy);
        agent_stamp(world, message);
        network_send(world, message);
    }
    order_sent(life->order, time);
    return true;
}

/* Returns what the core says, and the message if there is one. */
static int consult(const struct life *life, const struct message **next)
{
    const struct message *oldest[NAMES] = {0};
    struct wire_span heads[NAMES] = {0};
    const struct message *any = NULL;
    for (size_t place = life->mail_count; place-- > 0;) {
        const struct message *message = life->mailbox[place];
        if (!message->multicast)
            continue;
        any = oldest[message->route->from->name] = message;
        heads[message->route->from->name] = header_of(message);
    }
    int status = order_next(life->order, heads);
    *next = status >= 0 ? oldest[status] : NULL;
    if (knockout == KNOCKOUT_HOLD_BACK)
        *next = any;
    return status;
}

const struct message *group_next(const struct life *life)
{
    const struct message *next = NULL;
    if (life->order)
        consult(life, &next);
    return next;
}

void group_take(struct world *world, struct life *life, const struct message *message)
{
    oracle_see_delivery(world, life, message->multicast);
    order_deliver(life->order, (size_t)message->route->from->name);
}

static void send_promise(struct world *world, struct life *life, uint64_t time)
{
    for (struct life *to = world->lives; to < members_end(world); to++)
        if (time > 0 && life->group_routes[to->name] && knockout != KNOCKOUT_PROMISES)
            network_send_promise(world, life->group_routes[to->name], time);
}

static void keep_promise(struct world *world, const struct event *event)
{
    struct life *life = event->subject;
    if (life->fate == RUNNING)
        send_promise(world, life, order_take_promise(life->order));
}

static void plan_promise(struct world *world, struct life *life)
{
    if (order_owes_promise(life->order))
        world_after(world, (uint64_t)roll(world, PROMISE_DELAY_US), keep_promise, life, 0);
}

void group_arrive(struct world *world, struct life *life, const struct message *message)
{
    order_arrive(life->order, (size_t)message->route->from->name, header_of(message));
    plan_promise(world, life);
}

void group_hear_promise(struct world *world, struct life *life, const struct route *route,
                        uint64_t time)
{
    order_hear_promise(life->order, (size_t)route->from->name, time);
    plan_promise(world, life);
}

static bool has_group_mail(const struct life *life)
{
    for (size_t place = 0; place < life->mail_count; place++)
        if (life->mailbox[place]->multicast)
            return true;
    return false;
}

void group_send_markers(struct world *world, struct life *life)
{
    for (struct life *to = world->lives; to < members_end(world); to++)
        if (life->group_routes[to->name])
            agent_repeat_marker(world, life->group_routes[to->name]);
    if (has_group_mail(life) && !group_next(life))
        tally(world, world->scenario.ordering == TOTAL ? HELD_TOTAL : HELD_CAUSAL);
}

void group_part(struct world *world, struct life *life)
{
    if (!life->order)
        return;
    if (life->fate == LEFT)
        send_promise(world, life, ORDER_FINAL);
    for (struct life *other = world->lives; other < members_end(world); other++) {
        if (other->fate != RUNNING)
            continue;
        struct route *route = other->group_routes[life->name];
        other->group_routes[life->name] = NULL;
        route->closed = true;
        agent_close_route(route);
        order_lose(other->order, (size_t)life->name);
    }
}

static void drain(struct world *world, struct life *life)
{
    const struct message *next;
    int status;
    while (status = consult(life, &next), next) {
        group_take(world, life, next);
        size_t place = 0;
        while (life->mailbox[place] != next)
            place++;
        mail_remove(life, place);
    }
    oracle_see_drained(world, life, has_group_mail(life), status == STILL_EGROUP);
}

void group_close(struct world *world)
{
    for (struct life *life = world->lives; life < members_end(world); life++) {
        if (life->fate == RUNNING && !world->failure[0])
            drain(world, life);
        free(life->order);
    }
}
