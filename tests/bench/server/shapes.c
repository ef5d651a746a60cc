#include "tests/bench/server/shapes.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "server/snapshot/builder.h"
#include "tests/bench/sampling.h"

enum { PROCESSES = 100, NAME_DIGITS = 8, CHANNELS_EACH = 8 };

/* Each undoes the other. Names are scrambled so that no list comes already sorted. */
static const uint32_t SCRAMBLE = 2654435761U;
static const uint32_t UNSCRAMBLE = 244002641U;

static still_name name_of(struct snapshot_builder *builder, const char *sort, uint32_t node)
{
    char text[32];
    snprintf(text, sizeof text, "%s-%0*x", sort, NAME_DIGITS, node * SCRAMBLE);
    return snapshot_intern_text(builder, text);
}

uint32_t shape_node_named(const char *end)
{
    return (uint32_t)strtoul(end - NAME_DIGITS, NULL, 16) * UNSCRAMBLE;
}

static uint32_t random_below(uint32_t bound)
{
    static uint64_t state;
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)((state >> 32) * bound >> 32);
}

/* ---- Graphs. Each gives the target of a node's edge, with nodes counted by rank. ---- */

/* Only the last three wait in a cycle. The others' waits lead to the first two, which run. */
static uint32_t few_stuck(uint32_t rank, uint32_t edge, uint32_t size)
{
    if (rank >= size - 3)
        return size - 3 + (rank + 1 + edge - (size - 3)) % 3;
    return rank < 2 ? STILL_NOWHERE : random_below(rank);
}

static uint32_t all_stuck(uint32_t rank, uint32_t edge, uint32_t size)
{
    (void)edge;
    return (rank + 1 + random_below(size - 1)) % size;
}

static uint32_t chain(uint32_t rank, uint32_t edge, uint32_t size)
{
    (void)size;
    return edge > 0 ? STILL_NOWHERE : rank == 0 ? 1 : rank - 1;
}

/* A tree spans the live objects. Every other reference is random. */
static uint32_t heap(uint32_t rank, uint32_t edge, uint32_t size, uint32_t live)
{
    uint32_t child = 2 * rank + 1 + edge;
    return child < live ? child : random_below(rank < live ? live : size);
}

static uint32_t little_garbage(uint32_t rank, uint32_t edge, uint32_t size)
{
    return heap(rank, edge, size, size - size / 100);
}

static uint32_t mostly_garbage(uint32_t rank, uint32_t edge, uint32_t size)
{
    return heap(rank, edge, size, size / 10);
}

/* Ranks are dealt to nodes at random, so that following an edge is a jump in memory. The nodes of
 * the last ranks are the listed ones. */
static void lay_out(struct shape *shape, uint32_t (*target)(uint32_t, uint32_t, uint32_t),
                    uint32_t listed_count)
{
    uint32_t size = shape->node_count;
    uint32_t *nodes = calloc(size, sizeof *nodes);
    shape->targets = calloc(size, 2 * sizeof *shape->targets);
    shape->listed = calloc(size, sizeof *shape->listed);
    require(nodes && shape->targets && shape->listed, "memory for the graph");
    for (uint32_t rank = 0; rank < size; rank++) {
        uint32_t other = random_below(rank + 1);
        nodes[rank] = nodes[other];
        nodes[other] = rank;
    }
    for (uint32_t rank = 0; rank < size; rank++) {
        shape->listed[nodes[rank]] = rank >= size - listed_count;
        for (uint32_t edge = 0; edge < 2; edge++) {
            uint32_t to = target(rank, edge, size);
            shape->targets[2 * (size_t)nodes[rank] + edge] = to == STILL_NOWHERE ? to : nodes[to];
        }
    }
    shape->root = nodes[0];
    shape->listed_count = listed_count;
    free(nodes);
}

/* ---- Snapshots ---- */

static void place_in_process(struct snapshot_builder *builder, uint32_t node, uint32_t size)
{
    if (node % (size / PROCESSES) == 0)
        snapshot_add_process(builder,
                             &(still_snapshot_process){.name = name_of(builder, "host", node)});
}

static void add_task(struct snapshot_builder *builder, uint32_t node, uint32_t size, bool waiting)
{
    place_in_process(builder, node, size);
    snapshot_add_task(
        builder, &(still_snapshot_task){.id = node + 1,
                                        .name = name_of(builder, "task", node),
                                        .state = waiting ? STILL_TASK_WAITING : STILL_TASK_ACTIVE});
}

static void add_hold(struct snapshot_builder *builder, uint32_t lock, bool shared)
{
    snapshot_add_hold(
        builder, &(still_snapshot_hold){.name = name_of(builder, "lock", lock), .shared = shared});
}

static void add_wait(struct snapshot_builder *builder, uint32_t lock)
{
    snapshot_add_condition(builder,
                           &(still_snapshot_condition){.name = name_of(builder, "lock", lock)});
}

/* Each task holds a lock of its own, and an edge is a wait for that lock. */
static void add_tasks(struct snapshot_builder *builder, struct shape *shape)
{
    shape->detector = "deadlock";
    for (uint32_t node = 0; node < shape->node_count; node++) {
        const uint32_t *targets = &shape->targets[2 * (size_t)node];
        add_task(builder, node, shape->node_count, targets[0] != STILL_NOWHERE);
        add_hold(builder, node, false);
        for (size_t edge = 0; edge < 2 && targets[edge] != STILL_NOWHERE; edge++)
            add_wait(builder, targets[edge]);
    }
}

static void add_objects(struct snapshot_builder *builder, struct shape *shape)
{
    shape->detector = "garbage";
    for (uint32_t node = 0; node < shape->node_count; node++) {
        place_in_process(builder, node, shape->node_count);
        if (node == shape->root)
            snapshot_add_root(builder, name_of(builder, "object", node));
        snapshot_add_object(builder, name_of(builder, "object", node));
        for (size_t edge = 0; edge < 2; edge++)
            snapshot_add_object_ref(
                builder, name_of(builder, "object", shape->targets[2 * (size_t)node + edge]));
    }
}

/* Even tasks share lock 0, and odd ones wait for it. Task 0 waits for a lock that task 1 holds. */
static void add_shared_lock(struct snapshot_builder *builder, struct shape *shape)
{
    shape->detector = "deadlock";
    shape->node_count *= 2;
    shape->listed = calloc(shape->node_count, sizeof *shape->listed);
    require(shape->listed != NULL, "memory for the graph");
    for (uint32_t node = 0; node < shape->node_count; node++) {
        bool waiting = node % 2 == 1 || node == 0;
        shape->listed[node] = waiting;
        shape->listed_count += waiting;
        add_task(builder, node, shape->node_count, waiting);
        if (node % 2 == 0 || node == 1)
            add_hold(builder, node % 2, node != 1);
        if (waiting)
            add_wait(builder, node == 0);
    }
}

/* Every process has sent one unit on each of its channels, where it still is. */
static void add_channels(struct snapshot_builder *builder, struct shape *shape)
{
    shape->detector = "totals";
    uint32_t processes = shape->node_count / CHANNELS_EACH;
    still_name money = snapshot_intern_text(builder, "money");
    for (uint32_t i = 0; i < processes; i++) {
        snapshot_add_process(builder,
                             &(still_snapshot_process){.name = name_of(builder, "host", i)});
        snapshot_add_books(builder,
                           &(still_snapshot_books){.total = money,
                                                   .opening = CHANNELS_EACH,
                                                   .sent = CHANNELS_EACH,
                                                   .given = STILL_HAS_OPENING | STILL_HAS_SENT |
                                                            STILL_HAS_RECEIVED});
    }
    for (uint32_t i = 0; i < processes * CHANNELS_EACH; i++) {
        snapshot_add_channel(builder, &(still_snapshot_channel){
                                          .from = name_of(builder, "host", i / CHANNELS_EACH),
                                          .to = name_of(builder, "host", random_below(processes)),
                                          .sent = 1,
                                          .given = STILL_HAS_SENT | STILL_HAS_RECEIVED});
        snapshot_add_message(builder, 0);
        snapshot_add_message_amount(builder, money, 1);
    }
}

struct shape shape_make(const char *name, uint32_t size)
{
    const struct {
        const char *name;
        void (*add)(struct snapshot_builder *, struct shape *);
        uint32_t (*target)(uint32_t, uint32_t, uint32_t);
        uint32_t listed_count;
    } recipes[] = {
        {"few_stuck", add_tasks, few_stuck, 3},
        {"all_stuck", add_tasks, all_stuck, size},
        {"chain", add_tasks, chain, size},
        {"shared_lock", add_shared_lock, NULL, 0},
        {"little_garbage", add_objects, little_garbage, size / 100},
        {"mostly_garbage", add_objects, mostly_garbage, size - size / 10},
        {"channels", add_channels, NULL, 0},
    };
    require(size >= PROCESSES, "a size of at least 100");
    struct shape shape = {.node_count = size};
    for (size_t i = 0; i < sizeof recipes / sizeof *recipes; i++) {
        if (strcmp(recipes[i].name, name) != 0)
            continue;
        struct snapshot_builder *builder = snapshot_builder_new();
        if (recipes[i].target)
            lay_out(&shape, recipes[i].target, recipes[i].listed_count);
        recipes[i].add(builder, &shape);
        shape.snapshot = snapshot_finish(builder);
        break;
    }
    require(shape.snapshot != NULL, "a known shape, and memory for it");
    return shape;
}

void shape_free(struct shape *shape)
{
    snapshot_free(shape->snapshot);
    free(shape->listed);
    free(shape->targets);
}
