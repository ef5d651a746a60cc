/* Turns one application's rounds and acknowledgements into audit records. It has no store, thread
 * or clock: the time is an argument, and what it makes is collected with audit_keeper_take(). */
#ifndef SERVER_AUDIT_KEEPER_H
#define SERVER_AUDIT_KEEPER_H

#include "server/audit/figures.h"
#include "server/audit/record.h"
#include "server/config/config.h"
#include "server/core/incidents.h"

/* The rounds of one record span less than this. */
enum { AUDIT_SHARE_MS = 60 * 1000 };

/* What must be stored in one transaction, and in the order taken. */
struct audit_output {
    struct audit_record *records;
    char *memory; /* For audit_keeper_restore(). NULL if it is as it was. */
};

struct audit_keeper;

/* NULL if out of memory. */
struct audit_keeper *audit_keeper_new(const char *application);
/* Accepts NULL. */
void audit_keeper_free(struct audit_keeper *keeper);
/* Resumes from the newest stored memory, before anything else. False if that is damaged. */
bool audit_keeper_restore(struct audit_keeper *keeper, const char *memory);

/* Writes what has been acknowledged into a snapshot that is about to be judged. False if out of
 * memory. */
bool audit_keeper_mark(struct audit_keeper *keeper, still_snapshot *snapshot);
void audit_keeper_round(struct audit_keeper *keeper, const struct audit_round *round,
                        int64_t time_ms, const struct config_application *settings);
/* A round goes unrecorded. The next that is recorded starts with a gap, for this static reason. */
void audit_keeper_skip(struct audit_keeper *keeper, const char *reason);
/* Ends the records that have been open for long enough by this time: all of them at INT64_MAX. */
void audit_keeper_tick(struct audit_keeper *keeper, int64_t time_ms);

/* Re-bases by what the totals detector found in `result`, that of round `epoch`, on the word of an
 * acknowledged incident. No marked snapshot may be awaiting its verdict. Returns NULL, or a static
 * sentence, in which case nothing is re-based. */
const char *audit_keeper_acknowledge(struct audit_keeper *keeper, const struct incident *incident,
                                     uint64_t epoch, const char *result);

/* Adds what has been made to `output`, whose owner frees it. */
void audit_keeper_take(struct audit_keeper *keeper, struct audit_output *output);

#endif
