/*
 * One receiver's alerts, and which to send next. It has no socket, thread or clock.
 *
 * An incident has at most one item, which holds its opening, its resolution, or both, and sends
 * them in that order. So an alert that a receiver keeps refusing holds up no other incident.
 */
#ifndef SERVER_ALERTS_QUEUE_H
#define SERVER_ALERTS_QUEUE_H

#include "server/alerts/alert.h"

struct queue_item {
    struct alert *alert;
    struct alert *resolution; /* Waits behind `alert`; or NULL. */
    bool reminder;            /* `alert` was delivered, and is here only to be repeated. */
    unsigned failures;
    uint64_t due_ms; /* On the steady clock. */
    struct queue_item *prev, *next;
};

struct queue_policy {
    uint64_t capacity;
    uint64_t retry_ms;
    uint64_t repeat_ms; /* 0: no reminders. */
    bool repeats_resolutions;
};

/* Zeroed, with a policy, it is empty. */
struct queue {
    struct queue_policy policy;
    struct queue_item *items; /* Oldest first. */
    struct queue_item *sending;
    uint64_t waiting; /* Alerts, without reminders. */
    uint64_t reminders;
    uint64_t dropped;
    /* Those that wait no more, for the owner to take and to tell the store of. */
    struct alert *settled;
};

void queue_free(struct queue *queue);

/* These copy, and return false if out of memory. A full queue drops its oldest. */
bool queue_add(struct queue *queue, const struct alert *alert);
/* Does nothing if the incident has an item. */
bool queue_add_reminder(struct queue *queue, const struct alert *alert, uint64_t due_ms);

/* Marks an item as being sent, and returns it. Otherwise NULL, with how long until one may be due
 * in `wait_ms`, or 0 if none will. */
struct queue_item *queue_take(struct queue *queue, const struct silence *silences,
                              struct incident_moment now, uint64_t *wait_ms);
/* Exactly one of these follows, for the item that was taken. */
void queue_delivered(struct queue *queue, struct incident_moment now);
void queue_failed(struct queue *queue, struct incident_moment now);
void queue_withdraw(struct queue *queue);

/* Removes an application's items without settling them, but for one that is being sent. */
void queue_forget(struct queue *queue, const char *application);

/* Ends every back-off, and puts reminders no further off than the policy says. */
void queue_hurry(struct queue *queue, struct incident_moment now);

#endif
