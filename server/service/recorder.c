#include "server/service/recorder.h"

#include <inttypes.h>
#include <stdlib.h>

#include "server/service/clock.h"
#include "server/service/limits.h"
#include "server/service/log.h"

enum { RETRY_MS = 500 };

/* The first `count` records of the backlog. While it is not 0, the loop only reads their entries.
 */
struct batch {
    struct job job;
    struct recorder *recorder;
    const struct store_entry *entries[LIMIT_BATCH_RECORDS];
    size_t count;
    struct record *last;
    struct store_retention retention;
    bool written;
    struct store_error error;
};

struct recorder {
    struct store *store;
    const struct recorder_handlers *handlers;
    struct config_retention retention;
    struct workers *thread;
    struct event *timer; /* During a write, its stall; after a failed one, the retry. */
    struct batch batch;
    size_t reads;

    struct record *backlog;
    struct record **end; /* The link that the next record goes in. */
    size_t records;
    size_t bytes;
    uint64_t rounds;
    uint64_t dropped;
    uint64_t serial;
    /* Of the records that hold part of the audit. */
    size_t audit_records;
    size_t audit_bytes;

    bool ailing;
    bool stalled;
    struct store_error error;
};

static void count_in(struct recorder *recorder, struct record *record)
{
    record->size = record_measure(record);
    recorder->records++;
    recorder->bytes += record->size;
    recorder->audit_records += record->entry.audit.memory != NULL;
    recorder->audit_bytes += record->entry.audit.memory ? record->size : 0;
    recorder->rounds += record->entry.round.epoch != 0;
}

static void count_out(struct recorder *recorder, const struct record *record)
{
    recorder->records--;
    recorder->bytes -= record->size;
    recorder->audit_records -= record->entry.audit.memory != NULL;
    recorder->audit_bytes -= record->entry.audit.memory ? record->size : 0;
    recorder->rounds -= record->entry.round.epoch != 0;
}

static void discard(struct recorder *recorder, struct record **link)
{
    struct record *record = *link;
    count_out(recorder, record);
    *link = record->next;
    if (!*link)
        recorder->end = link;
    record_free(record);
}

static void show(struct recorder *recorder, struct record *record)
{
    if (!record->shown)
        recorder->handlers->show(record);
    record->shown = true;
}

static struct record **after_batch(struct recorder *recorder)
{
    return recorder->batch.count ? &recorder->batch.last->next : &recorder->backlog;
}

static bool overfull(const struct recorder *recorder)
{
    return recorder->records > LIMIT_BACKLOG_RECORDS || recorder->bytes > LIMIT_BACKLOG_BYTES;
}

/* Oldest first: plain rounds, then events, then incidents. An application's newest memory stays,
 * and so does the audit. */
static void shed(struct recorder *recorder)
{
    for (int most_worth = 0; most_worth <= 2 && overfull(recorder); most_worth++) {
        for (struct record **link = after_batch(recorder); *link && overfull(recorder);) {
            const struct store_entry *entry = &(*link)->entry;
            bool stays = entry->memory.data || entry->audit.memory;
            int worth = stays                                             ? 3
                        : entry->incidents || entry->silence              ? 2
                        : entry->events || entry->alerts || entry->traces ? 1
                                                                          : 0;
            if (worth <= most_worth) {
                recorder->dropped += entry->round.epoch != 0;
                discard(recorder, link);
            } else {
                link = &(*link)->next;
            }
        }
    }
}

static void fall_ill(struct recorder *recorder, const char *error)
{
    if (!recorder->ailing)
        log_error("cannot store: %s; detection goes on, and results are shown unstored", error);
    recorder->ailing = true;
    snprintf(recorder->error.message, sizeof recorder->error.message, "%s", error);
    for (struct record *record = recorder->backlog; record; record = record->next)
        show(recorder, record);
    shed(recorder);
}

static void set_timer(struct recorder *recorder, uint64_t ms)
{
    struct timeval span = clock_span_ms(ms);
    event_add(recorder->timer, &span);
}

static void start_batch(struct recorder *recorder)
{
    struct batch *batch = &recorder->batch;
    size_t bytes = 0;
    for (struct record *record = recorder->backlog;
         record && batch->count < LIMIT_BATCH_RECORDS && bytes < LIMIT_BATCH_BYTES;
         record = record->next) {
        batch->entries[batch->count++] = &record->entry;
        batch->last = record;
        bytes += record->size;
    }
    if (batch->count == 0)
        return;
    batch->retention = (struct store_retention){
        .bytes = recorder->retention.bytes,
        .rounds = recorder->retention.snapshots,
        .oldest_ms = clock_wall_ms() - (int64_t)recorder->retention.age_ms,
        .incidents = LIMIT_RESOLVED_INCIDENTS,
        .events = LIMIT_EVENTS,
    };
    set_timer(recorder, LIMIT_STORE_STALL_MS);
    workers_submit(recorder->thread, &batch->job);
}

static void write_batch(struct job *job)
{
    struct batch *batch = (struct batch *)job;
    struct store *store = batch->recorder->store;
    batch->written =
        store->operations->write(store, batch->entries, batch->count, &batch->retention);
    batch->error = store->error;
}

static void drop_fenced(struct recorder *recorder, const struct store_entry *refused)
{
    struct application *application = ((const struct record *)refused)->application;
    recorder->handlers->fenced(application);
    for (struct record **link = &recorder->backlog; *link;) {
        if ((*link)->application == application) {
            show(recorder, *link);
            recorder->dropped += (*link)->entry.round.epoch != 0;
            discard(recorder, link);
        } else {
            link = &(*link)->next;
        }
    }
}

static void finish_batch(struct job *job)
{
    struct batch *batch = (struct batch *)job;
    struct recorder *recorder = batch->recorder;
    size_t count = batch->count;
    batch->count = 0;
    recorder->stalled = false;
    event_del(recorder->timer);
    if (!batch->written && batch->error.fenced) {
        drop_fenced(recorder, batch->error.fenced);
        count = 0;
    } else if (!batch->written) {
        fall_ill(recorder, batch->error.message);
        set_timer(recorder, RETRY_MS);
        return;
    }
    for (; count > 0 && recorder->backlog; count--) {
        show(recorder, recorder->backlog);
        recorder->handlers->stored(recorder->backlog);
        discard(recorder, &recorder->backlog);
    }
    /* Not before it has nearly caught up, or new results would wait behind the whole backlog. */
    if (recorder->ailing && recorder->records <= LIMIT_BATCH_RECORDS) {
        recorder->ailing = false;
        log_info("the store works again; %" PRIu64 " snapshots were dropped in all",
                 recorder->dropped);
    }
    start_batch(recorder);
}

static void on_timer(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    struct recorder *recorder = context;
    if (recorder->batch.count == 0) {
        start_batch(recorder);
        return;
    }
    recorder->stalled = true;
    fall_ill(recorder, "a write has stalled");
}

struct recorder *recorder_new(struct event_base *base, struct store *store,
                              const struct config_retention *retention,
                              const struct recorder_handlers *handlers)
{
    struct recorder *recorder = malloc(sizeof *recorder);
    if (!recorder)
        return NULL;
    *recorder = (struct recorder){
        .store = store,
        .handlers = handlers,
        .retention = *retention,
        .end = &recorder->backlog,
        .thread = workers_new(base, "store", 1),
        .timer = evtimer_new(base, on_timer, recorder),
        .batch = {.job = {.run = write_batch, .done = finish_batch}, .recorder = recorder},
    };
    if (recorder->thread && recorder->timer)
        return recorder;
    recorder_free(recorder);
    return NULL;
}

void recorder_free(struct recorder *recorder)
{
    if (!recorder)
        return;
    if (recorder->batch.count == 0)
        start_batch(recorder);
    workers_free(recorder->thread);
    if (recorder->backlog)
        log_error("stopping with %" PRIu64 " rounds unstored: %s", recorder->rounds,
                  recorder->error.message);
    for (struct record *record = recorder->backlog, *next; record; record = next) {
        next = record->next;
        record_free(record);
    }
    if (recorder->timer)
        event_free(recorder->timer);
    free(recorder);
}

/* Only an application's newest memory matters, so at most one of its own waits after the batch. */
static void drop_older_memory(struct recorder *recorder, const struct application *application)
{
    for (struct record *record = *after_batch(recorder); record; record = record->next) {
        if (record->application == application && record->entry.memory.data) {
            count_out(recorder, record);
            record_drop_memory(record);
            count_in(recorder, record);
        }
    }
}

void recorder_set_retention(struct recorder *recorder, const struct config_retention *retention)
{
    recorder->retention = *retention;
}

void recorder_add(struct recorder *recorder, struct record *record)
{
    if (record->entry.memory.data)
        drop_older_memory(recorder, record->application);
    record->entry.serial = ++recorder->serial;
    *recorder->end = record;
    recorder->end = &record->next;
    count_in(recorder, record);
    if (recorder->ailing) {
        show(recorder, record);
        shed(recorder);
    }
    if (recorder->batch.count == 0 && !evtimer_pending(recorder->timer, NULL))
        start_batch(recorder);
}

bool recorder_holds(const struct recorder *recorder, const struct application *application)
{
    const struct record *record = recorder->backlog;
    while (record && record->application != application)
        record = record->next;
    return record != NULL;
}

struct recorder_health recorder_health(const struct recorder *recorder)
{
    return (struct recorder_health){recorder->ailing ? recorder->error.message : NULL,
                                    recorder->rounds, recorder->dropped};
}

bool recorder_has_audit_room(const struct recorder *recorder)
{
    return !recorder->ailing || (recorder->audit_records < LIMIT_BACKLOG_RECORDS / 2 &&
                                 recorder->audit_bytes < LIMIT_BACKLOG_BYTES / 2);
}

static void run_reading(struct job *job)
{
    struct reading *reading = (struct reading *)job;
    struct store *store = reading->recorder->store;
    reading->error = reading->read(reading, store) ? (struct store_error){0} : store->error;
}

static void finish_reading(struct job *job)
{
    struct reading *reading = (struct reading *)job;
    reading->recorder->reads--;
    reading->done(reading, reading->error.message[0] ? reading->error.message : NULL);
}

void recorder_read(struct recorder *recorder, struct reading *reading)
{
    if (recorder->stalled || recorder->reads >= LIMIT_WAITING_READS) {
        reading->done(reading, recorder->stalled ? "it has stalled" : "too many reads are waiting");
        return;
    }
    recorder->reads++;
    reading->recorder = recorder;
    reading->job = (struct job){.run = run_reading, .done = finish_reading};
    workers_submit(recorder->thread, &reading->job);
}
