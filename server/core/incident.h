/* One incident, as it is stored, shown and sent in alerts. */
#ifndef SERVER_CORE_INCIDENT_H
#define SERVER_CORE_INCIDENT_H

#include <stdbool.h>
#include <stdint.h>

enum incident_kind {
    INCIDENT_ALARM,   /* A detector that raises alarms found something. */
    INCIDENT_UNKNOWN, /* Such a detector has long been unable to tell. */
    INCIDENT_STALLED, /* No round has finished for a long time. */
    INCIDENT_KINDS,
};

/* Times count from 1970. A time or an epoch of 0 does not apply; no text is NULL. */
struct incident {
    uint64_t id;
    enum incident_kind kind;
    const char *application;
    const char *detector;
    const char *summary;
    const char *evidence; /* JSON: the detector's result in the round that opened it. */
    int64_t opened_ms;
    int64_t resolved_ms;
    uint64_t last_good_epoch;
    uint64_t first_bad_epoch;
    uint64_t resolved_epoch;
    /* The two texts may be NULL until it is acknowledged. */
    int64_t acknowledged_ms;
    const char *acknowledged_by;
    const char *acknowledged_reason;
    bool only_acknowledged;    /* Of a change: it neither opens nor resolves the incident. */
    int64_t silenced_until_ms; /* Not stored with it, and may have passed. */
    struct incident *next;
};

const char *incident_kind_name(enum incident_kind kind);
/* One allocation for free(), texts and all, with no `next`. NULL if out of memory. */
struct incident *incident_copy(const struct incident *incident);
void incident_free_list(struct incident *first);

#endif
