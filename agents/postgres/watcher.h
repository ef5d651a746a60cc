/*
 * Watches one PostgreSQL server, as one process of an application. All that may block is done on a
 * thread of its own, so a server that hangs costs one round its patience, and later rounds nothing.
 */
#ifndef AGENTS_POSTGRES_WATCHER_H
#define AGENTS_POSTGRES_WATCHER_H

#include "agents/c/sync.h"
#include "agents/postgres/picture.h"
#include "agents/wire/notice.h"

struct watcher {
    /* Set before it starts; the rest is zero. */
    struct words name;
    struct database database;
    struct picture picture;
    bool cancels;
    unsigned patience_ms;

    still_agent *agent;
    pthread_t thread;
    struct census census; /* The latest. Only the thread uses it, and the database. */
    struct words excuse;  /* What the agent was last given in place of a look. */
    struct beacon news;   /* Advances with every change to what the lock covers. */

    pthread_mutex_t lock; /* Covers the rest. */
    bool tried;           /* The first attempt to connect is over. */
    bool connected;
    bool stopping;
    bool stopped;
    enum { LOOK_NONE, LOOK_WANTED, LOOK_ABANDONED, LOOK_DONE } look;
    struct task *tasks;   /* Of a look that is done. */
    struct words failure; /* Why the server is missing, or empty. */
    struct wire_victim victims[LIMIT_POSTGRES_WAITS];
    size_t victim_count;
};

/* Starts its thread, which connects. After a failure there is nothing to stop. */
bool watcher_start(struct watcher *watcher);
/* Opens its agent, once it has tried to connect or at the deadline. `options` gives the server and
 * the application. Returns 0 or a STILL_E* code. */
int watcher_join(struct watcher *watcher, still_options options, uint64_t deadline_ms);
/* Leaves the application, deals with the victims that it knows of, and frees what it has. False if
 * its thread is still blocked at the deadline, and so goes on using the watcher. */
bool watcher_stop(struct watcher *watcher, uint64_t deadline_ms);

#endif
