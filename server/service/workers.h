/* Threads for whatever is too slow for the event loop. Jobs start in the order they were given. */
#ifndef SERVER_SERVICE_WORKERS_H
#define SERVER_SERVICE_WORKERS_H

#include <event2/event.h>

/* The first member of the caller's own struct, which the workers borrow until `done`. */
struct job {
    void (*run)(struct job *job);  /* On a worker. */
    void (*done)(struct job *job); /* Afterwards, on the loop. It may free the job. */
    struct job *prev, *next;
};

struct workers;

/* The base must have been made with threading on. NULL on failure. */
struct workers *workers_new(struct event_base *base, const char *name, unsigned count);
void workers_submit(struct workers *workers, struct job *job);
/* Blocks until every job is done, those that `done` submits too. */
void workers_drain(struct workers *workers);
/* Drains first. NULL is fine. */
void workers_free(struct workers *workers);

#endif
