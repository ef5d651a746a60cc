/* Large snapshots whose right answers are known from how they are made. */
#ifndef TESTS_BENCH_SERVER_SHAPES_H
#define TESTS_BENCH_SERVER_SHAPES_H

#include <stillpoint/detector.h>

struct shape {
    still_snapshot *snapshot;
    const char *detector;
    /* Tasks or objects. Node i has edges to targets[2i] and targets[2i + 1], or STILL_NOWHERE.
     * There are no targets if the shape is not a plain graph. */
    uint32_t node_count;
    uint32_t *targets;
    uint32_t root;
    bool *listed; /* By node: whether it is stuck, or garbage. */
    uint32_t listed_count;
};

/* Exits if there is no shape of that name. The same arguments give the same shape. */
struct shape shape_make(const char *name, uint32_t size);
void shape_free(struct shape *shape);

/* The node whose name ends just before `end`. */
uint32_t shape_node_named(const char *end);

#endif
