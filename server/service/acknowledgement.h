/* An operator's word that an incident has been seen. For an open alarm of the totals detector it
 * also re-bases the totals and resolves the incident. */
#ifndef SERVER_SERVICE_ACKNOWLEDGEMENT_H
#define SERVER_SERVICE_ACKNOWLEDGEMENT_H

#include "server/service/application.h"

enum acknowledgement_status {
    ACKNOWLEDGEMENT_STORED,
    ACKNOWLEDGEMENT_REFUSED,
    ACKNOWLEDGEMENT_UNAVAILABLE,
};

/* The caller's, and borrowed with its texts until `done`. */
struct acknowledgement {
    /* As last shown, plus who acknowledges it and why. It is brought up to date. */
    struct incident incident;
    /* The round whose findings are acknowledged. 0 for the one that opened the incident. */
    uint64_t epoch;
    /* Called once, on the loop, and perhaps at once. `error` is static, or NULL if it is stored. */
    void (*done)(struct acknowledgement *acknowledgement, enum acknowledgement_status status,
                 const char *error);
    struct acknowledgement *next;
};

void acknowledgement_submit(struct application *application,
                            struct acknowledgement *acknowledgement);
/* Carries out those that have waited for a hearing to end. */
void acknowledgements_resume(struct application *application);
/* Tells the caller that its record has been shown. */
void acknowledgement_finish(const struct record *record);

#endif
