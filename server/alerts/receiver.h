/* One receiver at work: its queue, on the loop, and a thread of its own that sends one alert at a
 * time, so that no receiver waits for another. Only the files of this folder use it. */
#ifndef SERVER_ALERTS_RECEIVER_H
#define SERVER_ALERTS_RECEIVER_H

#include "server/alerts/alerts.h"
#include "server/alerts/queue.h"
#include "server/alerts/sender.h"
#include "server/service/log.h"
#include "server/service/service.h"
#include "server/service/workers.h"

struct alerts {
    struct service *service;
    struct receiver *receivers;
    struct silence *silences;
    struct silence_request *requests; /* They wait for the store. */
    struct trial *trial;
    struct text_buffer listener_url;
    struct service_observer observer;
    struct reloader reloader;
    int cancel; /* Becomes readable soon after `stopping` is set. */
    bool stopping;
};

struct receiver {
    struct job job;
    struct alerts *alerts;
    char *name;
    enum config_receiver_type type;
    /* NULL while the config does not list it. Its alerts wait for its return. */
    struct sender *sender;
    struct sender *prepared; /* By a reload. */
    struct queue queue;
    struct event *timer;
    struct workers *thread; /* NULL until it is needed. */

    /* The thread's, while the queue has an item that is being sent. */
    struct sender *in_use;
    struct message message;
    struct delivery delivery;

    uint64_t sent, failed, logged_drops;
    char error[sizeof(((struct delivery *)0)->outcome)]; /* Of the latest attempt; or empty. */
    struct log_throttle complaints;
    struct receiver *next;
};

/* Finds it, or adds it with no sender. NULL if out of memory. */
struct receiver *receiver_named(struct alerts *alerts, const char *name);
/* Waits for what it is sending, and tells the store. */
void receiver_stop(struct receiver *receiver);
void receiver_free(struct receiver *receiver);

/* Puts `prepared` to use, with the settings of the running config. */
void receiver_adopt(struct receiver *receiver);
/* Reminders are not stored: they follow from an application's open incidents. */
void receiver_remind(struct receiver *receiver, const struct application *application);
/* Has it look at its queue, once the current callback is over. */
void receiver_wake(struct receiver *receiver);

#endif
