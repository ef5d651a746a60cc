#include "tests/sim/world.h"

#include <stdarg.h>
#include <stdio.h>

const char *const process_names[NAMES] = {"p0", "p1", "p2", "p3", "p4", "p5"};
const char *const actor_names[ACTORS] = {"t0", "t1", "t2", "t3"};
const char *const kind_names[KINDS] = {NULL, "order", "reply"};
const char total_name[] = "money";

const char *object_name(int object)
{
    static char names[OBJECTS][16];
    if (!names[object][0])
        snprintf(names[object], sizeof names[object], "o%d", object);
    return names[object];
}

struct route *world_route(struct world *world, uint32_t stream)
{
    EACH_ROUTE (route, world)
        if (route->stream == stream)
            return route;
    return NULL;
}

void world_after(struct world *world, uint64_t delay_us, event_handler *handler, void *subject,
                 uint64_t number)
{
    timeline_add(&world->timeline, (struct event){.due_us = world_now(world) + delay_us,
                                                  .handler = handler,
                                                  .subject = subject,
                                                  .number = number});
}

void world_disturb(struct world *world, enum counter fault, uint64_t duration_us)
{
    TRACE(world, "fault: %s", coverage_name(fault));
    tally(world, fault);
    if (world_now(world) + duration_us > world->disturbed_until_us)
        world->disturbed_until_us = world_now(world) + duration_us;
}

void world_fail(struct world *world, const char *format, ...)
{
    if (world->failure[0])
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(world->failure, sizeof world->failure, format, arguments);
    va_end(arguments);
}

void world_print(const struct world *world, const char *format, ...)
{
    printf("%9.3f ms  ", (double)world_now(world) / 1000);
    va_list arguments;
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
}
