/* Bringing an application back from the store: at the start, or when its lease is taken. */
#ifndef SERVER_SERVICE_RESTORE_H
#define SERVER_SERVICE_RESTORE_H

#include "server/json/buffer.h"
#include "server/store/store.h"

struct service;

/* The service does not have the application yet, so another thread may fill it. */
struct restoration {
    struct application *application;
    struct alert *alerts;
    struct alert **end; /* The link that the next alert goes in. */
    struct silence *silences;
    bool fits; /* In memory, so far. */
};

/* False if out of memory, with nothing to free. */
bool restoration_begin(struct restoration *restoration, struct service *service, const char *name,
                       uint64_t fence);
/* On any thread. It blocks. */
bool restoration_read(struct restoration *restoration, struct store *store);
/* Starts the application, and hands it to the service. Returns NULL, or a static sentence. */
const char *restoration_finish(struct restoration *restoration);
/* Leaves it zeroed. */
void restoration_free(struct restoration *restoration);

/* For a store that is not shared: all its applications, and those of the config. It blocks. */
bool restore_all(struct service *service, struct store *store, struct text_buffer *error);

#endif
