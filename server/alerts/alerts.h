/*
 * The server's alerting. An alert is written in the transaction that writes its incident's change,
 * goes to its receiver's queue when that change is shown, and is removed from the store once it has
 * been delivered. Only the loop's thread may use this.
 */
#ifndef SERVER_ALERTS_ALERTS_H
#define SERVER_ALERTS_ALERTS_H

#include "server/alerts/trial.h"
#include "server/store/store.h"

struct alerts;
struct application;
struct service;

/* Whether the config's receivers can be used. It sends nothing. */
bool alerts_check(const struct config *config, struct text_buffer *error);

/* NULL on failure, with a sentence added to `error`. */
struct alerts *alerts_open(struct service *service, struct text_buffer *error);
/* Before the loop runs. Links lead to the HTTP listener unless the config has a public URL. */
void alerts_start(struct alerts *alerts, const char *listener);
/* Before the recorder goes: ends the deliveries under way, and starts no more. These accept NULL.
 */
void alerts_stop(struct alerts *alerts);
void alerts_close(struct alerts *alerts);

/* An application has come from the store, with what waits for it there. Nothing is borrowed. */
void alerts_resume(struct alerts *alerts, struct application *application,
                   const struct alert *waiting, const struct silence *silences);
/* An application has left the service. Its alerts stay in the store, for its next server. */
void alerts_forget(struct alerts *alerts, const char *application);
/* An entry will never be shown, so a request that waits for it fails. */
void alerts_refuse(struct alerts *alerts, const struct store_entry *entry, const char *error);

/* Adds to an entry that is about to be recorded the alerts that its incidents call for. */
void alerts_address(struct alerts *alerts, struct store_entry *entry);

/* Counted since the server started. */
struct alert_counters {
    const char *receiver;
    const char *type;  /* NULL if the config no longer lists it. */
    const char *error; /* Why the latest attempt failed; or NULL. */
    uint64_t sent;
    uint64_t failed;  /* Attempts. */
    uint64_t dropped; /* From a full queue. */
    uint64_t queued;  /* At present. */
};

/* False once `index` is past the last receiver. The texts last until the loop goes on. */
bool alerts_counters(const struct alerts *alerts, size_t index, struct alert_counters *counters);

/* With no slash at its end. */
const char *alerts_public_url(const struct alerts *alerts);
/* Fills in the plan's config, URL and `cancel`. False, with a sentence in `error`, if it cannot
 * start; one test runs at a time. */
bool alerts_test(struct alerts *alerts, struct trial_plan plan, struct text_buffer *error);

/* The first member of the caller's own struct, which is borrowed until `done`. */
struct silence_request {
    /* On the loop, perhaps at once. `error` is NULL if the silence is in force and stored. */
    void (*done)(struct silence_request *request, const struct silence *silence, const char *error);
    const struct store_entry *entry;
    struct silence_request *next;
};

/* Takes only the identity of `silence`. A duration of 0 lifts it. */
void alerts_silence(struct alerts *alerts, struct application *application, struct silence silence,
                    uint64_t duration_ms, struct silence_request *request);
/* Some may have ended. */
const struct silence *alerts_silences(const struct alerts *alerts);
/* When the last silence that covers an open incident ends; or 0. */
int64_t alerts_silenced_until(const struct alerts *alerts, const struct incident *incident);

#endif
