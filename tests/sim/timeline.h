/* Virtual time: events in order of when they are due, and then of when they were added. */
#ifndef TESTS_SIM_TIMELINE_H
#define TESTS_SIM_TIMELINE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct world;
struct event;
typedef void event_handler(struct world *world, const struct event *event);

struct event {
    uint64_t due_us;
    uint64_t order;
    event_handler *handler;
    void *subject;
    uint64_t number;
    uint8_t *bytes; /* From malloc, or NULL. The timeline frees them. */
};

struct timeline {
    uint64_t now_us;
    uint64_t added;
    struct event *heap;
    size_t count;
    size_t capacity;
};

void timeline_add(struct timeline *timeline, struct event event);
/* Runs the next event. False if there is none. */
bool timeline_advance(struct timeline *timeline, struct world *world);
void timeline_free(struct timeline *timeline);

/* Returns its argument, or ends the program if an allocation gave NULL. */
void *allocated(void *memory) __attribute__((returns_nonnull));

#endif
