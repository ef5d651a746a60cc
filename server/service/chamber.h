/*
 * Where one application's snapshots are judged: its detectors, and a thread of its own once it has
 * plugins, so that waiting for them takes no worker from another application. It belongs to the
 * loop. Zeroed, it is ready to be refreshed.
 */
#ifndef SERVER_SERVICE_CHAMBER_H
#define SERVER_SERVICE_CHAMBER_H

#include "server/plugin/panel.h"
#include "server/service/workers.h"

struct chamber {
    struct panel *panel;
    struct workers *thread;
    unsigned dismissals; /* Panels that the thread has yet to free. */
    bool current;        /* The panel is of the running config. A reload clears this. */
};

/* Makes it current, keeping the plugins that have not changed. Not while a hearing has the panel.
 * False if memory or threads ran out. */
bool chamber_refresh(struct chamber *chamber, const struct config_application *settings,
                     struct event_base *base);
/* Runs a job that uses the panel. */
void chamber_submit(struct chamber *chamber, struct workers *shared, struct job *job);
/* Blocks until the jobs on its own thread are done. */
void chamber_drain(struct chamber *chamber);
/* After all its jobs are done. */
void chamber_close(struct chamber *chamber);
/* While no job is under way: has the thread close the plugins. Returns whether chamber_close() can
 * now do without waiting. */
bool chamber_vacate(struct chamber *chamber);

#endif
