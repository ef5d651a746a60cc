/*
 * One application at run time. It drives the coordinator, has each snapshot judged by a worker, and
 * passes what comes of it through the recorder to the bulletin. It belongs to the loop.
 */
#ifndef SERVER_SERVICE_APPLICATION_H
#define SERVER_SERVICE_APPLICATION_H

#include "server/core/coordinator.h"
#include "server/herald/herald.h"
#include "server/json/buffer.h"
#include "server/metrics/tally.h"
#include "server/service/bulletin.h"
#include "server/service/chamber.h"
#include "server/service/log.h"
#include "server/service/recorder.h"

struct application {
    struct service *service;
    char *name;
    uint64_t fence; /* Of its lease; 0 if the store is not shared. */
    struct bulletin bulletin;
    /* NULL from running out of memory until the next step that finds room for another. */
    struct coordinator *coordinator;
    struct incident_tracker *incidents;
    struct audit_keeper *audit;
    struct acknowledgement *acknowledgements; /* They wait for the hearing to end. */
    /* NULL until the application is first too heavy for the loop. */
    struct errand *errand;
    size_t round_bytes; /* Of the frames since the last snapshot. */
    bool holds_input;   /* Some of its agents are paused until the errand is back. */
    struct chamber chamber;
    struct herald herald;
    struct tally tally;
    struct inquest *inquest; /* The one that is waiting for trails, or NULL. */
    size_t traces_due;       /* Inquests whose traces have yet to be shown. */

    struct event *timer;
    struct event *wake;
    struct record *draft;      /* What has gathered since the last record. */
    struct text_buffer memory; /* The coordinator's newest. */
    uint64_t epoch;            /* Of the newest snapshot. */
    bool hearing;              /* A worker has that snapshot. */
    /* What the coordinator has yet to be told. */
    bool judged;
    bool confirm;
    uint64_t stored_serial;
    /* Serials of records go on rising when a coordinator is replaced, though its own start again.
     */
    uint64_t serial;
    uint64_t serial_base;

    size_t unshown_rounds;
    size_t unshown_bytes;
    struct log_throttle notes;

    /* See retirement.h. */
    bool retired;
    bool lost;
    bool closed;
    struct application *next;
};

/* NULL if out of memory. It does nothing until it is started. */
struct application *application_new(struct service *service, const char *name);
/* Makes the coordinator from `memory` and `epoch`. Returns NULL, or a static sentence. */
const char *application_start(struct application *application);
/* Brings the coordinator into line with the service's config. */
void application_reconfigure(struct application *application);
/* After the workers and the recorder are done with it. */
void application_free(struct application *application);

/* Its own, else the defaults: a stored application stays when the config stops admitting it. */
const struct config_application *application_settings(const struct application *application);

/* Feeds the coordinator. Its actions follow from the loop, so the reply is good on return.
 * FORGET and SETTINGS, which only an operator causes, wait for any errand. */
enum coordinator_status application_step(struct application *application,
                                         const struct coordinator_event *event,
                                         struct coordinator_reply *reply);
/* Whether its frames are piling up, so the agent that sent one should be paused. The application
 * then calls agent_port_resume() in time. */
bool application_holds_input(struct application *application);
/* Waits for the steps that are under way, and carries out their actions. For the server's end. */
void application_settle(struct application *application);
/* Has the loop look at the application soon. */
void application_wake(struct application *application);
bool application_has_agents(const struct application *application);
size_t application_member_count(const struct application *application);
/* Valid until the loop's next turn or the next step. */
struct coordinator_member application_member_at(const struct application *application,
                                                size_t index);

/* ---- outcome.c: from verdicts and notes to records, and from records to the bulletin ---- */

/* Takes the snapshot. */
void outcome_judge(struct application *application, still_snapshot *snapshot);
void outcome_note(struct application *application, const struct coordinator_action *note);
bool outcome_remember(struct application *application, struct wire_span memory, uint64_t serial);
/* Hands the draft, if there is one, to the recorder. */
void outcome_flush(struct application *application);
/* The same for the last time, with the audit's open records. */
void outcome_close(struct application *application);
/* Call this regularly. With `tidy`, the store applies retention even if nothing has happened. */
void outcome_tick(struct application *application, bool tidy);

extern const struct recorder_handlers outcome_handlers;

#endif
