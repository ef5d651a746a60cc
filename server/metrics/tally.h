/* What one application's rounds have added up to since the server started. */
#ifndef SERVER_METRICS_TALLY_H
#define SERVER_METRICS_TALLY_H

#include "server/judge/judge.h"
#include "server/metrics/histogram.h"

/* Agents choose the names of totals, so only the first this many of an application become labels.
 */
enum { LIMIT_METRIC_TOTALS = 64 };

enum { TALLY_VERDICTS = STILL_FOUND + 1 };

struct tally_drift {
    char *total;
    double amount; /* NAN while it is not known. */
};

/* One round's part, which may be measured on any thread. */
struct measures {
    uint64_t duration_us;
    uint64_t in_flight;
    bool complete; /* Nobody was missing. */
    struct histogram pauses;
    struct tally_drift *drifts;
    size_t drift_count;
};

/* Borrows nothing. Without memory, some drifts are left out. */
struct measures measures_take(const still_snapshot *snapshot, const struct judgement *judgement);
/* Accepts zeroed ones. */
void measures_free(struct measures *measures);

struct tally_detector {
    char *name;
    still_verdict verdict;
    bool alarm;
    uint64_t verdicts[TALLY_VERDICTS];
    struct histogram durations;
    struct tally_detector *next;
};

/* Zeroed but for `complete_us`, it is empty. */
struct tally {
    uint64_t rounds;
    uint64_t complete_us; /* When the last complete round ended, or else when counting began. */
    struct histogram durations;
    struct histogram pauses;
    /* The rest are of the latest round. */
    uint64_t in_flight;
    struct tally_detector *detectors;
    struct tally_drift drifts[LIMIT_METRIC_TOTALS];
    size_t drift_count;
    uint64_t drifting_totals; /* Those without a label too. */
    uint64_t unlabeled_totals;
};

/* Without memory, a new detector or total is taken up by a later round. */
void tally_add(struct tally *tally, const struct measures *measures,
               const struct judgement *judgement, uint64_t now_us);
void tally_free(struct tally *tally);

#endif
