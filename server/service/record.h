/* What an application has to store at one moment, together with the memory for it. */
#ifndef SERVER_SERVICE_RECORD_H
#define SERVER_SERVICE_RECORD_H

#include "server/store/store.h"

struct application;

/* All that `entry` points to is from malloc and the record's own, but for the application's name.
 */
struct record {
    struct store_entry entry;
    struct application *application;
    uint64_t memory_serial;
    struct store_event *last_event;
    struct acknowledgement *acknowledgement; /* Not its own. It is told when this is shown. */

    /* The recorder's. */
    size_t size;
    bool shown;
    struct record *next;
};

/* NULL if out of memory. */
struct record *record_new(struct application *application, const char *name);
void record_free(struct record *record);

/* These copy. They return false if out of memory. */
bool record_add_event(struct record *record, const struct store_event *event);
bool record_set_memory(struct record *record, struct store_bytes memory, uint64_t serial);

/* NULL is fine. */
void record_free_traces(struct store_trace *traces);
void record_drop_memory(struct record *record);
/* Roughly the bytes that it holds. */
size_t record_measure(const struct record *record);

#endif
