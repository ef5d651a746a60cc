/* What is stored of alerting: alerts that wait for a receiver, and silences. */
#ifndef SERVER_ALERTS_ALERT_H
#define SERVER_ALERTS_ALERT_H

#include "server/core/incidents.h"

/* One change of one incident, for one receiver. It stands alone, since it may outlast the incident.
 * Its identity is the receiver, the incident, and whether it is resolved. */
struct alert {
    const char *receiver;
    uint64_t incident; /* 0 in a test. */
    enum incident_kind kind;
    const char *application;
    const char *detector;
    const char *summary;
    int64_t opened_ms;
    int64_t resolved_ms; /* 0 in the alert of an opening. */
    uint64_t first_bad_epoch;
    /* In a store entry: it waits no more, and neither does the opening before it. */
    bool settled;
    struct alert *next;
};

/* Its identity is the application, the detector and the incident. */
struct silence {
    const char *application;
    const char *detector; /* Empty for any. */
    uint64_t incident;    /* 0 for any. */
    int64_t since_ms;
    int64_t until_ms;
    struct silence *next;
};

/* These two borrow the incident's texts. */
struct alert alert_of(const struct incident *incident, const char *receiver);
static inline struct silence silence_of(const struct incident *incident)
{
    return (struct silence){incident->application, incident->detector, .incident = incident->id};
}

/* One allocation for free(), texts and all, with no `next`. NULL if out of memory. */
struct alert *alert_copy(const struct alert *alert);
struct silence *silence_copy(const struct silence *silence);

#endif
