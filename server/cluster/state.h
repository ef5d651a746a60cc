/* What the files of this folder share. */
#ifndef SERVER_CLUSTER_STATE_H
#define SERVER_CLUSTER_STATE_H

#include "server/cluster/beat.h"
#include "server/cluster/call.h"
#include "server/cluster/cluster.h"
#include "server/service/application.h"
#include "server/service/service.h"

struct cluster {
    struct job job;
    struct service *service;
    struct workers *thread;
    struct beat beat; /* The thread's while `beating`. */
    bool beating;
    bool hurried;
    bool stopped;
    struct chore *chores; /* For the next beat. */
    struct chore *wishes; /* Applications to announce. */
    struct event *tick;
    struct event *soon;
    uint64_t ticks;

    /* How the others know this server. */
    struct text_buffer listen;
    struct text_buffer http;
    struct token token;
    struct token_digest token_digest;
    struct call_fingerprint certificate;
    uint64_t lease_ms;

    struct directory directory;
    struct store_error error; /* Empty unless the latest beat failed. */
    int64_t deputy;
    /* On the steady clock. */
    uint64_t began_us;     /* The latest beat. */
    uint64_t tried_us;     /* The start of the latest that has ended, */
    uint64_t directory_us; /* and of the latest that succeeded. */
    uint64_t ticked_us;
    uint64_t woke_us;
    uint64_t evicts_from_us;
    uint64_t balances_from_us;

    struct arrival *arrivals;
    size_t readings;
    struct inquiry *inquiries;
    struct caller *caller;
};

/* ---- tenure.c: bringing the applications that run here into line with the leases ---- */

/* After a beat that succeeded. It leaves the chores for the next. */
void tenure_follow(struct cluster *cluster);
/* Drops every application, since this server has been evicted. */
void tenure_forfeit(struct cluster *cluster);
void tenure_free(struct cluster *cluster);

/* ---- inquiry.c ---- */

/* Asks the other servers whether this one has been evicted, and if so sets `deputy`. */
void inquiry_ask(struct cluster *cluster);
void inquiry_cancel(struct cluster *cluster);

/* ---- cluster.c ---- */

/* Tells those who wait for an application that it may have moved. */
void cluster_spread_news(struct cluster *cluster);

#endif
