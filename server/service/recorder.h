/*
 * The store's own thread, and the records that wait for it. Records are written in order, as many
 * to a transaction as have gathered, and each is shown once it is committed. While the store fails
 * or stalls, records are shown at once instead, and a bounded backlog is kept for its return.
 */
#ifndef SERVER_SERVICE_RECORDER_H
#define SERVER_SERVICE_RECORDER_H

#include "server/config/config.h"
#include "server/service/record.h"
#include "server/service/workers.h"

struct recorder;

/* They borrow the record, and must not add one. */
struct recorder_handlers {
    /* Once for every record, in order. */
    void (*show)(const struct record *record);
    /* After that, unless the record was shed. */
    void (*stored)(const struct record *record);
    /* The store has refused a record, since its lease has ended. All the application's records are
     * then shown, if they have not been, and dropped. */
    void (*fenced)(struct application *application);
};

struct recorder_health {
    const char *error; /* NULL while all is well. */
    uint64_t backlog;  /* Rounds that wait to be stored. */
    uint64_t dropped;  /* Rounds that never will be. */
};

/* Borrows the store and the handlers. NULL on failure. */
struct recorder *recorder_new(struct event_base *base, struct store *store,
                              const struct config_retention *retention,
                              const struct recorder_handlers *handlers);
/* Blocks until the reads are done and the backlog is written or refused. NULL is fine. */
void recorder_free(struct recorder *recorder);

/* Applies from the next write on. */
void recorder_set_retention(struct recorder *recorder, const struct config_retention *retention);

/* Takes the record. */
void recorder_add(struct recorder *recorder, struct record *record);
bool recorder_holds(const struct recorder *recorder, const struct application *application);
struct recorder_health recorder_health(const struct recorder *recorder);
/* Records of the audit are never shed, so whoever makes them must stop while this is false. */
bool recorder_has_audit_room(const struct recorder *recorder);

/* The first member of the caller's own struct, which is borrowed until `done`. */
struct reading {
    struct job job;
    /* On the store's thread. */
    bool (*read)(struct reading *reading, struct store *store);
    /* Afterwards, on the loop. `error` is NULL if `read` returned true. */
    void (*done)(struct reading *reading, const char *error);
    struct recorder *recorder;
    struct store_error error;
};

/* If the store has stalled or too many are waiting, `done` is called at once, with an error. */
void recorder_read(struct recorder *recorder, struct reading *reading);

#endif
