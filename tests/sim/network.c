#include "tests/sim/network.h"

#include <stdlib.h>

#include "tests/sim/agent_shell.h"
#include "tests/sim/application.h"
#include "tests/sim/group.h"
#include "tests/sim/objects.h"

enum { CALM_LATENCY_US = 500, LONGEST_DELAY_US = 90000 };

/* A message, a group's promise, or else a marker. */
struct packet {
    struct packet *next;
    struct message *message;
    uint64_t promise;
    uint64_t epoch;
    uint64_t count;
    uint64_t due_us;
    /* The only life that it can reach; NULL for whichever has the name. */
    struct life *bound_for;
};

/* What is on its way along one route, in order of arrival. */
struct wire {
    struct packet *packets;
    const struct message *newest_arrival;
};

uint64_t network_delay(struct world *world, int latency_us)
{
    if (world->calm)
        return 1 + (uint64_t)roll(world, CALM_LATENCY_US);
    bool long_delay = chance(world, world->scenario.delay_percent);
    uint64_t delay = 1 + (uint64_t)roll(world, long_delay ? LONGEST_DELAY_US : latency_us);
    if (long_delay)
        world_disturb(world, FAULT_DELAY, delay);
    return delay;
}

void network_open_route(struct route *route)
{
    route->wire = allocated(calloc(1, sizeof *route->wire));
}

static void lose(struct world *world, struct message *message)
{
    TRACE(world, "a copy of m%td is lost", message - world->messages);
    message->copies--;
    message->route->unread--;
}

static void discard(struct world *world, struct packet **place)
{
    struct packet *packet = *place;
    if (packet->message)
        lose(world, packet->message);
    *place = packet->next;
    free(packet);
}

static void arrive(struct world *world, struct life *life, struct message *message)
{
    struct wire *wire = message->route->wire;
    if (wire->newest_arrival && wire->newest_arrival > message)
        tally(world, FAULT_REORDERING);
    else
        wire->newest_arrival = message;
    TRACE(world, "m%td reaches " LIFE, message - world->messages, LIFE_OF(life));
    message->arrival = (struct taking){life, world_moment(world)};
    life->mailbox[life->mail_count++] = message;
    if (message->multicast)
        group_arrive(world, life, message);
}

/* A bit for each running name that may get the route's next message. */
static uint64_t receivers_of(const struct world *world, const struct route *route)
{
    uint64_t names = route->to == THE_QUEUE ? world->scenario.consumers : bit(route->to),
             running = 0;
    for (int name = 0; name < NAMES; name++)
        running |= world_running(world, name) ? bit(name) : 0;
    return names & running;
}

static void deliver_due(struct world *world, struct route *route, uint64_t due_us)
{
    uint64_t receivers = receivers_of(world, route);
    struct packet **first = &route->wire->packets;
    while (receivers && *first && (*first)->due_us <= due_us) {
        struct life *life = world_running(
            world, route->to == THE_QUEUE ? objects_pick(world, receivers) : route->to);
        struct packet packet = **first;
        free(*first);
        *first = packet.next;
        if (route->transport == MANAGED)
            agent_greet(life, route);
        if (packet.message)
            arrive(world, life, packet.message);
        else if (packet.promise)
            group_hear_promise(world, life, route, packet.promise);
        else
            agent_take_marker(world, life, route, packet.epoch, packet.count);
    }
}

static void deliver(struct world *world, const struct event *event)
{
    deliver_due(world, event->subject, world_now(world));
    application_stir(world);
}

/* Whether messages wait for a receiver that is not running. */
static bool is_held(const struct world *world, const struct route *route)
{
    if (is_shared(route))
        return route->transport == QUEUE_LINK;
    return route->transport != MANAGED && world->scenario.broker;
}

static void launch(struct world *world, struct route *route, struct packet packet)
{
    packet.due_us = world_now(world) + network_delay(world, world->scenario.latency_us);
    if (route->lag_us && !world->calm) {
        packet.due_us += (uint64_t)route->lag_us;
        world_disturb(world, FAULT_DELAY, packet.due_us - world_now(world));
    }
    if (!is_held(world, route))
        packet.bound_for = world_running(world, route->to);
    struct packet **place = &route->wire->packets;
    for (; *place; place = &(*place)->next) {
        if ((*place)->due_us <= packet.due_us)
            continue;
        if (route->transport == UNORDERED_LINK)
            break;
        packet.due_us = (*place)->due_us;
    }
    packet.next = *place;
    *place = allocated(malloc(sizeof packet));
    **place = packet;
    world_after(world, packet.due_us - world_now(world), deliver, route, 0);
}

void network_send(struct world *world, struct message *message)
{
    const struct scenario *scenario = &world->scenario;
    struct route *route = message->route;
    message->copies = 1;
    if (route->transport != MANAGED) {
        if (!is_held(world, route) && !world_running(world, route->to)) {
            message->copies = 0;
        } else if (!world->calm && chance(world, scenario->loss_percent)) {
            world_disturb(world, FAULT_LOSS, 0);
            message->copies = 0;
        } else if (!world->calm && route->transport != QUEUE_LINK &&
                   chance(world, scenario->duplicate_percent)) {
            message->copies = COPIES;
        }
    }
    route->unread += message->copies;
    for (int copy = 0; copy < message->copies; copy++)
        launch(world, route, (struct packet){.message = message});
}

void network_send_marker(struct world *world, struct route *route, uint64_t epoch, uint64_t count)
{
    if (world_running(world, route->to))
        launch(world, route, (struct packet){.epoch = epoch, .count = count});
}

void network_send_promise(struct world *world, struct route *route, uint64_t time)
{
    if (world_running(world, route->to))
        launch(world, route, (struct packet){.promise = time});
}

void network_welcome(struct world *world, struct life *life)
{
    EACH_ROUTE (route, world) {
        if (route->to != life->name && route->to != THE_QUEUE)
            continue;
        world_after(world, network_delay(world, world->scenario.latency_us), deliver, route, 0);
        if (route->transport != MANAGED || route->from->fate != RUNNING)
            continue;
        for (struct packet *packet = route->wire->packets; packet; packet = packet->next)
            packet->bound_for = life;
        if (!route->closed)
            agent_repeat_marker(world, route);
    }
}

/* A managed channel's queue dies with its sender. One that leaves first delivers what it can, and a
 * crash takes some of what was on its way. */
static void lose_queue(struct world *world, struct route *route)
{
    struct packet **place = &route->wire->packets;
    if (route->from->fate == LEFT)
        deliver_due(world, route, UINT64_MAX);
    while (*place && (*place)->bound_for && chance(world, 70))
        place = &(*place)->next;
    while (*place)
        discard(world, place);
}

/* A crash may come between taking a job and acknowledging it. */
static void redeliver(struct world *world, struct route *route, const struct life *life)
{
    struct message *last = NULL;
    for (struct message *message = route->first; message; message = message->next)
        if (message->takings[0].life == life && !message->takings[1].life && message->copies == 0)
            last = message;
    if (!last || !chance(world, 30))
        return;
    tally(world, FAULT_REDELIVERY);
    route->redelivered = true;
    last->copies++;
    route->unread++;
    launch(world, route, (struct packet){.message = last});
}

void network_bereave(struct world *world, struct life *life)
{
    while (life->mail_count > 0) {
        struct message *message = life->mailbox[--life->mail_count];
        if (message->route->transport == QUEUE_LINK)
            launch(world, message->route, (struct packet){.message = message});
        else
            lose(world, message);
    }
    EACH_ROUTE (route, world) {
        if (route->transport == QUEUE_LINK && life->fate == CRASHED && !route->abandoned)
            redeliver(world, route, life);
        if (route->from == life && route->transport == MANAGED)
            lose_queue(world, route);
        for (struct packet **place = &route->wire->packets; *place;) {
            if ((*place)->bound_for == life)
                discard(world, place);
            else
                place = &(*place)->next;
        }
    }
}

bool network_is_drained(const struct route *route)
{
    return !route->wire->packets;
}

bool network_is_quiet(struct world *world)
{
    EACH_ROUTE (route, world)
        for (struct packet *packet = route->wire->packets; packet; packet = packet->next)
            if ((packet->message || packet->promise) && receivers_of(world, route))
                return false;
    return true;
}

void network_free(struct world *world)
{
    EACH_ROUTE (route, world) {
        while (route->wire->packets)
            discard(world, &route->wire->packets);
        free(route->wire);
    }
}
