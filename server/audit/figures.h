/* What one round shows of each total, taken from the snapshot and the totals detector's result and
 * encoded for a record. It has no state, so the work may be done on any thread. */
#ifndef SERVER_AUDIT_FIGURES_H
#define SERVER_AUDIT_FIGURES_H

#include "server/judge/judge.h"

#define AUDIT_DETECTOR "totals"

/* The last two are members of a JSON object, without its braces. */
struct audit_figures {
    char *total;
    char *expected; /* NULL unless the drift is known. */
    char *standing; /* Rounds in which this is the same may share a record. */
    char *books;    /* What changes from round to round in a healthy application. */
};

struct audit_round {
    uint64_t epoch;
    /* Why a total may be absent or have no drift. NULL if every process's totals are in. */
    char *doubt;
    size_t count;
    struct audit_figures figures[];
};

/* NULL if the totals detector did not run, or if out of memory. */
struct audit_round *audit_round_new(const still_snapshot *snapshot,
                                    const struct judgement *judgement);
/* Accepts NULL. */
void audit_round_free(struct audit_round *round);

/* Whether no process is missing and none has its totals unrecorded. */
bool audit_is_complete(const still_snapshot *snapshot);

#endif
